"""VST 3 plugins."""

import math
import re
import struct
import sys
from ctypes import byref, c_bool, c_uint32, c_uint64, c_void_p
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from embouchure.errors import InputError
from embouchure.kernels.plugins.guest import FRAMES
from embouchure.kernels.plugins.vst3 import Vst3Guest
from embouchure.plugins import vst3_abi as abi
from embouchure.plugins.description import Plugin, Port, Symbols, audio_ports, named
from embouchure.plugins.folders import open_library
from embouchure.plugins.foreign import Table, text
from embouchure.plugins.instance import Instance, Setup
from embouchure.plugins.vst3_objects import Application, Handler, Stream

_MOST_CHOICES = 128
_CURVE_STEPS = 1024
_ENTRY = {"win32": "InitDll", "darwin": "bundleEntry"}.get(sys.platform, "ModuleEntry")


@cache
def _factory(path: str) -> Table:
    library = open_library(path)
    if not hasattr(library, "GetPluginFactory"):
        raise InputError("it is no VST 3 library")
    if start := getattr(library, _ENTRY, None):
        start.restype = c_bool
        if not start(c_void_p(library._handle if _ENTRY == "ModuleEntry" else None)):
            raise InputError("its library refused to start")
    library.GetPluginFactory.restype = c_void_p
    if not (address := library.GetPluginFactory()):
        raise InputError("its library holds no plugins")
    return abi.interface("factory", address)


def _create(path: str, class_id: bytes, name: str) -> Table | None:
    made = c_void_p()
    failed = _factory(path).create(class_id, abi.interface_id(name), byref(made))
    return None if failed or not made.value else abi.interface(name, made.value)


def listed(path: str) -> list[Plugin]:
    factory, maker, plugins = _factory(path), abi.FactoryInfo(), []
    factory.info(byref(maker))
    later = abi.query(factory, "factory 2")
    for index in range(factory.count()):
        info = abi.ClassInfo()
        (later.class_info_2 if later else factory.class_info)(index, byref(info))
        if info.category == abi.AUDIO_MODULE:
            name, category = text(info.name), text(info.kinds).replace("|", ", ")
            uri = "vst3:" + re.sub(r"[^\w.+-]+", "_", name)
            key, vendor = abi.id_digits(bytes(info.id)), text(info.vendor or maker.vendor)
            plugins.append(Plugin(uri, name, True, "", "vst3", category, [], path, key, vendor))
    return plugins


def _pack(class_id: str, chunks: dict[bytes, bytes]) -> bytes:
    """As a .vstpreset file."""
    listing, at = b"", 48
    for name, chunk in chunks.items():
        listing += struct.pack("<4sqq", name, at, len(chunk))
        at += len(chunk)
    head = struct.pack("<4si32sq", b"VST3", 1, class_id.encode(), at)
    return b"".join([head, *chunks.values(), struct.pack("<4si", b"List", len(chunks)), listing])


def _unpack(content: bytes) -> dict[bytes, bytes]:
    try:
        magic, _, _, at = struct.unpack_from("<4si32sq", content)
        (count,) = struct.unpack_from("<i", content, at + 4)
        listing = struct.iter_unpack("<4sqq", content[at + 8 : at + 8 + 20 * count])
        return {name: content[at : at + size] for name, at, size in listing if magic == b"VST3"}
    except (struct.error, OverflowError):
        return {}


class Vst3Instance(Instance):
    kernel: Vst3Guest

    def __init__(self, setup: Setup) -> None:
        self._active, self._application, self._handler = False, Application(), Handler()
        self._join(setup.plugin)
        inputs, outputs = self._buses(abi.INPUT), self._buses(abi.OUTPUT)
        self._arrange(len(inputs), len(outputs), setup)
        controllers, symbols = self._controllers(), Symbols()
        infos = [abi.ParameterInfo() for _ in range(self._editor.count() if self._editor else 0)]
        infos = [info for k, info in enumerate(infos) if not self._editor.info(k, byref(info))]
        self._program = next((info for info in infos if info.flags & abi.PROGRAM), None)
        # Some plugins make thousands of parameters only to receive MIDI.
        mapped = set(controllers.values())
        mapped = mapped if len(mapped) > 128 else set()
        shown = [i for i in infos if not (i.flags & (abi.HIDDEN | abi.PROGRAM) or i.id in mapped)]
        curves = [(info, self._curve(info)) for info in shown]
        ports = [self._control(info, curve, symbols) for info, curve in curves]
        ports += audio_ports(inputs, True, symbols) + audio_ports(outputs, False, symbols)
        self.plugin = replace(setup.plugin, ports=ports)
        controls = [(i.id, curve) for i, curve in curves if not i.flags & abi.READ_ONLY]
        meters = [(i.id, curve) for i, curve in curves if i.flags & abi.READ_ONLY]
        self._ids = [number for number, _ in controls]
        address = self._processor.this
        assert address
        self.kernel = Vst3Guest(
            address, setup.rate, setup.live, inputs, outputs, controls, meters, controllers
        )

    def _join(self, plugin: Plugin) -> None:
        """Its processor and its controller may be one object, or two that we must connect."""
        component = _create(plugin.path, abi.id_bytes(plugin.key), "component")
        failed = not component or component.initialize(self._application.address)
        if failed or not (component and (processor := abi.query(component, "processor"))):
            raise InputError("it refused to start")
        self._component, self._processor = component, processor
        self._editor: Any = abi.query(component, "controller")
        self._separate, other = False, abi.Id()
        self._ends: list[Table] = []
        if not self._editor and not component.controller_id(other):
            editor = _create(plugin.path, bytes(other), "controller")
            if editor and not editor.initialize(self._application.address):
                self._editor, self._separate = editor, True
                ends = [abi.query(part, "connection") for part in (component, editor)]
                self._ends = [end for end in ends if end and all(ends)]
        for end, far in zip(self._ends, reversed(self._ends), strict=True):
            end.connect(far.this)
        if self._editor:
            self._editor.set_handler(self._handler.address)
            self._align_editor()

    def _align_editor(self) -> None:
        if self._separate and (state := self._read(self._component)):
            with Stream(state) as stream:
                self._editor.set_component_state(stream.address)

    def _buses(self, way: int) -> list[tuple[int, bool]]:
        infos = [abi.BusInfo() for _ in range(self._component.bus_count(abi.AUDIO, way))]
        for index, info in enumerate(infos):
            self._component.bus_info(abi.AUDIO, way, index, byref(info))
        return [(info.channels, info.type == abi.MAIN_BUS) for info in infos]

    def _arrange(self, inputs: int, outputs: int, setup: Setup) -> None:
        """Every bus keeps the channels that the plugin chose."""
        layouts = [(c_uint64 * inputs)(), (c_uint64 * outputs)()]
        for way, layout in enumerate(layouts):
            for index in range(len(layout)):
                self._processor.arrangement(way, index, byref(layout, 8 * index))
        self._processor.set_arrangements(layouts[0], inputs, layouts[1], outputs)
        for way in (abi.INPUT, abi.OUTPUT):
            for index, (_, heard) in enumerate(self._buses(way)):
                self._component.activate_bus(abi.AUDIO, way, index, heard)
        if self._component.bus_count(abi.EVENTS, abi.INPUT):
            self._component.activate_bus(abi.EVENTS, abi.INPUT, 0, True)
        if self._processor.setup(
            byref(abi.ProcessSetup(0 if setup.live else 2, 0, FRAMES, setup.rate))
        ):
            raise InputError(f"it refused to start at {setup.rate:g} Hz")

    def _controllers(self) -> dict[tuple[int, int], int]:
        found, number = {}, c_uint32()
        hears = self._editor and self._component.bus_count(abi.EVENTS, abi.INPUT)
        if mapping := hears and abi.query(self._editor, "midi mapping"):
            for channel, controller in (divmod(k, 130) for k in range(16 * 130)):
                if not mapping.assignment(0, channel, controller, byref(number)):
                    found[channel, controller] = number.value
            mapping.unref()
        return found

    def _curve(self, info: Any) -> list[float]:
        """Its plain values, so that the audio thread need not ask the controller."""

        def sampled(steps: int) -> list[float]:
            return [self._editor.plain(info.id, step / steps) for step in range(steps + 1)]

        if info.steps > 0:
            return sampled(min(info.steps, _CURVE_STEPS))
        low, *inner, high = sampled(4)
        line = [low + (high - low) * step / 4 for step in (1, 2, 3)]
        straight = all(
            abs(a - b) <= 1e-6 * abs(high - low) for a, b in zip(inner, line, strict=True)
        )
        curve = [low, high] if straight else sampled(_CURVE_STEPS)
        return curve if all(map(math.isfinite, curve)) and low != high else [0, 1]

    def _label(self, info: Any, step: int) -> str:
        words = abi.Text()
        self._editor.text(info.id, step / max(info.steps, 1), words)
        return abi.wide_text(words)

    def _control(self, info: Any, curve: list[float], symbols: Symbols) -> Port:
        name, is_input = abi.wide_text(info.title), not info.flags & abi.READ_ONLY
        values = (min(curve), max(curve), self._editor.plain(info.id, info.default))
        port = Port(symbols(name), name, "control", is_input, [], *values, abi.wide_text(info.unit))
        if not 0 < info.steps < _MOST_CHOICES:
            return port
        return port.stepped([(value, self._label(info, step)) for step, value in enumerate(curve)])

    def presets(self) -> dict[str, str]:
        """Its programs. A key is a program's number, or the path of a file."""
        steps = range(self._program.steps + 1 if self._program else 0)
        return named([(self._label(self._program, step), str(step)) for step in steps])

    def load_preset(self, key: str, has_state: bool) -> bool:
        if has_state or not key.isdigit():
            return has_state or self.load_state(Path(key).read_bytes())
        if self._program:
            self._flush({self._program.id: int(key) / max(self._program.steps, 1)})
        return bool(self._program)

    def load_state(self, state: bytes) -> bool:
        chunks = _unpack(state)
        with Stream(chunks.get(b"Comp", b"")) as stream:
            if b"Comp" not in chunks or self._component.set_state(stream.address):
                return False
        self._align_editor()
        if self._separate and b"Cont" in chunks:
            with Stream(chunks[b"Cont"]) as stream:
                self._editor.set_state(stream.address)
        return True

    def _read(self, part: Table) -> bytes:
        with Stream() as stream:
            return b"" if part.get_state(stream.address) else stream.file.getvalue()

    def save_state(self) -> bytes:
        chunks = {b"Comp": self._read(self._component)}
        if self._separate and (own := self._read(self._editor)):
            chunks[b"Cont"] = own
        return _pack(self.plugin.key, chunks) if chunks[b"Comp"] else b""

    def _flush(self, values: dict[int, float]) -> None:
        for number, value in values.items():
            self._editor.set(number, value)
        self.set_active(True)
        self.kernel.flush(values)
        self.set_active(False)
        self._align_editor()

    def set_values(self, values: dict[int, float]) -> None:
        if values:
            self._flush({self._ids[k]: self.kernel.normalised(k, v) for k, v in values.items()})

    def values(self) -> list[float]:
        return [self._editor.plain(number, self._editor.get(number)) for number in self._ids]

    def set_active(self, active: bool) -> None:
        if active:
            if self._component.set_active(True):
                raise InputError("it refused to start")
            self._processor.set_processing(True)
        elif self._active:
            self._processor.set_processing(False)
            self._component.set_active(False)
        self._active, self._handler.restarts = active, 0

    def idle(self) -> None:
        if self._handler.restarts & (abi.RELOAD | abi.LATENCY_CHANGED):
            with self.kernel:
                self.set_active(False)
                self.set_active(True)
        self.kernel.latency = self._processor.latency()

    def close(self) -> None:
        self.set_active(False)
        for end, far in zip(self._ends, reversed(self._ends), strict=True):
            end.disconnect(far.this)
        if self._editor:
            self._editor.set_handler(None)
        for part in [self._editor] * self._separate + [self._component]:
            part.terminate()
        for part in filter(None, (*self._ends, self._editor, self._processor, self._component)):
            part.unref()
        self._handler.unref()
        self._application.unref()


load = Vst3Instance
