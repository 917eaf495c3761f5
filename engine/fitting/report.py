"""From a solved problem to a result: which values the data determine, and a preset."""

import math
from dataclasses import replace

import numpy as np

from embouchure.arrays import Array
from embouchure.dsp.metrics import rms
from embouchure.fitting import models
from embouchure.fitting.data import Curve, Measurement, Record
from embouchure.fitting.models import (
    FURTHER,
    LINEAR,
    MECHANICAL,
    MODELS,
    NONLINEAR,
    OFFSETS,
    REFINEMENTS,
    SHAPES,
)
from embouchure.fitting.pem import VAGUE, Problem
from embouchure.fitting.prediction import SETTLING
from embouchure.fitting.result import Estimate, Fit
from embouchure.phs.loudspeaker.system import AIR_STIFFNESS
from embouchure.preset_library import load_preset
from embouchure.rack.preset import Preset

_NO_SCALE = (
    "Voltage and current leave the mechanical scale open. Supply --fix bl=… or --fix mms=…, a "
    "second run with --added-mass, or a displacement column."
)
_NO_DRIVE = "The drive is too weak to show it. Supply a record with larger excursions."
_NO_CURVE = "An impedance curve is linear. Supply a record of voltage and current at high drive."
_NO_AREA = "Electrical data never show it. Measure the cone, and supply --fix sd=…"
_AT_BOUND = "It ran to the end of its range. Check the model and the units."
_SOFTENING = "The spring is linear or softens, and this model's can only harden."
_NO_BAND = "The data hardly depend on it. Supply a wider band or a longer record, or --fix it."


def report(problem: Problem, method: str, validation: Measurement | None, interrupted: bool) -> Fit:
    parameters = _estimates(problem)
    errors = [(data, problem.errors(data)) for data in problem.data]
    curves = [np.abs(e / data.impedance) for data, e in errors if isinstance(data, Curve)]
    # Amperes and ohms do not mix.
    scored = [_scored(d, e) for d, e in errors if isinstance(d, Curve) != bool(problem.records)]
    validation_rmse = None
    if validation:
        errors.append((validation, problem.errors(validation)))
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
        columns={each.name: each.columns for each, _ in errors if each.columns},
    )


def _scored(data: Measurement, errors: Array) -> Array:
    return errors if isinstance(data, Curve) else errors[SETTLING:][data.present[SETTLING:]]


def _estimates(problem: Problem) -> dict[str, Estimate]:
    solver = problem.last_solver or problem.make_solver(problem.values)
    spreads = solver.spreads()
    unknowns = {unknown.name: unknown for unknown in solver.unknowns}
    units = {name: parameter.unit for name, parameter in MODELS[problem.model].parameters.items()}
    units |= {n: "Ω" if n.endswith("r") else "H" for n in problem.values if n.startswith("eddy")}
    units |= {
        n: "N/m" if n.endswith("k") else "Hz" for n in problem.values if n.startswith("creep")
    }
    units |= {n: p.unit for n, p in FURTHER.items() if n in problem.values and n != "le_reach"}
    units |= dict.fromkeys(OFFSETS if problem.model == "duffing" else (), "")
    units |= {name: "" for name in REFINEMENTS if name in problem.values}
    estimates = {}
    for name, unit in units.items():
        value, lack = problem.values[name], ""
        if name in problem.fixed:
            estimates[name] = Estimate(value, 0.0, unit, "Given.")
            continue
        if name == "box_volume" and name not in spreads:
            continue
        if name == "sd" or (name == "box_volume" and "sd" not in problem.fixed):
            lack = _NO_AREA
        elif name in NONLINEAR and not problem.records:
            lack = _NO_CURVE
        elif name in NONLINEAR and problem.linear and problem.anchored:
            lack = _NO_DRIVE
        elif not problem.anchored and (
            name in (*MECHANICAL, "box_volume", *SHAPES[2]) or name.endswith("_k")
        ):
            lack = _NO_SCALE
        elif any(name in group for group in SHAPES):
            pass  # it is there because the data asked for it, and 0 is a value like any other
        elif name == "bl_offset":
            lack = _NO_DRIVE if estimates["bl_width"].value is None or spreads[name] > 1 else ""
        elif spreads[name] > VAGUE:
            lack = _NO_DRIVE if name in NONLINEAR else _NO_BAND
        elif not 1.0001 * unknowns[name].low < value < 0.9999 * unknowns[name].high:
            lack = _SOFTENING if name == "cubic" else _AT_BOUND
        if lack:
            estimates[name] = Estimate(None, None, unit, lack)
        else:
            estimates[name] = Estimate(value, spreads[name] * (unknowns[name].scale or value), unit)
    return estimates


def _derived(problem: Problem) -> dict[str, float]:
    values = problem.values
    d = models.as_driver(problem.model, values, 0)
    # With a vent the figures are the driver's own, in free air. With creep they are those at resonance.
    d = d | {"box_volume": 0, "vent_frequency": 0} if "vent_frequency" in d else d
    omega = math.sqrt((d["kms"] + models.box_stiffness(d)) / d["mms"])
    for _ in range(50):
        motion = complex(models.mechanical(d, np.array(1j * omega)))
        omega = math.sqrt(omega * (omega - motion.imag / d["mms"]))
    derived, quality = {"resonance": omega / (2 * math.pi)}, omega * d["mms"] / motion.real
    if problem.model == "loudspeaker":
        electrical = omega * d["mms"] * d["re"] / models.resting_bl(d) ** 2
        derived |= {"qms": quality, "qes": electrical, "qts": 1 / (1 / quality + 1 / electrical)}
        if problem.anchored and "sd" in problem.fixed:
            derived["vas"] = (
                AIR_STIFFNESS * d["sd"] ** 2 / (omega**2 * d["mms"] - models.box_stiffness(d))
            )
    else:
        derived["quality"] = quality
    if problem.records:
        derived["sensor_noise"] = values["sensor_noise"]
        if problem.model != "duffing":
            derived["output_offset"] = values["output_offset"]
        if problem.model == "loudspeaker":
            derived["voltage_offset"] = 0 - values["input_offset"]
            derived["delay"] = values.get("delay", 0) + problem.records[0].lag
        if problem.model == "loudspeaker" and problem.anchored:
            derived["excursion"] = max(_excursion(problem, record) for record in problem.records)
    return derived


def _excursion(problem: Problem, record: Record) -> float:
    """The filter's first guesses of the position are left out."""
    stepped = problem.stepped(record)
    return float(abs(stepped.follow(problem.values).states[0, stepped.settled :]).max())


def _preset(problem: Problem, estimates: dict[str, Estimate]) -> Preset:
    model, values = MODELS[problem.model], dict(problem.values)
    # A curve's further terms lean on its scale, however vague that is by itself.
    leant_on = ("spring_scale",) * ("spring_skew" in values) + ("bl_width", "bl_offset") * (
        "bl_skew" in values
    )
    vague = [
        k for k in LINEAR if k in estimates and estimates[k].note == _NO_DRIVE and k not in leant_on
    ]
    values |= {k: LINEAR[k] for k in vague}
    settings: dict[str, object] = {
        p.key: min(max(values[n], p.low), p.high) for n, p in model.parameters.items()
    }
    if problem.model == "loudspeaker":
        settings |= {
            p.key: min(max(values[n], p.low), p.high) for n, p in FURTHER.items() if n in values
        }
        tables = {"speaker.eddy": models.cells(values), "speaker.creep": models.creep(values)}
        preset = load_preset("loudspeaker", settings | tables)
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
