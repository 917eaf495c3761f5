"""`fit`: a model's values from measurements."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from embouchure import arrays, limits
from embouchure.errors import InputError, suggestion, warn
from embouchure.files import figures
from embouchure.files.output import Outputs
from embouchure.files.text import PathLike
from embouchure.fitting import em
from embouchure.fitting.data import Curve, Measurement, Record
from embouchure.fitting.driver_fit import DriverFit
from embouchure.fitting.models import FURTHER, MODELS, OFFSETS
from embouchure.fitting.own_system import Build, OwnProblem
from embouchure.fitting.pem import MOST_STEPS, Problem
from embouchure.fitting.reading import read_measurement
from embouchure.fitting.report import report
from embouchure.fitting.result import Fit
from embouchure.fitting.solver import Values
from embouchure.fitting.spectra import aligned
from embouchure.phs.loudspeaker.driver import MOST_CELLS
from embouchure.preset_library import save_preset

Data = PathLike | Record


def fit(
    data: Data | Sequence[Data],
    model: str | Build,
    *,
    method: str = "pem",
    fix: Mapping[str, object] | None = None,
    start: Mapping[str, object] | None = None,
    added_mass: Sequence[float] = (),
    rate: float | None = None,
    scales: tuple[float, float] = (1.0, 1.0),
    columns: Sequence[str | int] = (),
    samples: slice | None = None,
    validate: Data | None = None,
    validate_samples: slice | None = None,
    steps: int | None = None,
    eddy: int | None = None,
    refine: bool = False,
    particles: int = 100,
    seed: int = 0,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    force: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Fit:
    """Find a model's values from measurements. Ctrl-C returns the best fit so far.

    Parameters
    ----------
    model
        "loudspeaker", "rlc" or "duffing"; or a function that takes the values in `start` and `fix`
        by name, and returns a `phs.System` with one port.
    data, validate
        Files or `Record`s to fit, and one more on which the result is only simulated.
    method
        "pem" for prediction error, or "em" for the particle filter and EM, which "pem" starts on
        records of more than 5,000 steps.
    fix, start
        Values that are known, and starting values in place of those that the fit finds itself.
    added_mass
        The kilograms on the cone for each item of `data`.
    rate, scales
        The rate of a table with no time column; the volts and amperes of 1.0 in the files.
    columns
        Those of voltage and current, as headings or as numbers from 1.
    samples, validate_samples
        The part of each record to use.
    steps, eddy
        Steps of the model for each sample, and the number of eddy cells. By default the data choose.
    refine
        Add k5 x⁵ and r3 x² x′ to "duffing", and end by fitting the free simulation. The terms need
        not be passive, so the preset leaves them out.
    output, plot, force
        A preset and a figure to write.
    """
    if callable(model):
        if method != "pem" or refine or eddy or added_mass or output:
            raise InputError(
                "A system of your own is fitted by pem, and has no preset, cells or added mass."
            )
    elif model not in MODELS:
        raise InputError(f"There is no model {model!r}; there are {', '.join(MODELS)}.")
    if method not in ("pem", "em"):
        raise InputError(f"The method is {method!r}; it must be pem or em.")
    if refine and (model, method) != ("duffing", "pem"):
        raise InputError("Only duffing, by the method pem, can be refined.")
    limits.check_range("The number of particles", particles, 2, limits.MOST_PARTICLES)
    limits.check_range("The number of steps", 1 if steps is None else steps, 1, MOST_STEPS)
    limits.check_range("The number of eddy cells", eddy or 0, 0, MOST_CELLS)
    limits.check_range("The seed", seed, 0, 2**52)
    if rate is not None:
        arrays.positive("The rate", rate)
    if not arrays.finite("The scales", scales).all():
        raise InputError("A scale is zero; give the volts and the amperes of 1.0 in the file.")
    sources = [data] if isinstance(data, str | os.PathLike | Record) else list(data)
    fixed, first = ({}, {}) if callable(model) else (_checked(model, fix), _checked(model, start))
    outputs = Outputs(force, [s for s in (*sources, validate) if not isinstance(s, Record)])
    preset_path = outputs.optional(output, ".toml")
    plot_path = outputs.optional(plot, *figures.SUFFIXES)

    def load(source: Data, part: slice | None) -> Measurement:
        loaded = (
            source
            if isinstance(source, Record)
            else read_measurement(source, rate, scales, columns)
        )
        if isinstance(loaded, Curve) and model not in ("loudspeaker", "rlc"):
            raise InputError(
                f"{loaded.name} is an impedance curve, which only loudspeaker and rlc fit."
            )
        if isinstance(loaded, Curve):
            return loaded
        loaded = loaded.part(part) if part else loaded
        if model not in ("loudspeaker", "rlc"):
            loaded = replace(loaded, columns=tuple(map(_not_electrical, loaded.columns)))
        return aligned(loaded) if model == "loudspeaker" else loaded

    measurements = _with_masses(model, [load(source, samples) for source in sources], added_mass)
    validation = None if validate is None else load(validate, validate_samples)
    ticks = count(1)
    pace = 0.96 if method == "em" else 0.88

    def tick() -> None:
        # The number of iterations is not known, so the bar nears its end ever more slowly.
        if progress:
            progress(1 - pace ** next(ticks))

    if callable(model):
        records = [each for each in measurements if isinstance(each, Record)]
        own = OwnProblem(model, records, start or {}, fix or {}, tick)
        interrupted = _interrupted(lambda: own.solve(steps))
        result = own.report(validation if isinstance(validation, Record) else None, interrupted)
    else:
        if "delay" in fixed:
            # The user gives the whole delay, of which `aligned` may have taken out a part.
            fixed["delay"] -= next((m.lag for m in measurements if isinstance(m, Record)), 0.0)
        problem = Problem(model, measurements, fixed, tick)
        problem.values |= {name: value for name, value in first.items() if name not in fixed}
        interrupted = _interrupted(
            lambda: _solve(problem, method, steps, eddy, refine, particles, seed)
        )
        result = report(problem, method, validation, interrupted)
        _warn_if_poor(result, problem)
    if preset_path:
        save_preset(result.preset, preset_path, force=True)
    if plot_path:
        result.plot(plot_path, force=True)
    return result


def _not_electrical(taken: str) -> str:
    """What was said of a column, for a model whose signals need not be volts and amperes."""
    taken = re.sub("is the voltage(, taken to be in V)?", "is the input", taken)
    return re.sub("is the current(, taken to be in A)?", "is the output", taken)


def _interrupted(work: Callable[[], None]) -> bool:
    try:
        work()
    except KeyboardInterrupt:
        warn("Interrupted: this is the best fit so far, which has not converged.")
        return True
    return False


def _solve(
    problem: Problem,
    method: str,
    steps: int | None,
    eddy: int | None,
    refine: bool,
    particles: int,
    seed: int,
) -> None:
    if method == "pem":
        if problem.model == "loudspeaker":
            DriverFit(problem, eddy).solve(steps)
        else:
            problem.solve(steps)
        if problem.model == "rlc" and not steps:
            problem.sharpen()
        if refine:
            problem.refine()
        problem.last_solver = problem.solver
        if problem.records:
            problem.settle_noise()
        return
    if (
        len(problem.data) != 1
        or not problem.records
        or eddy
        or problem.records[0].missing is not None
    ):
        raise InputError("EM fits one record with no gaps and no eddy cells; use --method pem.")
    problem.steps = steps or problem.suitable_steps()
    small = len(problem.records[0].input) * problem.steps <= em.SMALL
    alone = small and problem.model != "loudspeaker"
    if not alone:
        problem.solve(steps)
        problem.settle_noise()
    em.maximise(problem, particles, seed, alone)


def _checked(model: str, given: Mapping[str, object] | None) -> Values:
    known = {**MODELS[model].parameters, **(FURTHER if model == "loudspeaker" else {})}
    values = {}
    for key, value in (given or {}).items():
        name = key.lower().removeprefix(f"{MODELS[model].section}.")
        if name in OFFSETS or (name, model) == ("delay", "loudspeaker"):
            values[name] = arrays.finite(name, value).item()  # type: ignore[arg-type]
        elif name in known:
            values[name] = known[name].encode(known[name].check(value))
        else:
            raise InputError(
                f"The model {model} has no value {key!r}.{suggestion(name, known)} "
                f"It has: {', '.join(known)}."
            )
    if values.get("box_volume") and "sd" not in values:
        raise InputError("A box's stiffness depends on the cone's area; fix sd too.")
    if values.keys() & {"le_slope", "le_curve"}:
        values.setdefault("le_reach", FURTHER["le_reach"].encode(FURTHER["le_reach"].default))
    if "vent_frequency" in values:
        raise InputError("A vent is found from the data; fix only box_volume and sd.")
    return values


def _with_masses(
    model: str | Build, measurements: list[Measurement], masses: Sequence[float]
) -> list[Measurement]:
    if not measurements:
        raise InputError("There is nothing to fit; name a file.")
    if not masses:
        if model == "loudspeaker" and sum(isinstance(m, Curve) for m in measurements) > 1:
            raise InputError("Give one --added-mass per curve, in kg: 0 for the bare cone.")
        return measurements
    if model != "loudspeaker" or len(masses) != len(measurements):
        raise InputError(
            f"There are {len(masses)} added masses for {len(measurements)} files. Only a "
            "loudspeaker takes them: one per file, with 0 for the bare cone."
        )
    for mass in masses:
        limits.check_range("An added mass", mass, 0, 1, "kg")
    return [replace(m, added_mass=mass) for m, mass in zip(measurements, masses, strict=True)]


def _warn_if_poor(result: Fit, problem: Problem) -> None:
    data, errors = result.errors[0]
    if isinstance(data, Curve):
        errors, size, share = errors / abs(data.impedance), 1.0, result.relative_error or 0
    else:
        size = float(data.output.std())
        share = result.rmse / size
    # Output that the input explains only in part is fine, if the rest is white noise.
    smooth = abs(np.vdot(errors[1:], errors[:-1])) / len(errors)
    if (smooth < (0.1 * size) ** 2 and share < 0.9) or result.interrupted:
        return
    if problem.records and problem.unexplained < 0.02:
        warn(
            "The equations fit, but their free run is chaotic or barely damped and drifts from the "
            "data. So the RMS error is large, and says little."
        )
    else:
        warn(
            f"The model misses the data by {share:.1%}, so trust neither its values nor "
            "their errors. Check the model, the columns, the units and the rate, and that neither "
            "signal is clipped or delayed."
        )
