"""A rack: processors in order, and the signals between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from embouchure.contract import Parameter, ProcessorType, Settings, Tap
from embouchure.kernels.mixer import Mixer
from embouchure.kernels.processor import Processor
from embouchure.rack.model import Preset

# A processor and the index of one of its taps; None is silence.
Signal = tuple[Processor, int] | None
Stop = tuple[Processor, list[Signal]]
# A value for a running kernel.
Change = tuple[Processor, str, float]


@dataclass(frozen=True)
class Routing:
    """What a rack is connected to. None of this is part of a preset."""

    rate: int
    inlet: tuple[Signal, Signal] | None = None  # None for the synthetic source
    monitor: bool = True  # whether the inlet is heard
    resynth: bool = False
    scored: bool = False  # MIDI says what the inlet plays
    gestures: tuple[Signal, ...] = ()  # what the inlet's player did, from a take
    live: bool = False
    silent: bool = False  # only the estimates are wanted
    seed: int = 0

    def fed_by(self, feed: Processor) -> "Routing":
        signals = [(feed, row) for row in range(feed.tap_count)]
        return replace(self, inlet=(signals[0], signals[1]), gestures=tuple(signals[2:]))


@dataclass(frozen=True)
class Unit:
    kind: ProcessorType
    kernel: Processor
    prefix: str = ""  # of its keys, for an insert
    design: tuple[object, ...] = ()  # the "wiring" settings that it was made with

    def __getitem__(self, tap: int) -> Signal:
        return (self.kernel, tap)

    def key(self, parameter: Parameter) -> str:
        return self.prefix + parameter.name if self.prefix else parameter.key

    @property
    def signals(self) -> list[Signal]:
        return [self[tap] for tap in range(self.kernel.tap_count)]


class Rack:
    """A layout fills it by `add`. It takes over the `spare` units, state and all, that fit."""

    def __init__(
        self, preset: Preset, routing: Routing, spare: dict[str, Unit] | None = None
    ) -> None:
        self.preset = preset
        self.routing = routing
        self.units: dict[str, Unit] = {}
        self.stops: list[Stop] = []
        self.taps: dict[str, Tap] = {}
        self.signals: dict[str, Signal] = {}
        self.output: list[Signal] = [None, None]
        self.missing: dict[str, str] = {}  # inserts that could not be loaded, and why
        self.observing: set[str] = set()  # the units that estimate, by name
        self.spare = spare or {}

    @property
    def settings(self) -> Settings:
        return self.preset.settings

    def add(
        self,
        kind: ProcessorType,
        inputs: Sequence[Signal] = (),
        *,
        name: str = "",
        taps: Iterable[Tap | None] | None = None,
        settings: Settings | None = None,
        prefix: str = "",
        observes: bool = False,
        start: Mapping[str, float] | None = None,
    ) -> Unit:
        """Run a processor next. `taps` renames or hides its taps; `start` sets bound values."""
        name = name or kind.name
        unit = self.spare.get(name)
        values = self.settings if settings is None else settings
        design = tuple(values.get(p.key) for p in kind.parameters if p.applies == "wiring")
        if unit is None or (unit.kind.name, unit.design) != (kind.name, design):
            kernel = kind.create(values, self.routing.rate, self.routing.seed)
            for bound, value in (start or {}).items():
                if bound in kernel.names:
                    kernel.set(bound, value)
            if start:
                kernel.reset()
            unit = Unit(kind, kernel, prefix, design)
        self.units[name] = unit
        if observes:
            self.observing.add(name)
        self.stops.append((unit.kernel, list(inputs)))
        for index, tap in enumerate(kind.taps if taps is None else taps):
            if tap:
                self.expose(tap, unit[index])
        return unit

    def mix(
        self, name: str, first: Sequence[Signal], second: Sequence[Signal], gains: Sequence[float]
    ) -> list[Signal]:
        kind = ProcessorType(f"mixer of {len(first)}", "", lambda *_: Mixer(len(first)))
        start = {"first": gains[0], "second": gains[1]}
        return self.add(kind, [*first, *second], name=name, start=start).signals

    def scale(self, name: str, signal: Signal, gain: float) -> Signal:
        return self.mix(name, [signal], [None], (gain, 0))[0]

    def expose(self, tap: Tap, signal: Signal) -> None:
        self.taps[tap.name] = tap
        self.signals[tap.name] = signal

    def changes(self, key: str, value: Any) -> list[Change]:
        """What a new, checked value of a live setting means for the kernels."""
        return [
            (unit.kernel, parameter.name, parameter.encode(value))
            for unit in self.units.values()
            for parameter in unit.kind.parameters
            if unit.key(parameter) == key and parameter.name in unit.kernel.names
        ]

    def bound(self, name: str) -> list[Processor]:
        """The built-in kernels that bind this name."""
        return [u.kernel for u in self.units.values() if not u.prefix and name in u.kernel.names]

    @property
    def faults(self) -> int:
        return sum(unit.kernel.faults for unit in self.units.values())


def renamed(taps: tuple[Tap, ...], suffix: str) -> list[Tap]:
    """A second observer's taps end in its name. Only one of a pair has `_std` or `measured` taps."""
    return [
        replace(tap, name=tap.name.removesuffix("_est") + suffix)
        if suffix and not tap.name.endswith("_std") and not tap.name.startswith("measured")
        else tap
        for tap in taps
    ]
