"""What a port-Hamiltonian system is made of. Each kind's `code` is its place in components.pxd."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, fields
from typing import Any, ClassVar

import numpy as np

from embouchure.dsp import formula
from embouchure.errors import InputError

Law = tuple[int, float, float, tuple[formula.Program, ...]]
_TRIED = np.geomspace(1e-15, 1e9, 1201)


@dataclass(frozen=True)
class Component:
    code: ClassVar[int]
    may_be_zero: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            zero_allowed = field.name in self.may_be_zero
            if not math.isfinite(value) or value < 0 or not (value or zero_allowed):
                raise InputError(
                    f"The {field.name} of {type(self).__name__} is {value!r}; to be passive it "
                    f"must be finite and {'not negative' if zero_allowed else 'positive'}."
                )

    @property
    def law(self) -> Law:
        gain, shape, *_ = (*astuple(self), 0.0)
        return self.code, gain, shape, ()


@dataclass(frozen=True)
class Quadratic(Component):
    """H = k x²/2. The stiffness k is 1/C for a capacitor, 1/L for a coil and 1/m for a mass."""

    stiffness: float
    code = 0


@dataclass(frozen=True)
class Cosh(Component):
    """H = k x0² (cosh(x/x0) − 1), which hardens beyond the scale x0."""

    stiffness: float
    scale: float
    code = 1


@dataclass(frozen=True)
class LogCosh(Component):
    """H = k x0² log cosh(x/x0), which saturates beyond the scale x0."""

    stiffness: float
    scale: float
    code = 2


@dataclass(frozen=True)
class Quartic(Component):
    """H = k x²/2 + cubic x⁴/4."""

    stiffness: float
    cubic: float
    code = 3
    may_be_zero = ("stiffness", "cubic")


@dataclass(frozen=True)
class Linear(Component):
    """z = R w. For a resistor whose w is its voltage, R is the conductance."""

    resistance: float
    code = 4
    may_be_zero = ("resistance",)


@dataclass(frozen=True)
class Diode(Component):
    """z = Is (exp(w/Vt) − 1), where w is the voltage and z the current."""

    saturation_current: float = 2.5e-9
    thermal_voltage: float = 0.045
    code = 5


@dataclass(frozen=True)
class Modulation:
    """Divides S[row, column] and its mirror by 1 + ((x − offset)/width)², for one state x."""

    row: int
    column: int
    state: int
    width: float
    offset: float = 0.0


def _traced(name: str, function: Callable[[Any], Any], at: formula.Formula) -> formula.Formula:
    found = formula.trace(name, function, at)
    if len(found) != 1:
        raise InputError(f"{name} returns {len(found)} values, and must return one.")
    return found[0]


class Storage:
    """Your own energy H(x), as a Python function of one number.

    It is traced once and run in the kernel. So it may use arithmetic, abs and numpy's common
    functions, but no `if` and nothing from `math`.
    """

    def __init__(self, energy: Callable[[Any], Any]) -> None:
        x, step = formula.variables(2)
        one, name = formula.lift(1), "A storage's energy"
        stored = _traced(name, energy, x)
        sides = [formula.evaluated(stored, side * _TRIED) for side in (1, -1)]
        if not np.isfinite(sides).any():
            raise InputError(f"{name} is not a number anywhere.")
        for side, values in zip("+−", sides, strict=True):
            known = values[~np.isnan(values)]
            # A weight's height may fall without end. What falls ever faster is a source.
            if (
                len(known) > 50
                and known[-1] < 0
                and (known[-1] == -np.inf or known[-1] < 11 * known[-51] < 0)
            ):
                raise InputError(
                    f"{name} falls without bound as x goes to {side}∞, so the law is active: it would "
                    "make energy. Use a law with a least energy, such as LogCosh for a softening spring."
                )
        # Over a short step, the discrete gradient's slope is half of H″ two thirds of the way along.
        bend = formula.along(
            formula.along(_traced(name, energy, x + step * (2 / 3)), [one, formula.lift(0)]),
            [one, formula.lift(0)],
        )
        effort = formula.compiled([formula.chord(stored, x, step), bend * 0.5], 2)
        if np.isfinite(formula.evaluated(stored, np.zeros(1))).all():
            stored = x * formula.chord(stored, formula.lift(0), x)  # 1 − cos x would cancel near 0
        self.law: Law = (6, 0, 0, (effort, formula.compiled([stored], 1)))


class Dissipation:
    """Your own law z(w), written as a `Storage` is. z must have the sign of w."""

    def __init__(self, law: Callable[[Any], Any]) -> None:
        (w,) = formula.variables(1)
        effort = _traced("A dissipation's law", law, w)
        flows = np.outer(np.append(0, _TRIED), (1, -1)).ravel()
        efforts = formula.evaluated(effort, flows)
        for flow, value in zip(flows.tolist(), efforts.tolist(), strict=True):
            if flow * value < 0 or (not flow and value):
                raise InputError(
                    f"A dissipation's law gives z({flow:.3g}) = {value:.3g}, so it is active: it would "
                    "make energy. z must be 0 at 0, and elsewhere have the sign of w."
                )
        self.law: Law = (
            7,
            0,
            0,
            (formula.compiled([effort, formula.along(effort, [formula.lift(1)])], 2),),
        )


AnyStorage = Quadratic | Cosh | LogCosh | Quartic | Storage
AnyDissipation = Linear | Diode | Dissipation
