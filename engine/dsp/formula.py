"""Turns a user's Python function into a program that a kernel can replay, and differentiates it.

The function is called once, on `Formula` objects that record what is done to them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from embouchure.errors import InputError

OPERATIONS = (
    "constant",
    "+",
    "-",
    "*",
    "/",
    "sin",
    "cos",
    "exp",
    "log",
    "tanh",
    "sqrt",
    "abs",
    "sign",
)
_LONGEST = 20_000


@dataclass(frozen=True)
class Program:
    inputs: int
    operations: list[tuple[int, int, int, float]]
    results: list[int]


class Formula:
    """numpy's functions reach its methods of the same name."""

    def __init__(self, operation: str, *parts: Formula, value: float = 0.0) -> None:
        self.operation = operation
        self.parts = parts
        self.value = value

    def _is(self, number: float) -> bool:
        return self.operation == "constant" and self.value == number

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Formula | Real):
            return NotImplemented
        b = lift(other)
        return self if b._is(0) else b if self._is(0) else Formula("+", self, b)

    def __sub__(self, other: Any) -> Any:
        if not isinstance(other, Formula | Real):
            return NotImplemented
        b = lift(other)
        return self if b._is(0) else Formula("-", self, b)

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Formula | Real):
            return NotImplemented
        b = lift(other)
        if self._is(0) or b._is(1):
            return self
        return b if b._is(0) or self._is(1) else Formula("*", self, b)

    def __truediv__(self, other: Any) -> Any:
        if not isinstance(other, Formula | Real):
            return NotImplemented
        b = lift(other)
        return self if self._is(0) or b._is(1) else Formula("/", self, b)

    def __pow__(self, power: float) -> Any:
        if isinstance(power, Formula) or power != int(power):
            return (self.log() * power).exp()
        if power < 0:
            return 1 / self**-power
        if power < 2:
            return self if power else lift(1)
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> Any:
        return lift(other) - self

    def __rtruediv__(self, other: float) -> Any:
        return lift(other) / self

    def __rpow__(self, base: float) -> Any:
        return (self * lift(base).log()).exp()

    def __pos__(self) -> Formula:
        return self

    def __neg__(self) -> Any:
        return self * -1

    def __abs__(self) -> Formula:
        return Formula("abs", self)

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch")

    def __eq__(self, other: object) -> bool:
        return bool(self) if isinstance(other, Real) else self is other

    __hash__ = object.__hash__

    def sin(self) -> Formula:
        return Formula("sin", self)

    def cos(self) -> Formula:
        return Formula("cos", self)

    def exp(self) -> Formula:
        return Formula("exp", self)

    def log(self) -> Formula:
        return Formula("log", self)

    def tanh(self) -> Formula:
        return Formula("tanh", self)

    def sqrt(self) -> Formula:
        return Formula("sqrt", self)


def lift(value: Any) -> Formula:
    if isinstance(value, Formula):
        return value
    if not math.isfinite(value):
        raise InputError(f"A formula holds the number {value}.")
    return Formula("constant", value=float(value))


def variables(count: int) -> list[Formula]:
    return [Formula("input", value=index) for index in range(count)]


def trace(name: str, function: Callable[..., Any], *arguments: Any) -> list[Formula]:
    try:
        result = function(*arguments)
        return [lift(item) for item in ([result] if isinstance(result, Formula | Real) else result)]
    except (TypeError, AttributeError, IndexError) as error:
        raise InputError(
            f"{name} cannot be compiled ({error}). It may use + - * / **, abs, and numpy's sin, "
            "cos, exp, log, tanh and sqrt, but no comparison and nothing from math."
        ) from None


def along(formula: Formula, rates: Sequence[Formula]) -> Formula:
    """The formula's rate of change, when each input changes at its rate."""
    known: dict[Formula, Formula] = {}

    def rate(f: Formula) -> Formula:
        if f not in known:
            known[f] = lift(rule(f))
        return known[f]

    def rule(f: Formula) -> Any:
        if f.operation == "input":
            return rates[int(f.value)]
        if f.operation in ("constant", "sign"):
            return 0
        a, b = f.parts[0], f.parts[-1]
        da, db = rate(a), rate(b)
        rules: dict[str, Callable[[], Any]] = {
            "+": lambda: da + db,
            "-": lambda: da - db,
            "*": lambda: da * b + a * db,
            "/": lambda: (da - f * db) / b,
            "sin": lambda: da * a.cos(),
            "cos": lambda: -da * a.sin(),
            "exp": lambda: da * f,
            "log": lambda: da / a,
            "tanh": lambda: da * (1 - f * f),
            "sqrt": lambda: da / (2 * f),
            "abs": lambda: da * Formula("sign", a),
        }
        return rules[f.operation]()

    return rate(formula)


def compiled(formulas: Sequence[Formula], inputs: int) -> Program:
    """Equal operations are done once."""
    places: dict[Formula, int] = {}
    operations: dict[tuple[int, int, int, float], int] = {}

    def place(f: Formula) -> int:
        if f.operation == "input":
            return int(f.value)
        if f not in places:
            left, right = [*map(place, f.parts), 0, 0][:2]
            key = (OPERATIONS.index(f.operation), left, right, f.value)
            places[f] = operations.setdefault(key, inputs + len(operations))
        return places[f]

    results = [place(formula) for formula in formulas]
    if len(operations) > _LONGEST:
        raise InputError(
            f"The formulas take {len(operations)} operations; the limit is {_LONGEST}."
        )
    return Program(inputs, list(operations), results)
