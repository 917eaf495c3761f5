"""The paper's expectation-maximisation, on a guided particle filter and a fixed-lag smoother.

The density of a step is that of the noises which its equations leave over, times the determinant
of their slopes by the next state. Position follows from velocity with no parameter between them.
"""

import math
from collections.abc import Callable

import numpy as np

from embouchure.arrays import Array
from embouchure.dsp.metrics import rms
from embouchure.fitting import models
from embouchure.fitting.pem import NOISES, Problem
from embouchure.fitting.prediction import Stepped
from embouchure.fitting.solver import Solver, Values
from embouchure.kernels.fitting.guided_filter import guided
from embouchure.kernels.fitting.prediction import KINDS

SMALL = 5000  # steps up to which EM needs no start from the prediction-error fit
_MOST_STEPS = 100_000
_LAG = 15
_AVERAGED = 5
_DRAWN_STEPS = 12_000  # over all draws


def maximise(problem: Problem, particles: int, seed: int, alone: bool) -> None:
    """Iterate from `problem.values`. `alone` starts from inflated noise and takes its time."""
    record = problem.records[0].part(slice(_MOST_STEPS // problem.steps))
    stepped = problem.stepped(record)
    if alone:
        problem.values |= {name: 5 * problem.values[name] for name in (*NOISES, "sensor_noise")}
    watched = [name for name in models.MODELS[problem.model].parameters if problem.values[name]]
    recent: list[Values] = []
    for iteration in range(150 if alone else 3):
        pairs = _expect(stepped, problem.values, particles, seed + iteration)
        recent.append(_maximise(problem, stepped, pairs))
        problem.values = recent[-1]
        problem.tick()
        if len(recent) >= 2 * _AVERAGED:
            before, now = _mean(recent[-2 * _AVERAGED : -_AVERAGED]), _mean(recent[-_AVERAGED:])
            if all(abs(now[name] - before[name]) < 2e-3 * abs(now[name]) for name in watched):
                break
    # Each iterate carries the particles' noise, and their mean less of it.
    problem.values = _mean(recent[-_AVERAGED:])


def _mean(iterates: list[Values]) -> Values:
    return {name: float(np.mean([values[name] for values in iterates])) for name in iterates[0]}


def _expect(stepped: Stepped, values: Values, particles: int, seed: int) -> Array:
    """Pairs of successive states, as (before or after, coordinate, draw, step)."""
    # The record may start in motion, so the particles start where the Kalman filter has settled.
    skipped = stepped.settled
    state = stepped.follow(values).states[:, skipped]
    drives = stepped.drives[skipped * stepped.steps :] + values["input_offset"]
    measured = stepped.record.output[skipped:] - values["output_offset"]
    draws = max(1, min(8, _DRAWN_STEPS // len(drives)))
    starts = np.tile(state, (particles, 1))
    kernel = stepped.kernel(values)
    pairs = guided(kernel, starts, drives, measured, stepped.steps, _LAG, draws, seed)[2]
    return np.ascontiguousarray(pairs.transpose(2, 3, 0, 1))


def _maximise(problem: Problem, stepped: Stepped, pairs: Array) -> Values:
    values, model = problem.values, problem.model
    skipped = stepped.settled
    leftovers = _leftovers(model, stepped, pairs, stepped.drives[skipped * stepped.steps :])

    def residuals(values: Values) -> list[Array]:
        noises, volume = leftovers(values)
        return [noise.ravel() / volume for noise in noises]

    unknowns = [
        unknown
        for unknown in problem.unknowns(values)
        if unknown.name not in (*NOISES, "output_offset")
    ]
    values = Solver(residuals, values, unknowns).run(math.inf).values
    for name, noise in zip(NOISES, leftovers(values)[0], strict=False):
        values[name] = rms(noise) / math.sqrt(stepped.steps)
    seen = pairs[1, KINDS[model], :, stepped.steps - 1 :: stepped.steps]
    misses = stepped.record.output[skipped + 1 :] - seen
    if "output_offset" not in problem.fixed:
        values["output_offset"] = float(misses.mean())
    return values | {"sensor_noise": rms(misses - values["output_offset"])}


def _leftovers(
    model: str, stepped: Stepped, pairs: Array, drives: Array
) -> Callable[[Values], tuple[list[Array], float]]:
    """For any values: the force and voltage that the steps need, and their typical slope."""
    rate = stepped.record.rate * stepped.steps
    (x, v, i), (x_next, v_next, i_next) = pairs
    x_mid, v_mid, i_mid = (x + x_next) / 2, (v + v_next) / 2, (i + i_next) / 2
    half, dv, di = (x_next - x) / 2, (v_next - v) * rate, (i_next - i) * rate

    def leftovers(values: Values) -> tuple[list[Array], float]:
        d = models.as_driver(model, values, stepped.record.added_mass)
        if model == "duffing":
            spring = x_mid * (d["kms"] + d["cubic"] * (x_mid**2 + half**2))
            stiffness = d["kms"] + 3 * d["cubic"] * x_mid**2
        else:
            scale, box = d["spring_scale"], models.box_stiffness(d)
            sinh, step = np.sinh(x_mid / scale), (half / scale) ** 2
            spring = d["kms"] * scale * sinh * (1 + step / 6 * (1 + step / 20)) + box * x_mid
            stiffness = d["kms"] * np.sqrt(1 + sinh**2) + box
        force = d["mms"] * dv + d["rms"] * v_mid + spring
        slope = d["mms"] * rate + d["rms"] / 2 + stiffness / (4 * rate)
        drive = drives + values["input_offset"]
        if model != "loudspeaker":
            return [force - drive], float(np.exp(np.log(slope).mean()))
        bl = d["bl"] / (1 + ((x + v / (2 * rate) - d["bl_offset"]) / d["bl_width"]) ** 2)
        voltage = d["le"] * di + d["re"] * i_mid + bl * v_mid - drive
        slope = slope * (d["le"] * rate + d["re"] / 2) + bl**2 / 4
        return [force - bl * i_mid, voltage], float(np.exp(np.log(slope).mean() / 2))

    return leftovers
