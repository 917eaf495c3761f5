"""The systems that ship, and the three small ones as processors."""

from collections.abc import Callable

import numpy as np

from embouchure.arrays import positive
from embouchure.contract import Parameter, ProcessorType, Settings
from embouchure.errors import InputError, suggestion
from embouchure.kernels.network import Circuit
from embouchure.phs.components import Cosh, Linear, Modulation, Quadratic, Quartic, Storage
from embouchure.phs.speaker import DRIVER
from embouchure.phs.system import System

AIR_STIFFNESS = 1.2 * 340.0**2  # ρc², in Pa, as in the kernels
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
    storages: dict[str, Storage] = {
        "flux": Quadratic(1 / positive("inductance", inductance)),
        "charge": Cosh(1 / positive("capacitance", capacitance), charge_scale),
    }
    return System(storages, [Linear(resistance)], _SERIES)


def duffing(
    mass: float = 5e-6, damping: float = 2e-4, stiffness: float = 1.0, cubic: float = 4.0
) -> System:
    """m x″ + r x′ + k x + k3 x³ = u. The port's output is the velocity."""
    storages: dict[str, Storage] = {
        "momentum": Quadratic(1 / positive("mass", mass)),
        "position": Quartic(stiffness, cubic),
    }
    return System(storages, [Linear(damping)], _SERIES)


def loudspeaker(**values: object) -> System:
    """The `loudspeaker` preset's driver, changed by any of its `speaker` keys without the prefix.

    The states are flux, momentum and position, then the box's position and each cell's flux.
    """
    known = {parameter.name: parameter for parameter in DRIVER}
    for name in values.keys() - known:
        raise InputError(f"A loudspeaker has no value {name!r}.{suggestion(name, known)}")
    p: Settings = {name: k.check(values.get(name, k.default)) for name, k in known.items()}
    storages: dict[str, Storage] = {
        "flux": Quadratic(1 / p["le"]),
        "momentum": Quadratic(1 / p["mms"]),
        "position": Cosh(p["kms"], p["spring_scale"]),
    }
    # Each is (row, column, S[row, column]), by name.
    links = [
        ("flux", "momentum", -p["bl"]),
        ("momentum", "position", -1),
        ("flux", "re", -1),
        ("momentum", "rms", -1),
        ("flux", "port", 1),
    ]
    dissipations = {"re": Linear(p["re"]), "rms": Linear(p["rms"])}
    if p["box_volume"]:
        storages["box"] = Quadratic(AIR_STIFFNESS * p["sd"] ** 2 / p["box_volume"])
        links.append(("momentum", "box", -1))
    for number, (resistance, inductance) in enumerate(p["eddy"], 1):
        storages[f"eddy{number}"] = Quadratic(1 / inductance)
        dissipations[f"loss{number}"] = Linear(resistance)
        links += [("flux", f"loss{number}", -1), (f"eddy{number}", f"loss{number}", 1)]
    names = [*storages, *dissipations, "port"]
    half = np.zeros((len(names), len(names)))
    for row, column, value in links:
        half[names.index(row), names.index(column)] = value
    motor = Modulation(0, 1, 2, p["bl_width"], p["bl_offset"])
    return System(storages, list(dissipations.values()), half - half.T, [motor])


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
              low=1e-9, high=1e9, log=True, slider=(0.01, 100)),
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
RC, RLC, DUFFING = CIRCUITS.values()
