"""CLAP plugins."""

import ctypes
import io
import json
import os
import time
from ctypes import byref, c_double, c_uint32, c_void_p
from dataclasses import replace
from functools import cache
from itertools import count, takewhile
from typing import Any

from embouchure.errors import InputError
from embouchure.kernels.plugins.clap import ClapGuest
from embouchure.kernels.plugins.guest import FRAMES
from embouchure.plugins import clap_abi as abi
from embouchure.plugins.clap_presets import discover
from embouchure.plugins.description import Plugin, Port, Symbols, audio_ports
from embouchure.plugins.folders import open_library
from embouchure.plugins.foreign import WORD, Callbacks, Table, text
from embouchure.plugins.instance import Instance, Setup

_MOST_CHOICES = 128


@cache
def _entry(path: str) -> Table:
    library = open_library(path)
    try:
        address = ctypes.addressof(c_void_p.in_dll(library, "clap_entry"))
    except ValueError:
        raise InputError("it is no CLAP library") from None
    entry = Table(address + abi.HEAD_WORDS * WORD, None, init="bs", deinit="v", factory="ps")
    if not entry.init(os.fsencode(path)):
        raise InputError("its library refused to start")
    return entry


def _factory(path: str) -> Table:
    if not (address := _entry(path).factory(b"clap.plugin-factory")):
        raise InputError("its library holds no plugins")
    return Table(address, address, count="u", descriptor="pu", create="pps")


def listed(path: str) -> list[Plugin]:
    factory, plugins = _factory(path), []
    for address in filter(None, map(factory.descriptor, range(factory.count()))):
        found = abi.Descriptor.from_address(address)
        key, name = text(found.id), text(found.name)
        words = takewhile(bool, (found.features[k] for k in count())) if found.features else ()
        category = ", ".join(map(text, words))
        plugins.append(
            Plugin(
                f"clap:{key}", name, True, "", "clap", category, [], path, key, text(found.vendor)
            )
        )
    return plugins


class ClapInstance(Instance):
    kernel: ClapGuest

    def __init__(self, setup: Setup) -> None:
        self._rate, self._active = setup.rate, False
        self._wishes: set[str] = set()
        self._timers: dict[int, tuple[float, float]] = {}  # their periods, and when they are due
        self._host = self._make_host()
        found = setup.plugin
        address = _factory(found.path).create(self._host.address, found.key.encode())
        self._calls = address and Table(
            address + 2 * WORD,
            address,
            init="b",
            destroy="v",
            activate="bduu",
            deactivate="v",
            **dict.fromkeys(("start", "stop", "reset", "process"), "v"),
            extension="ps",
            on_main_thread="v",
        )
        if not (address and self._calls.init()):
            raise InputError("it refused to start")
        self._parameters = self._extension(
            "params", count="u", info="bup", value="bup", text="budpu", parse="v", flush="vpp"
        )
        self._state = self._extension("state", save="bp", load="bp")
        self._latency = self._extension("latency", get="u")
        self._clock = self._extension("timer-support", on_timer="vu")
        inputs, outputs, symbols = self._buses(True), self._buses(False), Symbols()
        shown = [info for info in self._infos() if not info.flags & abi.HIDDEN]
        ports = [self._control(info, symbols) for info in shown]
        ports += audio_ports(inputs, True, symbols) + audio_ports(outputs, False, symbols)
        self.plugin = replace(found, ports=ports)
        self._controls = [(i.id, i.cookie or 0) for i in shown if not i.flags & abi.READ_ONLY]
        meters = [(i.id, 0) for i in shown if i.flags & abi.READ_ONLY]
        self.kernel = ClapGuest(
            address, setup.rate, inputs, outputs, self._controls, meters, self._dialects()
        )

    def _make_host(self) -> Callbacks:
        def add_timer(_: int, milliseconds: int, number: int) -> bool:
            c_uint32.from_address(number).value = free = max(self._timers, default=0) + 1
            self._timers[free] = (milliseconds / 1e3, 0)
            return True

        def ignore(*_: object) -> None:
            """We ask for values and latency when we need them."""

        offers = {
            b"clap.latency": Callbacks(("vp", ignore)),
            b"clap.state": Callbacks(("vp", ignore)),
            b"clap.params": Callbacks(("vpu", ignore), ("vpuu", ignore), ("vp", ignore)),
            b"clap.timer-support": Callbacks(
                ("bpup", add_timer), ("bpu", lambda _, n: bool(self._timers.pop(n, None)))
            ),
        }
        return abi.introduced(
            True,
            ("pps", lambda _, name: offers[name].address if name in offers else None),
            ("vp", lambda _: self._wishes.add("restart")),
            ("vp", ignore),
            ("vp", lambda _: self._wishes.add("call")),
        )

    def _extension(self, name: str, /, **signatures: str) -> Table | None:
        address = self._calls.extension(f"clap.{name}".encode())
        return Table(address, self._calls.this, **signatures) if address else None

    def _buses(self, is_input: bool) -> list[tuple[int, bool]]:
        table = self._extension("audio-ports", count="ub", get="bubp")
        ports = [abi.AudioPort() for _ in range(table.count(is_input) if table else 0)]
        for index, port in enumerate(ports):
            assert table
            table.get(index, is_input, byref(port))
        unmarked = not is_input and not any(port.flags & abi.MAIN_PORT for port in ports)
        return [(port.channels, unmarked or bool(port.flags & abi.MAIN_PORT)) for port in ports]

    def _dialects(self) -> int:
        table, port = self._extension("note-ports", count="ub", get="bubp"), abi.NotePort()
        return (
            port.dialects if table and table.count(True) and table.get(0, True, byref(port)) else 0
        )

    def _infos(self) -> list[Any]:
        table = self._parameters
        infos = [abi.ParameterInfo() for _ in range(table.count() if table else 0)]
        return [info for k, info in enumerate(infos) if table and table.info(k, byref(info))]

    def _control(self, info: Any, symbols: Symbols) -> Port:
        labels, words = [], ctypes.create_string_buffer(256)
        if (stepped := info.flags & abi.STEPPED) and info.high - info.low < _MOST_CHOICES:
            for value in range(round(info.low), round(info.high) + 1):
                if self._parameters and self._parameters.text(info.id, value, words, 256):
                    labels.append((float(value), text(words.value)))
        name, is_input = text(info.name), not info.flags & abi.READ_ONLY
        port = Port(symbols(name), name, "control", is_input, [], info.low, info.high, info.default)
        return port.stepped(labels) if stepped else port

    def start(self, setup: Setup) -> list[str]:
        if setup.preset or setup.state or setup.values:
            # Only activation tells it the rate and the block, and some build on them when set.
            self.set_active(True)
            self.set_active(False)
        return super().start(setup)

    def presets(self) -> dict[str, str]:
        return discover(_entry(self.plugin.path), self.plugin.key)

    def load_preset(self, key: str, has_state: bool) -> bool:
        loaders = (self._extension(f"preset-load{v}/2", load="buss") for v in ("", ".draft"))
        loader, (path, name) = next(filter(None, loaders), None), json.loads(key)
        place = (0, os.fsencode(path)) if path else (1, None)
        return has_state or bool(loader and loader.load(*place, name and name.encode()))

    def load_state(self, state: bytes) -> bool:
        source = io.BytesIO(state)

        def read(_: int, target: int, size: int) -> int:
            piece = source.read(size)
            ctypes.memmove(target, piece, len(piece))
            return len(piece)

        stream = Callbacks(("lppl", read), skip=1)
        return bool(self._state and self._state.load(stream.address))

    def save_state(self) -> bytes:
        saved = io.BytesIO()
        stream = Callbacks(("lppl", lambda _, at, n: saved.write(ctypes.string_at(at, n))), skip=1)
        return saved.getvalue() if self._state and self._state.save(stream.address) else b""

    def set_values(self, values: dict[int, float]) -> None:
        if values and self._parameters:
            self.kernel.with_values(values, self._parameters.flush)

    def values(self) -> list[float]:
        found = [c_double(port.default) for port in self.plugin.controls]
        for (number, _), value in zip(self._controls, found, strict=True):
            assert self._parameters
            self._parameters.value(number, byref(value))
        return [value.value for value in found]

    def set_active(self, active: bool) -> None:
        if active and not self._calls.activate(self._rate, FRAMES, FRAMES):
            raise InputError(f"it refused to start at {self._rate:g} Hz")
        if self._active and not active:
            self.kernel.stop_processing()
            self._calls.deactivate()
        self._active = active

    def idle(self) -> None:
        if "call" in self._wishes:
            self._wishes.discard("call")
            self._calls.on_main_thread()
        if "restart" in self._wishes:
            self._wishes.discard("restart")
            with self.kernel:
                self.set_active(False)
                self.set_active(True)
        for number, (period, due) in list(self._timers.items()):
            if self._clock and number in self._timers and (now := time.monotonic()) >= due:
                self._timers[number] = (period, now + period)
                self._clock.on_timer(number)
        self.kernel.latency = self._latency.get() if self._latency else 0

    def close(self) -> None:
        self.set_active(False)
        self._calls.destroy()


load = ClapInstance
