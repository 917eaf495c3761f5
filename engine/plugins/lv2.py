"""LV2 plugins."""

import ctypes
import os
import re
import struct
import threading
from collections.abc import Callable
from ctypes import c_char_p, c_double, c_float, c_int32, c_int64, c_uint32, c_void_p
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote_to_bytes

from embouchure import system
from embouchure.errors import InputError
from embouchure.kernels.plugins.guest import FRAMES
from embouchure.kernels.plugins.lv2 import MAP, UNMAP, Lv2Guest, clear_allocation_cache, urid
from embouchure.plugins import lilv
from embouchure.plugins.description import Plugin
from embouchure.plugins.folders import open_library
from embouchure.plugins.foreign import Callbacks
from embouchure.plugins.instance import Instance, Setup
from embouchure.plugins.lv2_description import ATOM_BYTES, CORE, EXT, describe, required_features

_SETTLE_SECONDS = 0.5  # of silence, in which a plugin loads a file and fades it in
_NUMBERS: dict[str, Any] = {
    "Float": c_float, "Double": c_double, "Int": c_int32, "Long": c_int64, "Bool": c_int32
}  # fmt: skip
_M_PERTURB = -6
# LSP 1.2.5 describes its files without the plugin's URI, which its code expects.
_LSP_MISPRINT = "http://lsp-plug.in//ports#"
_DEFAULT_STATE = f"{EXT}state#loadDefaultState"
# Promises that need no data.
_PLAIN = (
    *(f"{EXT}buf-size#{kind}BlockLength" for kind in ("bounded", "fixed", "powerOf2", "coarse")),
    f"{CORE}isLive",
    f"{CORE}inPlaceBroken",
    f"{CORE}hardRTCapable",
    f"{EXT}port-props#supportsStrictBounds",
    _DEFAULT_STATE,
)
_WITH_DATA = (
    f"{EXT}urid#map",
    f"{EXT}urid#unmap",
    f"{EXT}options#options",
    f"{EXT}worker#schedule",
)
FEATURES = _WITH_DATA + _PLAIN


class _Feature(ctypes.Structure):
    _fields_ = (("uri", c_char_p), ("data", c_void_p))


class _Option(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("context", "subject", "key", "size", "type")),
        ("value", c_void_p),
    )


def _on_clean_memory(function: Callable[..., Any], *arguments: object) -> Any:
    """Some plugins read what they allocate before they set it, and would start with a blast.

    glibc can be told to clear each allocation, but for those in the thread's cache.
    """
    mallopt = system.c_function("mallopt")
    mallopt(_M_PERTURB, 0xFF)
    try:
        clear_allocation_cache()
        return function(*arguments)
    finally:
        mallopt(_M_PERTURB, 0)


def listed(uri: str) -> list[Plugin]:
    """Its ports are left to its trial, which halves the cache."""
    return [replace(describe(lilv.world(), uri), ports=[])]


class Lv2Instance(Instance):
    kernel: Lv2Guest

    def __init__(self, setup: Setup) -> None:
        self.plugin, self.kernel, self._active = setup.plugin, Lv2Guest(), False
        self._features = self._offer(setup.rate)
        with lilv.lock:
            self._world = world = lilv.world()
            self._found = found = self._checked(world)
            # Loading leaves litter in that cache, so it comes first.
            open_library(world.path(world.plugin_get_library_uri(found)))
            made = _on_clean_memory(world.plugin_instantiate, found, setup.rate, self._features)
            if not made:
                raise InputError("it refused to start, or its library does not hold it")
            self._instance, self._worker = made, None
            descriptor, handle = (ctypes.c_size_t * 2).from_address(made)
            if self.kernel.connect(descriptor, handle, list(self.plugin.ports)):
                self._worker = threading.Thread(target=self.kernel.serve, daemon=True)
                self._worker.start()
            if world.plugin_has_feature(found, world.node(_DEFAULT_STATE)):
                self._restore(
                    world.state_new_from_world(world.handle, MAP, world.node(self.plugin.uri))
                )
        for place, port in enumerate(self.plugin.controls):
            default = not setup.live if "offline" in port.hints else port.default_at(setup.rate)
            self.kernel.set_control(place, default)

    def _offer(self, rate: float) -> Any:
        values: dict[str, c_int32 | c_float] = {
            **{
                f"buf-size#{which}BlockLength": c_int32(FRAMES)
                for which in ("min", "max", "nominal")
            },
            "buf-size#sequenceSize": c_int32(ATOM_BYTES),
            "parameters#sampleRate": c_float(rate),
        }
        options = (_Option * (len(values) + 1))()
        for index, (key, value) in enumerate(values.items()):
            kind = urid(f"{EXT}atom#{'Float' if isinstance(value, c_float) else 'Int'}")
            options[index] = _Option(0, 0, urid(EXT + key), 4, kind, ctypes.addressof(value))
        data = [MAP, UNMAP, ctypes.addressof(options), self.kernel.schedule, *[None] * len(_PLAIN)]
        features = [_Feature(uri.encode(), item) for uri, item in zip(FEATURES, data, strict=True)]
        self._lent = (values, options, features)
        return (c_void_p * (len(features) + 1))(*map(ctypes.addressof, features))

    def _checked(self, world: lilv.World) -> Any:
        if self.plugin.uri not in world.plugins:
            raise InputError("it is no longer on LV2_PATH")
        for feature in required_features(world, self.plugin.uri):
            if feature not in (*FEATURES, f"{EXT}state#mapPath"):  # lilv offers that one
                raise InputError(f"it needs the feature {feature}")
        for port in self.plugin.ports:
            if port.kind == "unknown" and "optional" not in port.hints:
                raise InputError(f"its port {port.symbol} is of a kind that is not supported")
        if not self.plugin.channels(False):
            raise InputError("it has no audio output")
        return world.plugins[self.plugin.uri]

    def _restore(self, state: int | None, only_controls: bool = False) -> bool:
        places = {port.symbol.encode(): place for place, port in enumerate(self.plugin.controls)}
        kinds = {urid(f"{EXT}atom#{name}"): kind for name, kind in _NUMBERS.items()}

        def set_control(symbol: bytes, _: int, value: int, __: int, kind: int) -> None:
            if symbol in places and kind in kinds:
                self.kernel.set_control(places[symbol], kinds[kind].from_address(value).value)

        if state:
            setter = Callbacks(("vsppuu", set_control))
            instance = None if only_controls else self._instance
            self._world.state_restore(state, instance, setter.words[0], None, 0, self._features)
            self._world.state_free(state)
        return bool(state)

    def load_preset(self, key: str, has_state: bool) -> bool:
        world = self._world
        with lilv.lock:
            world.world_load_resource(world.handle, world.node(key))
            return self._restore(
                world.state_new_from_world(world.handle, MAP, world.node(key)), has_state
            )

    def load_state(self, state: bytes) -> bool:
        with lilv.lock:
            return self._restore(self._world.state_new_from_string(self._world.handle, MAP, state))

    def save_state(self) -> bytes:
        """Without its controls, which the insert holds."""
        if not self.kernel.extension(f"{EXT}state#interface"):
            return b""
        world, portable = self._world, 3
        with lilv.lock:
            state = world.state_new_from_instance(
                self._found, self._instance, MAP, *[None] * 6, portable, self._features
            )
            turtle = world.state_to_string(world.handle, MAP, UNMAP, state, b"urn:state", None)
            saved = ctypes.string_at(turtle) if turtle else b""
            world.free(turtle)
            world.state_free(state)
        return saved

    def set_values(self, values: dict[int, float]) -> None:
        for place, value in values.items():
            self.kernel.set_control(place, value)

    def values(self) -> list[float]:
        return [self.kernel.control(place) for place in range(len(self.plugin.controls))]

    def set_active(self, active: bool) -> None:
        if active != self._active:
            with lilv.lock:
                _on_clean_memory(self.kernel.set_active, active)
        self._active = active

    def settle(self, setup: Setup) -> list[str]:
        blocks = round(_SETTLE_SECONDS * setup.rate / FRAMES)
        if self._worker and (setup.state or setup.preset):
            self.kernel.rehearse(blocks)
        refused = [
            f"its file {path}"
            for key, path in setup.files.items()
            if not self._load_file(key, path, blocks)
        ]
        if setup.live:
            self.kernel.go_live()
        return refused

    def _load_file(self, key: str, path: str, blocks: int) -> bool:
        """A message has no answer, so the plugin's state must show that the file arrived.

        Some plugins, such as x42's IR Convolver, drop the message, and take the file as state.
        """
        if key.startswith(_LSP_MISPRINT):
            key = f"{self.plugin.uri}/ports#{key.removeprefix(_LSP_MISPRINT)}"
        atoms = [port for port in self.plugin.ports if port.kind == "atom"]
        if inputs := [place for place, port in enumerate(atoms) if port.is_input]:
            port = min(inputs, key=lambda place: "patch" not in atoms[place].hints)
            self.kernel.post(port, _set_path(key, path))
            self.kernel.rehearse(blocks)
        state = self.save_state()
        if not state or _names(state, path):
            return bool(state or inputs)
        self.load_state(_with_path(state, key, path))
        self.kernel.rehearse(blocks)
        return _names(self.save_state(), path)

    def close(self) -> None:
        if self._worker:
            self.kernel.stop_serving()
            self._worker.join()
        self.set_active(False)
        with lilv.lock:
            self._world.instance_free(self._instance)


def _names(state: bytes, path: str) -> bool:
    name = os.fsencode(Path(path).as_posix())
    # serd writes a percent sign twice, and a plugin may store the path as a plain string.
    return name in state or name in unquote_to_bytes(state.replace(b"%%", b"%25"))


def _with_path(state: bytes, key: str, path: str) -> bytes:
    """The Turtle that lilv wrote, with one property set."""
    name = f"<{key}> ".encode()
    entry = name + f"<{Path(path).as_uri()}>".encode()
    state, count = re.subn(re.escape(name) + rb"<[^>]*>", lambda _: entry, state)
    if count:
        return state
    if b"state:state [" in state:
        return state.replace(b"state:state [", b"state:state [ " + entry + b" ;", 1)
    return state + f"<urn:state> <{EXT}state#state> [ ".encode() + entry + b" ] .\n"


def _set_path(key: str, path: str) -> bytes:
    """The body of a patch:Set."""

    def entry(name: str, kind: str, content: bytes) -> bytes:
        head = struct.pack(
            "=4I", urid(f"{EXT}patch#{name}"), 0, len(content), urid(f"{EXT}atom#{kind}")
        )
        return head + content + bytes(-len(content) % 8)

    return (
        struct.pack("=2I", 0, urid(f"{EXT}patch#Set"))
        + entry("property", "URID", struct.pack("=I", urid(key)))
        + entry("value", "Path", os.fsencode(path) + b"\0")
    )


load = Lv2Instance
