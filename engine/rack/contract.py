"""How a processor describes itself. Presets, sliders, MIDI learn and the manual all read this."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from embouchure.errors import InputError, suggestion
from embouchure.limits import check_range

if TYPE_CHECKING:
    from embouchure.kernels.processor import Processor

Settings = Mapping[str, Any]
Value = float | bool | str | tuple[Any, ...]
GLIDES = ("none", "straight", "ratio", "inverse")

_SWITCH_WORDS = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}


@dataclass(frozen=True)
class Parameter:
    """One setting of a processor.

    Parameters
    ----------
    key
        Its name in presets. The part after the last dot is the name that the kernel binds.
    label, help, unit
        What the window and the manual show.
    default
        A number, a switch, one of `choices`, or a table that `parse` checks.
    low, high, log, whole
        The range of a number, whether a slider moves it by ratios, and whether it is an integer.
    slider
        A narrower range for the slider; typed values may leave it.
    applies
        "live" reaches the running kernel. "wiring" changes which silent processors run, or
        renews the one that has it. "rebuild" crossfades to a whole new rack.
    glide
        For a kernel that would click if the value jumped: the rack then moves it over 50 ms, in
        equal steps of the value, of its logarithm ("ratio") or of its inverse.
    """

    key: str
    label: str
    default: Value
    help: str
    _: KW_ONLY
    unit: str = ""
    low: float = 0.0
    high: float = 1.0
    log: bool = False
    whole: bool = False
    choices: tuple[str, ...] = ()
    slider: tuple[float, float] | None = None
    applies: Literal["live", "wiring", "rebuild"] = "live"
    parse: Callable[[str, object], tuple[Any, ...]] | None = None
    glide: Literal["none", "straight", "ratio", "inverse"] = "none"

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    @property
    def is_switch(self) -> bool:
        return isinstance(self.default, bool)

    @property
    def is_number(self) -> bool:
        return not (self.is_switch or self.choices or self.parse)

    @property
    def span(self) -> tuple[float, float]:
        return self.slider or (self.low, self.high)

    def check(self, value: object) -> Value:
        """Return the value in its proper type, or raise `InputError`."""
        if isinstance(value, np.generic):
            value = value.item()
        if self.parse:
            return self.parse(self.key, value)
        if self.choices:
            known = {choice.lower(): choice for choice in self.choices}
            # `--set` reads a choice such as 808 as a number.
            word = str(value).lower()
            word = word.removesuffix(".0") if word not in known else word
            if word not in known:
                raise InputError(
                    f"{self.key} is {value!r}; it must be one of {', '.join(self.choices)}."
                    + suggestion(word, self.choices)
                )
            return known[word]
        if self.is_switch:
            value = _SWITCH_WORDS.get(value.lower(), value) if isinstance(value, str) else value
            if not isinstance(value, int | float) or value not in (0, 1):
                raise InputError(f"{self.key} is {value!r}; it must be true or false.")
            return bool(value)
        number = as_number(self.key, value)
        check_range(self.key, number, self.low, self.high, self.unit)
        if self.whole and not number.is_integer():
            raise InputError(f"{self.key} is {number:g}; it must be a whole number.")
        return int(number) if self.whole else number

    def encode(self, value: Any) -> float:
        """The number that a kernel takes for a checked value."""
        return float(self.choices.index(value) if self.choices else value)

    def choice(self, value: Any) -> str:
        """Which of `choices` a checked value is."""
        return str(value)

    def at(self, share: float, span: tuple[float, float] | None = None) -> Value:
        """The value at a share, from 0 to 1, of a slider's or a controller's travel."""
        if self.choices:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        if self.is_switch:
            return (share >= 0.5) != bool(span and span[0] > span[1])
        low, high = span or self.span
        by_ratio = self.log and low * high > 0
        value = low * (high / low) ** share if by_ratio else low + share * (high - low)
        value = min(max(value, self.low), self.high)
        return round(value) if self.whole else value

    def share(self, value: float) -> float:
        """The inverse of `at` for a number."""
        low, high = self.span
        if high <= low or value <= low:
            return 0.0
        if self.log and low * high > 0:
            return min(1.0, math.log(min(value, high) / low) / math.log(high / low))
        return min(1.0, (value - low) / (high - low))


def as_number(what: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{what} is {value!r}; it must be a number, such as 0.5, with no unit.")
    try:
        return float(value)
    except OverflowError:
        return math.inf


@dataclass(frozen=True)
class Tap:
    """A named signal that can be plotted, recorded or wired to another processor."""

    name: str
    unit: str = ""
    label: str = ""

    def estimate(self) -> Tap:
        return Tap(f"{self.name}_est", self.unit, f"{self.label}, estimated")


@dataclass(frozen=True)
class ProcessorType:
    """A kind of processor.

    Parameters
    ----------
    name, summary
        What presets call it, and one line about it.
    build
        Makes the kernel from the settings and the rate. `create` then sets its values.
    parameters, taps
        Its settings, and its outputs in the kernel's order.
    inputs, outputs
        For an insert: its channels of input, 0 to 2, and how many of the first taps are its sound.
    input_names
        Its inputs in the kernel's order, for a processor that a rack wires by name.
    """

    name: str
    summary: str
    build: Callable[[Settings, float], Processor]
    parameters: tuple[Parameter, ...] = ()
    taps: tuple[Tap, ...] = ()
    inputs: int = 1
    outputs: int = 1
    input_names: tuple[str, ...] = ()

    @property
    def ports(self) -> tuple[str, ...]:
        """The names of its inputs. An insert's are those of its channels."""
        return self.input_names or ((), ("input",), ("left", "right"))[self.inputs]

    def create(self, settings: Settings, rate: float, seed: int = 0) -> Processor:
        """A kernel that is ready to run. Parameters that `settings` lacks take their defaults."""
        values = {p.key: settings.get(p.key, p.default) for p in self.parameters}
        kernel = self.build(values, rate)
        self._check(kernel)
        if "seed" in kernel.names:
            kernel.set("seed", seed)
        configure(kernel, self.parameters, values, rate)
        return kernel

    def _check(self, kernel: Processor) -> None:
        taps = tuple(tap.name for tap in self.taps)
        for what, declared, count, named in (
            ("inputs", self.ports, kernel.input_count, kernel.INPUTS),
            ("taps", taps, kernel.tap_count, kernel.TAPS),
        ):
            if len(declared) != count or declared[: len(named)] != named:
                raise InputError(
                    f"The kernel of {self.name} has other {what} than it declares: it has "
                    f"{', '.join(named) or count}, and declares {', '.join(declared) or 'none'}."
                )


def configure(
    kernel: Processor, parameters: Iterable[Parameter], settings: Settings, rate: float
) -> None:
    """Give a kernel those of the parameters that it binds, and prepare it."""
    for parameter in parameters:
        if parameter.name in kernel.names:
            value = settings.get(parameter.key, parameter.default)
            kernel.set(parameter.name, parameter.encode(value))
    kernel.prepare(rate)


def table_of(
    most: int, *columns: tuple[str, float, float]
) -> Callable[[str, object], tuple[Any, ...]]:
    """A `Parameter.parse` for up to `most` rows. Each column is a name and a range."""

    def parse(key: str, value: object) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple) or not all(
            isinstance(row, list | tuple) and len(row) == len(columns) for row in value
        ):
            form = ", ".join(name for name, _, _ in columns)
            raise InputError(f"{key} is {str(value)[:80]}; it must be a list of [{form}].")
        if len(value) > most:
            raise InputError(f"{key} has {len(value)} rows; the limit is {most}.")
        rows = tuple(tuple(as_number(key, cell) for cell in row) for row in value)
        for row in rows:
            for cell, (name, low, high) in zip(row, columns, strict=True):
                check_range(f"The {name} in a row of {key}", cell, low, high)
        return rows

    return parse
