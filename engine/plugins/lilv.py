"""The system's lilv, through ctypes. It is not thread-safe, so hold `lock` around every use."""

import ctypes
import ctypes.util
import os
import threading
from ctypes import c_bool, c_char_p, c_double, c_float, c_uint32
from ctypes import c_void_p as pointer
from functools import cache
from typing import Any

from embouchure.errors import InputError

lock = threading.RLock()

# Each function's result, and then its arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "world_new": (pointer,),
    "world_load_all": (None, pointer),
    "world_get_all_plugins": (pointer, pointer),
    "world_load_resource": (c_uint32, pointer, pointer),
    "world_get": (pointer, pointer, pointer, pointer, pointer),
    "new_uri": (pointer, pointer, c_char_p),
    "node_free": (None, pointer),
    "node_as_string": (c_char_p, pointer),
    "node_as_float": (c_float, pointer),
    "nodes_free": (None, pointer),
    "file_uri_parse": (pointer, c_char_p, pointer),
    "free": (None, pointer),
    "plugin_get_uri": (pointer, pointer),
    "plugin_get_bundle_uri": (pointer, pointer),
    "plugin_get_library_uri": (pointer, pointer),
    "plugin_get_name": (pointer, pointer),
    "plugin_get_class": (pointer, pointer),
    "plugin_class_get_label": (pointer, pointer),
    "plugin_get_required_features": (pointer, pointer),
    "plugin_get_related": (pointer, pointer, pointer),
    "plugin_get_value": (pointer, pointer, pointer),
    "plugin_has_feature": (c_bool, pointer, pointer),
    "plugin_get_num_ports": (c_uint32, pointer),
    "plugin_get_port_by_index": (pointer, pointer, c_uint32),
    "plugin_instantiate": (pointer, pointer, c_double, pointer),
    "instance_free": (None, pointer),
    "port_is_a": (c_bool, pointer, pointer, pointer),
    "port_has_property": (c_bool, pointer, pointer, pointer),
    "port_supports_event": (c_bool, pointer, pointer, pointer),
    "port_get": (pointer, pointer, pointer, pointer),
    "port_get_symbol": (pointer, pointer, pointer),
    "port_get_name": (pointer, pointer, pointer),
    "port_get_scale_points": (pointer, pointer, pointer),
    "scale_point_get_label": (pointer, pointer),
    "scale_point_get_value": (pointer, pointer),
    "scale_points_free": (None, pointer),
    "state_new_from_world": (pointer, pointer, pointer, pointer),
    "state_new_from_string": (pointer, pointer, pointer, c_char_p),
    "state_new_from_instance": (pointer, *[pointer] * 9, c_uint32, pointer),
    "state_to_string": (pointer, pointer, pointer, pointer, pointer, c_char_p, c_char_p),
    "state_restore": (None, pointer, pointer, pointer, pointer, c_uint32, pointer),
    "state_free": (None, pointer),
    **{
        f"{collection}_{name}": (result, pointer, *[pointer] * (name != "begin"))
        for collection in ("plugins", "nodes", "scale_points")
        for name, result in (
            ("begin", pointer),
            ("get", pointer),
            ("next", pointer),
            ("is_end", c_bool),
        )
    },
}


class NoLilv(InputError):
    def __init__(self) -> None:
        super().__init__("LV2 plugins need lilv; install it (Debian and Ubuntu: liblilv-0-0).")


def _library() -> ctypes.CDLL:
    try:
        return ctypes.CDLL("liblilv-0.so.0")
    except OSError:
        if found := ctypes.util.find_library("lilv-0"):
            return ctypes.CDLL(found)
        raise NoLilv from None


class World:
    """The plugins on LV2_PATH. Its attributes are lilv's functions, without their prefix."""

    def __init__(self) -> None:
        library = _library()
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(library, f"lilv_{name}")
            function.restype, function.argtypes = result, arguments
            setattr(self, name, function)
        self.handle = self.world_new()
        self.world_load_all(self.handle)
        self._nodes: dict[str, int] = {}
        everything = self.items("plugins", self.world_get_all_plugins(self.handle))
        self.plugins = {self.text(self.plugin_get_uri(plugin)): plugin for plugin in everything}

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)

    def node(self, uri: str) -> int:
        if uri not in self._nodes:
            self._nodes[uri] = self.new_uri(self.handle, uri.encode())
        return self._nodes[uri]

    def items(self, kind: str, collection: int | None) -> list[int]:
        found = []
        place = getattr(self, f"{kind}_begin")(collection) if collection else None
        while collection and not getattr(self, f"{kind}_is_end")(collection, place):
            found.append(getattr(self, f"{kind}_get")(collection, place))
            place = getattr(self, f"{kind}_next")(collection, place)
        return found

    def text(self, node: int | None, free: bool = False) -> str:
        text = self.node_as_string(node).decode(errors="replace") if node else ""
        if free:
            self.node_free(node)
        return str(text)

    def texts(self, nodes: int | None) -> list[str]:
        """Frees them."""
        found = [self.text(node) for node in self.items("nodes", nodes)]
        self.nodes_free(nodes)
        return found

    def value(self, subject: str, predicate: str) -> str:
        found = self.world_get(self.handle, self.node(subject), self.node(predicate), None)
        return self.text(found, free=True)

    def path(self, node: int | None) -> str:
        parsed = self.file_uri_parse(self.node_as_string(node), None) if node else None
        path = os.fsdecode(ctypes.string_at(parsed)) if parsed else ""
        self.free(parsed)
        return path


@cache
def _world(_: str | None) -> World:
    return World()


def world(again: bool = False) -> World:
    """Old worlds are never freed, because running plugins point into them."""
    with lock:
        if again:
            _world.cache_clear()
        return _world(os.environ.get("LV2_PATH"))
