"""An LV2 plugin as a processor."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from ctypes import c_char_p, c_float, c_int32, c_uint32, c_void_p
from typing import Any

from embouchure.errors import InputError
from embouchure.kernels.plugins.lv2 import MAP, UNMAP, Lv2Plugin, clear_allocation_cache, urid
from embouchure.kernels.processor import MAX_BLOCK
from embouchure.plugins import lilv
from embouchure.plugins.description import ATOM_BYTES, CORE, EXT, Plugin, Port
from embouchure.rack.contract import Parameter, ProcessorType, Tap

_M_PERTURB = -6
_DEFAULT_STATE = f"{EXT}state#loadDefaultState"
# Promises that need no data.
_PLAIN = (
    f"{EXT}buf-size#boundedBlockLength",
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
    mallopt = getattr(ctypes.CDLL(None), "mallopt", lambda *_: 0)
    mallopt(_M_PERTURB, 0xFF)
    try:
        clear_allocation_cache()
        return function(*arguments)
    finally:
        mallopt(_M_PERTURB, 0)


class Instance(Lv2Plugin):
    """It is freed when the last plan lets go of it, which is never on the audio thread."""

    _instance = None
    _lock = lilv.lock  # modules may be gone by the time that the last one is freed

    def __init__(self, plugin: Plugin, rate: float) -> None:
        values: dict[str, c_int32 | c_float] = {
            "buf-size#minBlockLength": c_int32(1),
            "buf-size#maxBlockLength": c_int32(MAX_BLOCK),
            "buf-size#nominalBlockLength": c_int32(MAX_BLOCK),
            "buf-size#sequenceSize": c_int32(ATOM_BYTES),
            "parameters#sampleRate": c_float(rate),
        }
        options = (_Option * (len(values) + 1))()
        for index, (key, value) in enumerate(values.items()):
            kind = urid(f"{EXT}atom#{'Float' if isinstance(value, c_float) else 'Int'}")
            options[index] = _Option(0, 0, urid(EXT + key), 4, kind, ctypes.addressof(value))
        data = [MAP, UNMAP, ctypes.addressof(options), self.schedule, *[None] * len(_PLAIN)]
        features = [_Feature(uri.encode(), item) for uri, item in zip(FEATURES, data, strict=True)]
        listed = (c_void_p * (len(features) + 1))(*map(ctypes.addressof, features))
        self._lent = (values, options, features, listed)
        with lilv.lock:
            self._world = world = lilv.world()
            found = world.plugins[plugin.uri]
            # Loading leaves litter in that cache, so it comes first.
            with suppress(OSError):
                ctypes.CDLL(world.path(world.plugin_get_library_uri(found)))
            self._instance = _on_clean_memory(world.plugin_instantiate, found, rate, listed)
            if not self._instance:
                raise InputError(f"{plugin.name} refused to start at {rate:g} Hz.")
            descriptor, handle = (ctypes.c_size_t * 2).from_address(self._instance)
            self.connect(descriptor, handle, plugin.ports)
            if world.plugin_has_feature(found, world.node(_DEFAULT_STATE)) and (
                state := world.state_new_from_world(world.handle, MAP, world.node(plugin.uri))
            ):
                world.state_restore(state, self._instance, None, None, 0, listed)
                world.state_free(state)

    def prepare(self, rate: float) -> None:
        with self._lock:
            _on_clean_memory(super().prepare, rate)

    def __del__(self) -> None:
        self.stop()
        if self._instance:
            with self._lock:
                self._world.instance_free(self._instance)


def processor_type(plugin: Plugin, rate: float) -> ProcessorType:
    audio = [port for port in plugin.ports if port.kind == "audio"]
    controls = [port for port in plugin.ports if port.kind == "control"]
    sounded = [port for port in audio if not port.is_input][:2]
    meters = [port for port in controls if not port.is_input]
    return ProcessorType(
        plugin.uri,
        plugin.name,
        lambda _, rate: Instance(plugin, rate),
        tuple(_parameter(port, rate) for port in controls if port.is_input),
        tuple(Tap(port.symbol, port.unit, port.name) for port in sounded + meters),
        min(2, sum(port.is_input for port in audio)),
        len(sounded),
    )


def _parameter(port: Port, rate: float) -> Parameter:
    help = "; ".join(port.labels) or port.name
    if "toggled" in port.hints:
        return Parameter(port.symbol, port.name, port.default > 0, help)
    scale = rate if "rate" in port.hints else 1
    # Some plugins give such a port's default in hertz, against the specification.
    default = port.default * (scale if port.default <= port.high else 1)
    whole = "integer" in port.hints and default == int(default)
    return Parameter(
        port.symbol,
        port.name,
        default,
        help,
        unit="Hz" if "rate" in port.hints else port.unit,
        low=min(port.low * scale, default),
        high=max(port.high * scale, default),
        log="log" in port.hints,
        whole=whole,
    )
