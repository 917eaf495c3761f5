"""The kinds of setting that only inserts have, and where an insert keeps each of its settings."""

from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from embouchure.errors import InputError
from embouchure.files.text import readable
from embouchure.rack.contract import Parameter, ProcessorType, Value
from embouchure.rack.preset import Insert


@dataclass(frozen=True)
class Enumeration(Parameter):
    """Each of its `choices` stands for one of its `codes`. A preset holds the number."""

    codes: tuple[float, ...] = ()

    def check(self, value: object) -> Value:
        """A number that is no code may be a choice's name, as in a list of sizes."""
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if is_number and value not in self.codes and f"{value:g}" in self.choices:
            value = f"{value:g}"
        if isinstance(value, str):
            return self.codes[self.choices.index(str(super().check(value)))]
        return Parameter(self.key, "", 0.0, "", low=self.low, high=self.high).check(value)

    def encode(self, value: Any) -> float:
        return float(value)

    def at(self, share: float, span: tuple[float, float] | None = None) -> Value:
        start, end = span or self.span
        codes = [code for code in self.codes if min(start, end) <= code <= max(start, end)]
        codes = sorted(codes or self.codes, reverse=start > end)
        return codes[min(int(share * len(codes)), len(codes) - 1)]

    def choice(self, value: Any) -> str:
        return min(zip(self.codes, self.choices, strict=True), key=lambda c: abs(c[0] - value))[1]


@dataclass(frozen=True)
class Trigger(Parameter):
    """A switch that springs back."""

    pressed: float = 1.0

    def encode(self, value: Any) -> float:
        return self.pressed if value else 1 - self.pressed


class FileChoice(Parameter):
    @property
    def is_number(self) -> bool:
        return False

    def check(self, value: object) -> Value:
        """A saved preset must find it from any folder."""
        if not isinstance(value, str | PathLike):
            raise InputError(f"{self.key} is {value!r}; it must be the name of a file.")
        return str(readable(value, 1 << 62).resolve()) if value else ""


class PresetChoice(Parameter):
    """One of a plugin's own presets."""


class Bypass(Parameter):
    """The rack's own switch around an insert."""


def bypass_of(kind: ProcessorType) -> Bypass:
    taken = any(parameter.name == "bypass" for parameter in kind.parameters)
    name = "insert_bypass" if taken else "bypass"
    return Bypass(name, "Bypass the insert", False, "Fades to the insert's input.")


def controls_with_bypass(kind: ProcessorType) -> tuple[Parameter, ...]:
    """All that can be set on an insert of this kind."""
    return (bypass_of(kind), *kind.parameters)


def value_in(insert: Insert, parameter: Parameter) -> Value:
    if isinstance(parameter, Bypass):
        return insert.bypass
    if isinstance(parameter, PresetChoice):
        return insert.preset or parameter.default
    stored = insert.files if isinstance(parameter, FileChoice) else insert.values
    return stored.get(parameter.name, parameter.default)


def with_value(insert: Insert, parameter: Parameter, value: Value) -> Insert:
    if isinstance(parameter, Bypass):
        return replace(insert, bypass=bool(value))
    if isinstance(parameter, PresetChoice):
        preset = "" if value == parameter.default else str(value)
        return replace(insert, preset=preset, state="", files={}, values={})
    if isinstance(parameter, FileChoice):
        files = {**insert.files, parameter.name: str(value)}
        state = insert.state if value else ""  # which may name the old file too
        return replace(insert, files={k: path for k, path in files.items() if path}, state=state)
    return replace(insert, values={**insert.values, parameter.name: value})
