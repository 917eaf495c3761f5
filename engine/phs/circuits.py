"""The three small systems that ship, also as processors."""

from collections.abc import Callable

from embouchure.arrays import positive
from embouchure.kernels.phs.system import Circuit
from embouchure.phs.components import AnyStorage, Cosh, Linear, Quadratic, Quartic
from embouchure.phs.system import System
from embouchure.rack.contract import Parameter, ProcessorType, Settings

# Momentum or flux, position or charge, a resistance and a port, all in series.
_SERIES = [[0, -1, -1, 1], [1, 0, 0, 0], [1, 0, 0, 0], [-1, 0, 0, 0]]


def rc(resistance: float = 1e3, capacitance: float = 1e-6) -> System:
    """A resistor and a capacitor in series. The input is the voltage, and the output the current."""
    return System(
        {"charge": Quadratic(1 / positive("capacitance", capacitance))},
        [Linear(1 / positive("resistance", resistance))],
        [[0, 1, 0], [-1, 0, 1], [0, -1, 0]],
    )


def rlc(
    resistance: float = 20.0,
    inductance: float = 0.02,
    capacitance: float = 5e-6,
    charge_scale: float = 5e-6,
) -> System:
    """A series circuit whose capacitor has the voltage (q0/C) sinh(q/q0)."""
    storages: dict[str, AnyStorage] = {
        "flux": Quadratic(1 / positive("inductance", inductance)),
        "charge": Cosh(1 / positive("capacitance", capacitance), charge_scale),
    }
    return System(storages, [Linear(resistance)], _SERIES)


def duffing(
    mass: float = 5e-6, damping: float = 2e-4, stiffness: float = 1.0, cubic: float = 4.0
) -> System:
    """m x″ + r x′ + k x + k3 x³ = u. The port's output is the velocity."""
    storages: dict[str, AnyStorage] = {
        "momentum": Quadratic(1 / positive("mass", mass)),
        "position": Quartic(stiffness, cubic),
    }
    return System(storages, [Linear(damping)], _SERIES)


def _value(key: str, default: float, help: str, unit: str = "", low: float = 1e-15) -> Parameter:
    label = key.partition(".")[2].replace("_", " ").capitalize()
    span = (default / 30, default * 30)
    return Parameter(
        key,
        label,
        default,
        help,
        unit=unit,
        low=low,
        high=1e15,
        log=True,
        slider=span,
        applies="rebuild",
    )


# fmt: off
_LEVELS = (
    Parameter("circuit.drive", "Drive", 1.0, "The circuit's input for a sample of 1.0.",
              low=1e-9, high=1e9, log=True, slider=(0.01, 100), glide="ratio"),
    Parameter("circuit.input_noise", "Input noise", 0.0, "Noise on the input, in its units.",
              high=1e3, slider=(0, 0.1)),
    Parameter("circuit.structure_noise", "Structure noise", 0.0,
              "The share by which each connection wavers.", high=0.5),
)
MODEL = Parameter("circuit.model", "Circuit", "rlc", "Which circuit the input drives.",
                  choices=("rc", "rlc", "duffing"), applies="rebuild")
# fmt: on


def _circuit(
    make: Callable[..., System], listen: str | None, full_scale: float, *values: Parameter
) -> ProcessorType:
    name = make.__name__
    scale = _value(
        f"{name}.full_scale", full_scale, f"The {listen or 'current'} of a sample of 1.0."
    )

    def build(settings: Settings, _: float) -> Circuit:
        system = make(**{value.name: settings[value.key] for value in values})
        return system.kernel(None, system.weights(listen, 1 / settings[scale.key]))

    summary = (make.__doc__ or name).partition(". ")[0].rstrip(".") + "."
    return ProcessorType(name, summary, build, (*values, scale, *_LEVELS), make().taps)


CIRCUITS = {
    "rc": _circuit(
        rc,
        "charge",
        1e-6,
        _value("rc.resistance", 1e3, "R.", "Ω"),
        _value("rc.capacitance", 1e-6, "C.", "F"),
    ),
    "rlc": _circuit(
        rlc,
        None,
        0.05,
        _value("rlc.resistance", 20.0, "R.", "Ω"),
        _value("rlc.inductance", 0.02, "L.", "H"),
        _value("rlc.capacitance", 5e-6, "C for small charges.", "F"),
        _value("rlc.charge_scale", 5e-6, "q0, beyond which the capacitor stiffens.", "C"),
    ),
    "duffing": _circuit(
        duffing,
        "position",
        1.0,
        _value("duffing.mass", 5e-6, "m in m x″ + r x′ + k x + k3 x³ = u."),
        _value("duffing.damping", 2e-4, "r."),
        _value("duffing.stiffness", 1.0, "k."),
        _value("duffing.cubic", 4.0, "k3.", low=0),
    ),
}
RC, RLC, DUFFING = CIRCUITS.values()  # the catalogue imports them by name
