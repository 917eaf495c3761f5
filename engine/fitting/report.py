"""From a solved problem to a result: which values the data determine, and a preset."""

import math
from dataclasses import replace

import numpy as np

from embouchure.contract import Array
from embouchure.fitting import models
from embouchure.fitting.data import Curve, Measurement
from embouchure.fitting.models import (
    LINEAR_SCALE,
    MECHANICAL,
    MODELS,
    NONLINEAR,
    OFFSETS,
    REFINEMENTS,
)
from embouchure.fitting.pem import Problem
from embouchure.fitting.prediction import SETTLING, Swept, rms
from embouchure.fitting.result import Estimate, Fit
from embouchure.rack.model import Preset
from embouchure.rack.preset import load_preset

_VAGUE = 0.25  # a standard error, as a share, beyond which no number is given
_NO_SCALE = (
    "Voltage and current leave the mechanical scale open. Supply --fix bl=… or --fix mms=…, a "
    "second run with --added-mass, or a displacement column."
)
_NO_DRIVE = "The drive is too weak to show it. Supply a record with larger excursions."
_NO_CURVE = "An impedance curve is linear. Supply a record of voltage and current at high drive."
_NO_AREA = "Electrical data never show it. Measure the cone, and supply --fix sd=…"
_NO_BAND = "The data hardly depend on it. Supply a wider band or a longer record, or --fix it."


def report(problem: Problem, method: str, validation: Measurement | None, interrupted: bool) -> Fit:
    parameters = _estimates(problem)
    errors = [(data, _errors(problem, data)) for data in problem.data]
    curves = [np.abs(e / data.impedance) for data, e in errors if isinstance(data, Curve)]
    # Amperes and ohms do not mix.
    scored = [_scored(d, e) for d, e in errors if isinstance(d, Curve) != bool(problem.records)]
    validation_rmse = None
    if validation:
        errors.append((validation, _errors(problem, validation)))
        validation_rmse = rms(_scored(*errors[-1]))
    return Fit(
        problem.model,
        method,
        parameters,
        _derived(problem),
        rms(np.concatenate(scored)),
        validation_rmse,
        rms(np.concatenate(curves)) if curves else None,
        float(np.concatenate(curves).max()) if curves else None,
        problem.steps,
        interrupted,
        _preset(problem, parameters),
        errors,
    )


def _errors(problem: Problem, data: Measurement) -> Array:
    if isinstance(data, Curve):
        return Swept(problem.model, data).errors(problem.values)
    return problem.stepped(data).follow(problem.values, free=True).errors


def _scored(data: Measurement, errors: Array) -> Array:
    return errors if isinstance(data, Curve) else errors[SETTLING:]


def _estimates(problem: Problem) -> dict[str, Estimate]:
    solver = problem.make_solver(problem.values)
    spreads = solver.spreads()
    scales = {unknown.name: unknown.scale for unknown in solver.unknowns}
    units = {name: parameter.unit for name, parameter in MODELS[problem.model].parameters.items()}
    units |= {n: "Ω" if n.endswith("r") else "H" for n in problem.values if n.startswith("eddy")}
    units |= dict.fromkeys(OFFSETS if problem.model == "duffing" else (), "")
    units |= {name: "" for name in REFINEMENTS if name in problem.values}
    estimates = {}
    for name, unit in units.items():
        value, lack = problem.values[name], ""
        if name in problem.fixed:
            estimates[name] = Estimate(value, 0.0, unit, "Given.")
            continue
        if name == "box_volume":
            continue
        if name == "sd":
            lack = _NO_AREA
        elif name in NONLINEAR and not problem.records:
            lack = _NO_CURVE
        elif name in MECHANICAL and not problem.anchored:
            lack = _NO_SCALE
        elif name == "bl_offset":
            lack = _NO_DRIVE if estimates["bl_width"].value is None or spreads[name] > 1 else ""
        elif spreads[name] > _VAGUE:
            lack = _NO_DRIVE if name in NONLINEAR else _NO_BAND
        if lack:
            estimates[name] = Estimate(None, None, unit, lack)
        else:
            estimates[name] = Estimate(value, spreads[name] * (scales[name] or value), unit)
    return estimates


def _derived(problem: Problem) -> dict[str, float]:
    values = problem.values
    d = models.as_driver(problem.model, values, 0)
    omega = math.sqrt((d["kms"] + models.box_stiffness(d)) / d["mms"])
    derived = {"resonance": omega / (2 * math.pi), "quality": omega * d["mms"] / d["rms"]}
    if problem.model == "loudspeaker":
        derived["electrical_quality"] = omega * d["mms"] * d["re"] / d["bl"] ** 2
    if problem.records:
        derived |= {name: values[name] for name in ("sensor_noise", "output_offset")}
    return derived


def _preset(problem: Problem, estimates: dict[str, Estimate]) -> Preset:
    model, values = MODELS[problem.model], dict(problem.values)
    unseen = {"spring_scale": LINEAR_SCALE, "bl_width": LINEAR_SCALE, "bl_offset": 0.0}
    values |= {k: v for k, v in unseen.items() if k in estimates and estimates[k].note == _NO_DRIVE}
    settings: dict[str, object] = {
        p.key: min(max(values[n], p.low), p.high) for n, p in model.parameters.items()
    }
    if problem.model == "loudspeaker":
        preset = load_preset("loudspeaker", settings | {"speaker.eddy": models.cells(values)})
    else:
        settings["circuit.model"] = problem.model
        for record in problem.records[:1]:
            settings["circuit.drive"] = float(np.clip(abs(record.input).max(), 1e-9, 1e9))
            settings[f"{model.section}.full_scale"] = 2 * float(abs(record.output).max())
        preset = load_preset("circuit", settings)
    open_ones = ", ".join(name for name, estimate in estimates.items() if estimate.value is None)
    description = f"Fitted {problem.model}" + (
        f"; not determined: {open_ones}" if open_ones else ""
    )
    return replace(preset, name="fitted", description=description)
