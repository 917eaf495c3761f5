"""What a port-Hamiltonian system is made of. Each kind's `code` is its place in components.pxd."""

import math
from dataclasses import astuple, dataclass, fields
from typing import ClassVar

from embouchure.errors import InputError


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
    def law(self) -> tuple[int, float, float]:
        gain, shape, *_ = (*astuple(self), 0.0)
        return self.code, gain, shape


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


Storage = Quadratic | Cosh | LogCosh | Quartic
Dissipation = Linear | Diode
