"""Turns a user's Python function into a program that a kernel can replay, and differentiates it.

The function is called once, on `Formula` objects that record what is done to them.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import InputError

_FUNCTIONS = (
    "sin",
    "cos",
    "exp",
    "log",
    "tanh",
    "sqrt",
    "abs",
    "sign",
    "expm1",
    "log1p",
    "arctan",
    "power",
)
OPERATIONS = ("constant", "+", "-", "*", "/", *_FUNCTIONS)
_CHORD = 32  # as in formula.pxd
_LONGEST = 20_000


@dataclass(frozen=True)
class Program:
    inputs: int
    operations: list[tuple[int, int, int, float]]
    results: list[int]


class Formula:
    """An operation on other formulas. `value` is a constant, an input's index or an exponent."""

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
        if isinstance(power, Formula):
            return (self.log() * power).exp()
        power = _real(power)
        if power != int(power):
            return Formula("power", self, value=power)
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

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(np.ndim(each) for each in inputs if not isinstance(each, Formula)):
            return getattr(ufunc, method)(*(np.array(each, object) for each in inputs), **options)
        if ufunc.__name__ not in _UFUNCS:
            raise TypeError(f"numpy's {ufunc.__name__} is not among those that are traced")
        return _UFUNCS[ufunc.__name__](
            *(each if isinstance(each, Formula) else _real(each) for each in inputs)
        )

    def __getattr__(self, name: str) -> Callable[[], Any]:
        """On an array of formulas, numpy calls each one's method of the function's name."""
        if name not in _UFUNCS:
            raise AttributeError(name)
        return partial(_UFUNCS[name], self)


_UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: partial(Formula, name) for name in _FUNCTIONS},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "absolute": abs,
    "fabs": abs,
    "square": lambda a: a * a,
    "tan": lambda a: a.sin() / a.cos(),
    "sinh": lambda a: (a.expm1() - (-a).expm1()) / 2,
    "cosh": lambda a: 1 + 2 * (a / 2).sinh() ** 2,
    "hypot": lambda a, b: (a * a + b * b).sqrt(),
    "maximum": lambda a, b: (a + b + abs(a - b)) / 2,
    "minimum": lambda a, b: (a + b - abs(a - b)) / 2,
}


def lift(value: Any) -> Formula:
    return value if isinstance(value, Formula) else Formula("constant", value=_real(value))


def _real(value: Any) -> float:
    if isinstance(value, complex | np.complexfloating) or not math.isfinite(value):
        raise InputError(f"A formula holds the number {value}.")
    return float(value)


def variables(count: int) -> list[Formula]:
    return [Formula("input", value=index) for index in range(count)]


def trace(name: str, function: Callable[..., Any], *arguments: Any) -> list[Formula]:
    try:
        result = function(*arguments)
        found = [
            lift(item) for item in ([result] if isinstance(result, Formula | Real) else result)
        ]
    except InputError:
        raise
    except (
        TypeError,
        ValueError,
        AttributeError,
        IndexError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise InputError(
            f"{name} cannot be compiled ({error}). It may use + - * / **, abs, and numpy's sin, cos, tan, "
            "arctan, sinh, cosh, tanh, exp, expm1, log, log1p, sqrt, sign, maximum and minimum, but no "
            "comparison and nothing from math."
        ) from None
    _in_order(found)
    return found


def _in_order(formulas: Sequence[Formula]) -> list[Formula]:
    """Every part before the formulas that use it. A long sum is too deep for recursion."""
    done: dict[Formula, None] = {}
    waiting = list(formulas)
    while waiting:
        parts = [part for part in waiting[-1].parts if part not in done]
        if parts:
            waiting += parts
        else:
            done[waiting.pop()] = None
        if len(done) + len(waiting) > 10 * _LONGEST:
            raise InputError(f"The formulas take too many operations; the limit is {_LONGEST}.")
    return list(done)


def along(formula: Formula, rates: Sequence[Formula]) -> Formula:
    """The formula's rate of change, when each input changes at its rate."""
    known: dict[Formula, Formula] = {}
    for f in _in_order([formula]):
        if f.operation == "input":
            known[f] = rates[int(f.value)]
        else:
            known[f] = lift(_rate(f, known[f.parts[0]], known[f.parts[-1]]) if f.parts else 0)
    return known[formula]


def _rate(f: Formula, da: Formula, db: Formula) -> Any:
    a, b = f.parts[0], f.parts[-1]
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
        "sign": lambda: 0,
        "expm1": lambda: da * a.exp(),
        "log1p": lambda: da / (1 + a),
        "arctan": lambda: da / (1 + a * a),
        "power": lambda: da * f.value * a ** (f.value - 1),
    }
    return rules[f.operation]()


def chord(formula: Formula, start: Formula, step: Formula) -> Formula:
    """(f(start + step) − f(start)) / step for a formula of one input, with nothing that cancels."""
    before: dict[Formula, Formula] = {}
    after: dict[Formula, Formula] = {}
    slope: dict[Formula, Formula] = {}
    for f in _in_order([formula]):
        if not f.parts:
            varies = f.operation == "input"
            before[f], after[f] = (start, start + step) if varies else (f, f)
            slope[f] = lift(varies)
            continue
        for values in (before, after):
            values[f] = Formula(f.operation, *(values[part] for part in f.parts), value=f.value)
        a, b = f.parts[0], f.parts[-1]
        if f.operation in ("+", "-"):
            slope[f] = slope[a] + slope[b] if f.operation == "+" else slope[a] - slope[b]
        elif f.operation == "*":
            slope[f] = slope[a] * after[b] + before[a] * slope[b]
        elif f.operation == "/":
            slope[f] = (slope[a] - before[f] * slope[b]) / after[b]
        else:
            slope[f] = slope[a] * Formula(
                f"chord {f.operation}", before[a], slope[a] * step, value=f.value
            )
    return slope[formula]


def evaluated(formula: Formula, values: Array) -> Array:
    """A formula of one input, at each of these values."""
    binary = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
    known: dict[Formula, Any] = {}
    with np.errstate(all="ignore"):
        for f in _in_order([formula]):
            if not f.parts:
                known[f] = values if f.operation == "input" else f.value
            else:
                exponent = [f.value] * (f.operation == "power")
                function = binary.get(f.operation) or getattr(np, f.operation)
                known[f] = function(*(known[part] for part in f.parts), *exponent)
    return np.broadcast_to(known[formula], values.shape)


def compiled(formulas: Sequence[Formula], inputs: int) -> Program:
    """Equal operations are done once. Constants come first, and take no time."""
    places: dict[Formula, int] = {}
    operations: dict[tuple[int, int, int, float], int] = {}
    for f in sorted(_in_order(formulas), key=lambda f: bool(f.parts)):
        if f.operation == "input":
            places[f] = int(f.value)
            continue
        kind, _, name = f.operation.rpartition(" ")
        left, right = [*(places[part] for part in f.parts), 0, 0][:2]
        key = (OPERATIONS.index(name) + _CHORD * bool(kind), left, right, f.value)
        places[f] = operations.setdefault(key, inputs + len(operations))
    if len(operations) > _LONGEST:
        raise InputError(
            f"The formulas take {len(operations)} operations; the limit is {_LONGEST}."
        )
    return Program(inputs, list(operations), [places[formula] for formula in formulas])
