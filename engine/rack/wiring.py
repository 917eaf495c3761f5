"""A rack: processors in order, and the signals between them, wired by name."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from embouchure.errors import EmbouchureError, suggestion
from embouchure.files.midi import Tune
from embouchure.files.notes import Message
from embouchure.kernels.processor import Processor
from embouchure.kernels.rack.mixer import Mixer
from embouchure.rack.contract import GLIDES, Parameter, ProcessorType, Settings, Tap
from embouchure.rack.preset import Preset

# A processor and the index of one of its taps; None is silence.
Signal = tuple[Processor, int] | None
Signals = Mapping[str, Signal]
# One step of a plan: a processor and its inputs.
Stop = tuple[Processor, list[Signal]]
# A kernel, one of its names and a value; and the index of a path in `GLIDES`, unless it jumps.
Change = tuple[Processor, str, float] | tuple[Processor, str, float, int]
# What a score does at some frame: that, a message for all, or a message for one processor.
Action = Change | Message | tuple[Processor, Message]
# The name under which a rack shows a tap, or None to hide it.
Naming = Callable[[str], str | None]


class WiringError(EmbouchureError):
    """A set-up names an input or a tap that is not there."""


@dataclass(frozen=True)
class Routing:
    """What a rack is connected to. None of this is part of a preset."""

    rate: int
    inlet: tuple[Signal, Signal] | None = None  # None for the synthetic source
    monitor: bool = True  # whether the inlet is heard
    resynth: bool = False
    scored: bool = False  # MIDI says what the inlet plays
    side_channels: tuple[Signal, ...] = ()  # those of an input file beyond the inlet's two
    live: bool = False
    silent: bool = False  # only the estimates are wanted
    seed: int = 0
    isolated: bool = False  # plugins run in a child process
    block: int = 0  # the frames of every callback, or 0 if they vary or are unknown
    tell: Callable[[str], None] | None = field(default=None, compare=False)  # to the user

    def fed_by(self, feed: Processor) -> "Routing":
        """A feed of one row is heard on both sides."""
        left, right, *rest = ((feed, row % feed.tap_count) for row in range(max(feed.tap_count, 2)))
        return replace(self, inlet=(left, right), side_channels=tuple(rest))


@dataclass(frozen=True)
class Unit:
    """A processor in a rack. `unit["name"]` is the signal at one of its taps."""

    kind: ProcessorType
    kernel: Processor
    prefix: str = ""  # of its keys, for an insert
    design: tuple[object, ...] = ()  # the "wiring" settings that it was made with

    def __getitem__(self, tap: str) -> Signal:
        names = [declared.name for declared in self.kind.taps]
        if tap not in names:
            raise _unknown(self.kind.name, "tap", tap, names)
        return (self.kernel, names.index(tap))

    def pick(self, *taps: str) -> dict[str, Signal]:
        """These taps, for inputs of the same names."""
        return {tap: self[tap] for tap in taps}

    def key(self, parameter: Parameter) -> str:
        return self.prefix + parameter.name if self.prefix else parameter.key

    @property
    def signals(self) -> list[Signal]:
        return [self[tap.name] for tap in self.kind.taps]


@dataclass(frozen=True)
class Seat:
    """A player of an ensemble. What is wired for it takes its instrument's `settings`."""

    number: int
    settings: Settings
    watched: bool


def hidden(_: str) -> None:
    """The naming that shows no tap."""


def second_opinion(observer: str) -> Naming:
    """A second observer's taps end in its name. Only one of a pair has `_std` or `measured` taps."""

    def naming(tap: str) -> str:
        unique = tap.endswith("_std") or tap.startswith("measured")
        return tap if unique else f"{tap.removesuffix('_est')}_{observer}"

    return naming


class Rack:
    """A set-up fills it by `add`. It takes over the `spare` units, state and all, that fit."""

    def __init__(
        self,
        preset: Preset,
        routing: Routing,
        parameters: Mapping[str, Parameter],
        spare: dict[str, Unit] | None = None,
    ) -> None:
        self.preset = preset
        self.routing = routing
        self.parameters = dict(parameters)  # by key; inserts add theirs
        self.units: dict[str, Unit] = {}
        self.keys_in_use: set[str] = set()  # those that some unit declares
        self.stops: list[Stop] = []
        self.taps: dict[str, Tap] = {}
        self.signals: dict[str, Signal] = {}
        self.lags: dict[str, int] = {}  # the samples by which a tap comes late
        self._delays: dict[Processor, int] = {}  # those that inserts have added, offline
        self.output: list[Signal] = [None, None]
        self.missing: dict[str, str] = {}  # inserts that could not be loaded, and why
        self.observing: set[str] = set()  # the units that estimate, by name
        self.observer = ""  # the kind of observer that gives the `_est` taps of the lips
        self.illustrative = False  # the sound cannot tell the lips, which are only the model's own
        self.spare = spare or {}
        self.seat: Seat | None = None  # the one being wired, and afterwards the watched one
        self._merged: tuple[Preset, Seat, Settings] | None = None
        self.stems: dict[str, list[Signal]] = {}  # each part's sound, by its name
        # Who hears each message of a tune, where not everybody hears all.
        self.direct: Callable[[Tune], list[tuple[float, Processor, Message]]] | None = None

    @property
    def settings(self) -> Settings:
        """The preset's, with those of the seat's instrument in their place."""
        preset, seat, merged = self.preset, self.seat, self._merged
        if not seat:
            return preset.settings
        if not (merged and merged[0] is preset and merged[1] is seat):
            self._merged = merged = (preset, seat, {**preset.settings, **seat.settings})
        return merged[2]

    @property
    def solo_preset(self) -> Preset:
        """Its preset, or that of the watched player alone."""
        alone = {**self.settings, "ensemble.parts": ()}
        return replace(self.preset, settings=alone, instruments={}) if self.seat else self.preset

    def add(
        self,
        kind: ProcessorType,
        inputs: Signals | None = None,
        *,
        name: str = "",
        shown: Naming = str,
        settings: Settings | None = None,
        prefix: str = "",
        observes: bool = False,
        start: Mapping[str, float] | None = None,
        seated: bool = False,
        shared: bool = False,
    ) -> Unit:
        """Run a processor next. Every input must be named; `start` sets bound values.

        Each player of an ensemble has its own of a unit that is `seated`. Any other is made anew
        when another player is watched, unless it is `shared`.
        """
        name, seat, seed = name or kind.name, self.seat, self.routing.seed
        if seat and seated:
            name, shown = f"{name} {seat.number}", shown if seat.watched else hidden
            seed = (seed + 7919 * seat.number) % 2**53
        wired = list(_in_order(name, kind.ports, inputs or {}))
        unit = self.spare.get(name)
        values = self.settings if settings is None else settings
        design = tuple(values.get(p.key) for p in kind.parameters if p.applies == "wiring")
        if prefix.startswith("inserts."):
            design = ()  # whoever edits an insert renews it
        elif seat and not shared:
            design += (seat.number,)
        if unit is None or (unit.kind.name, unit.design) != (kind.name, design):
            kernel = kind.create(values, self.routing.rate, seed)
            for bound, value in (start or {}).items():
                if bound in kernel.names:
                    kernel.set(bound, value)
            if start:
                kernel.reset()
            unit = Unit(kind, kernel, prefix, design)
        self.units[name] = unit
        self.keys_in_use.update(map(unit.key, unit.kind.parameters))
        if observes:
            self.observing.add(name)
        self.stops.append((unit.kernel, wired))
        delay = max((self._delays.get(signal[0], 0) for signal in wired if signal), default=0)
        if prefix and not self.routing.live:
            delay += unit.kernel.latency
        self._delays[unit.kernel] = delay
        for tap in kind.taps:
            if public := shown(tap.name):
                self.expose(replace(tap, name=public), unit[tap.name])
                if observes and unit.kernel.latency:
                    self.lags[public] = delay + unit.kernel.latency
        return unit

    def mix(
        self, name: str, first: Sequence[Signal], second: Sequence[Signal], gains: Sequence[float]
    ) -> list[Signal]:
        """Channel by channel, the sum of two groups under these gains."""
        channels = range(len(first))
        ports = [f"{group} {channel}" for group in ("first", "second") for channel in channels]
        kind = ProcessorType(
            f"mixer of {len(first)}",
            "",
            lambda *_: Mixer(len(channels)),
            taps=tuple(Tap(f"sum {channel}") for channel in channels),
            input_names=tuple(ports),
        )
        inputs = dict(zip(ports, [*first, *second], strict=True))
        start = dict(zip(("first", "second"), gains, strict=True))
        return self.add(kind, inputs, name=name, shown=hidden, start=start, shared=True).signals

    def scale(self, name: str, signal: Signal, gain: float) -> Signal:
        (scaled,) = self.mix(name, [signal], [None], (gain, 0))
        return scaled

    def sum(self, name: str, first: Signal, second: Signal) -> Signal:
        (total,) = self.mix(name, [first], [second], (1, 1))
        return total

    def expose(self, tap: Tap, signal: Signal) -> None:
        self.taps[tap.name] = tap
        self.signals[tap.name] = signal
        if signal and self._delays.get(signal[0]):
            self.lags[tap.name] = self._delays[signal[0]]

    def changes(self, key: str, value: Any) -> list[Change]:
        """What a new, checked value of a live setting means for the kernels."""
        if self.seat and key in self.seat.settings:
            return []
        # A kernel that follows another's setting binds its whole key.
        followers = [unit.kernel for unit in self.units.values() if key in unit.kernel.names]
        own: list[Change] = [
            (unit.kernel, parameter.name, parameter.encode(value), GLIDES.index(parameter.glide))
            for unit in self.units.values()
            for parameter in unit.kind.parameters
            if unit.key(parameter) == key and parameter.name in unit.kernel.names
        ]
        return [*((kernel, key, float(value)) for kernel in followers), *own]

    def bound(self, name: str) -> list[Processor]:
        """The built-in kernels that bind this name."""
        return [u.kernel for u in self.units.values() if not u.prefix and name in u.kernel.names]

    @property
    def faults(self) -> int:
        return sum(unit.kernel.faults for unit in self.units.values())


def needed(stops: Sequence[Stop], wanted: Iterable[Signal]) -> list[Stop]:
    """Those on which these signals depend. One with no taps acts in other ways, and stays."""
    kernels, kept = {signal[0] for signal in wanted if signal}, []
    for kernel, inputs in reversed(stops):
        if kernel in kernels or not kernel.tap_count:
            kernels |= {signal[0] for signal in inputs if signal}
            kept.append((kernel, inputs))
    return kept[::-1]


def _in_order(unit: str, ports: Sequence[str], inputs: Signals) -> Iterator[Signal]:
    for name in inputs.keys() - set(ports):
        raise _unknown(unit, "input", name, ports)
    for port in ports:
        if port not in inputs:
            raise WiringError(f"{unit}'s input {port!r} is not wired; give it None for silence.")
        yield inputs[port]


def _unknown(unit: str, what: str, name: str, known: Sequence[str]) -> WiringError:
    return WiringError(
        f"{unit} has no {what} {name!r}.{suggestion(str(name), known)} "
        f"It has: {', '.join(known) or 'none'}."
    )
