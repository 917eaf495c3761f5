"""Examples 1 and 2 of Cao, He, Sammut and Chen."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from embouchure.arrays import Array
from embouchure.dsp.metrics import nrmse
from embouchure.errors import EmbouchureWarning
from embouchure.experiments.outcome import Outcome, Result
from embouchure.files import figures
from embouchure.observers import MotionEstimate, SlidingModeObserver, Structure, examples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The paper gives the sizes of the errors in M, C and K, but not their signs.
MODEL_ERRORS = list(product((0.95, 1.05), (0.9, 1.1), (0.95, 1.05)))


def _truth(
    plant: Structure, force: Sequence[tuple[float, float]], seconds: float, rate: int
) -> MotionEstimate:
    time = np.arange(round(seconds * rate)) / rate
    return plant.simulate(
        sum(size * np.sin(omega * time) for size, omega in force) + 0 * time, rate
    )


def _observe(model: Structure, measured: Array, rate: float, **gains: Any) -> MotionEstimate:
    with warnings.catch_warnings():
        # The paper's own gains fail Assumption 6.
        warnings.simplefilter("ignore", EmbouchureWarning)
        return SlidingModeObserver(model, rate, **{"switching_gain": 10, **gains}).process(measured)


def _hidden_error(found: MotionEstimate, velocities: Array, hidden: Sequence[int]) -> float:
    later = slice(len(velocities) // 2, None)
    return max(nrmse(found.velocities[later, k], velocities[later, k]) for k in hidden)


def _example_1(results: list[Result]) -> tuple[Array, Array]:
    rate, plant = 48000, examples.instrument_rack()
    truth = _truth(plant, examples.RACK_FORCE, 2.2, rate)
    # As in the paper, the observer is turned on after 0.2 s.
    v, force = truth.velocities[rate // 5 :], truth.forces[rate // 5 :, 0]
    found, size = _observe(plant, v[:, 0], rate), abs(v[rate:, 1:]).max(axis=0)
    misses = (abs(found.velocities - v)[:, 1:] / size).max(axis=1)
    glitched = v[:, 0].copy()
    glitched[rate : rate + rate // 1000] += 1
    after_glitch = abs(_observe(plant, glitched, rate).velocities - v)[rate:, 1:] / size
    # Noise of 3% at 10 Hz on the acceleration, integrated, and without its DC.
    hum = 0.03 * abs(np.diff(v[:, 0])).max() * rate / (20 * np.pi)
    noisy = v[:, 0] - hum * np.cos(20 * np.pi * np.arange(len(v)) / rate)
    wrong = [
        _hidden_error(_observe(examples.instrument_rack(*scales), noisy, rate), v, (1, 2))
        for scales in MODEL_ERRORS
    ]
    slow = v[::48]
    results += [
        Result("Example 1", "hidden_nrmse_48_khz", _hidden_error(found, v, (1, 2))),
        Result(
            "Example 1",
            "hidden_nrmse_1_khz",
            _hidden_error(_observe(plant, slow[:, 0], 1000), slow, (1, 2)),
        ),
        Result("Example 1", "settling_s", float(np.flatnonzero(misses > 0.05)[-1] / rate), 0.05),
        Result("Example 1", "force_nrmse", nrmse(found.forces[rate:, 0], force[rate:])),
        Result(
            "Example 1, no switching",
            "hidden_nrmse",
            _hidden_error(_observe(plant, v[:, 0], rate, switching_gain=0), v, (1, 2)),
        ),
        Result("Example 1, glitch", "peak_error", float(after_glitch.max())),
        Result("Example 1, model errors and noise", "best_hidden_nrmse", min(wrong)),
        Result("Example 1, model errors and noise", "worst_hidden_nrmse", max(wrong)),
    ]
    return v[: rate // 3, 2], found.velocities[: rate // 3, 2]


def _example_2(seed: int, results: list[Result]) -> tuple[Array, Array]:
    rate, plant = 4000, examples.coupled_oscillator()
    v = _truth(plant, examples.OSCILLATOR_FORCE, 60, rate).velocities
    late = v[2 * rate :]
    bled = _observe(plant, late[:, 1], rate, bleed=0.3)
    shake = (
        0.03 * abs(np.diff(v[:, 1])).max() * np.random.default_rng(seed).uniform(-1, 1, len(late))
    )
    noisy = late[:, 1] + np.cumsum(shake) - np.cumsum(shake).mean()
    wrong = [
        _hidden_error(
            _observe(examples.coupled_oscillator(*scales), noisy, rate, bleed=1, bleed_cutoff=3),
            late,
            [0],
        )
        for scales in MODEL_ERRORS
    ]
    for case, error in (
        (
            "from rest, the paper's p = 1",
            _hidden_error(_observe(plant, v[:, 1], rate, switching_gain=1), v, [0]),
        ),
        ("from rest", _hidden_error(_observe(plant, v[:, 1], rate), v, [0])),
        ("late start", _hidden_error(_observe(plant, late[:, 1], rate), late, [0])),
        ("late start, bleed", _hidden_error(bled, late, [0])),
        ("model errors and noise, at best", min(wrong)),
        ("model errors and noise, at worst", max(wrong)),
    ):
        results.append(Result(f"Example 2, {case}", "hidden_nrmse", error))
    return late[: 12 * rate, 0], bled.velocities[: 12 * rate, 0]


def run(seed: int) -> Outcome:
    results: list[Result] = []
    first, second = _example_1(results), _example_2(seed, results)

    def draw(figure: Figure) -> None:
        shown = (("Example 1: the top mass", 1 / 3, first), ("Example 2, late start", 12, second))
        for axes, (title, seconds, (truth, found)) in zip(figure.subplots(2), shown, strict=True):
            figures.compare(
                axes, np.linspace(0, seconds, len(truth)), truth, found, "Velocity (m/s)"
            )
            axes.set(title=title, xlabel="Time since the observer started (s)")
            axes.legend(loc="lower right")

    return Outcome(results, draw)
