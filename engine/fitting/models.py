"""The models that can be fitted: their values, and how those reach the kernel."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from embouchure.arrays import Array, Spectrum
from embouchure.fitting.solver import Values
from embouchure.kernels.fitting.prediction import KINDS, Predictor
from embouchure.phs.circuits import CIRCUITS
from embouchure.phs.loudspeaker.driver import (
    DRIVER,
    LARGE_SIGNAL,
    MOST_CELLS,
    MOST_CREEP,
    force_factor,
)
from embouchure.phs.loudspeaker.system import AIR_STIFFNESS
from embouchure.rack.contract import Parameter

# No cone reaches a nonlinear scale of 1 m, so these make a driver linear.
LINEAR = {"spring_scale": 1.0, "bl_width": 1.0, "bl_offset": 0.0}
ANCHORS = {"bl", "mms", "kms", "rms"}  # any one of which sets the mechanical scale
MECHANICAL = ("bl", "mms", "kms", "rms", "spring_scale", "bl_width", "bl_offset")
NONLINEAR = ("spring_scale", "bl_width", "bl_offset", "charge_scale", "cubic")
# A loudspeaker's further values, which the data must ask for. Each group comes or goes as one.
SHAPES = (("spring_skew",), ("bl_skew", "bl_flat"), ("le_slope", "le_curve"))
VENT = ("box_volume", "vent_frequency", "vent_quality")
FURTHER = {p.name: p for p in LARGE_SIGNAL if p.is_number}
REFINEMENTS = ("quintic", "cubic_damping")
OFFSETS = ("input_offset", "output_offset")


@dataclass(frozen=True)
class Model:
    section: str  # of its preset keys
    parameters: Mapping[str, Parameter]


def _circuit(name: str) -> Model:
    own = [
        p for p in CIRCUITS[name].parameters if p.key.startswith(name) and p.name != "full_scale"
    ]
    return Model(name, {parameter.name: parameter for parameter in own})


MODELS = {
    "loudspeaker": Model("speaker", {p.name: p for p in DRIVER if p.is_number}),
    "rlc": _circuit("rlc"),
    "duffing": _circuit("duffing"),
}


def cells(values: Mapping[str, float]) -> list[tuple[float, float]]:
    numbers = [n for n in range(1, MOST_CELLS + 1) if f"eddy{n}_r" in values]
    return [(values[f"eddy{n}_r"], values[f"eddy{n}_l"]) for n in numbers]


def creep(values: Mapping[str, float]) -> list[tuple[float, float]]:
    numbers = [n for n in range(1, MOST_CREEP + 1) if f"creep{n}_k" in values]
    return [(values[f"creep{n}_k"], values[f"creep{n}_hertz"]) for n in numbers]


def as_driver(model: str, values: Values, added_mass: float) -> Values:
    """Every model is stepped as a loudspeaker, or as its mechanical half."""
    if model == "loudspeaker":
        return {**values, "mms": values["mms"] + added_mass}
    driver = {"re": 1.0, "le": 1.0, "bl": 1e-30, "bl_width": 1.0, "spring_scale": 1.0, **values}
    if model == "rlc":
        return driver | {
            "mms": values["inductance"],
            "rms": values["resistance"],
            "kms": 1 / values["capacitance"],
            "spring_scale": values["charge_scale"],
        }
    return driver | {"mms": values["mass"], "rms": values["damping"], "kms": values["stiffness"]}


def predictor(model: str, driver: Values, step_rate: float) -> Predictor:
    kernel = Predictor(KINDS[model], cells(driver), creep(driver))
    for name in kernel.names & driver.keys():
        kernel.set(name, driver[name])
    kernel.prepare(step_rate)
    return kernel


def resonance(driver: Values) -> float:
    """In Hz, of the mass on the suspension alone."""
    return math.sqrt(driver["kms"] / driver["mms"]) / (2 * math.pi)


def box_stiffness(driver: Values) -> float:
    volume = driver.get("box_volume", 0)
    return AIR_STIFFNESS * driver["sd"] ** 2 / volume if volume else 0.0


def mechanical(d: Values, s: Spectrum) -> Spectrum:
    """Force over velocity."""
    box: Spectrum | float = box_stiffness(d)
    if omega := 2 * np.pi * d.get("vent_frequency", 0):
        box = box * (1 - omega**2 / (s * s + s * omega / d["vent_quality"] + omega**2))
    yielding = sum(k * s / (s + 2 * np.pi * hertz) for k, hertz in creep(d))
    return np.asarray(d["mms"] * s + d["rms"] + (d["kms"] + box + yielding) / s)


def resting_bl(d: Values) -> float:
    settings = {
        f"speaker.{name}": value
        for name, value in ({"bl_skew": 0, "bl_flat": 0} | d).items()
        if "bl" in name
    }
    return float(force_factor(settings, np.zeros(())))


def impedance(
    model: str, values: Values, added_mass: float, hertz: Array
) -> NDArray[np.complex128]:
    """For small signals."""
    d, s = as_driver(model, values, added_mass), 2j * np.pi * hertz
    motion = mechanical(d, s)
    if model != "loudspeaker":
        return np.asarray(motion)
    eddy = sum(r * s * h / (r + s * h) for r, h in cells(d))
    return np.asarray(d["re"] + d["le"] * s + eddy + resting_bl(d) ** 2 / motion)
