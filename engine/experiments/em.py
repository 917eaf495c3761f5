"""Section 3.6 of Deschamps: the nonlinear RLC circuit's values by EM, from a start 30% off."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import numpy as np

from embouchure import phs
from embouchure.arrays import Array
from embouchure.experiments.outcome import Outcome, Result
from embouchure.files import figures
from embouchure.fitting import em
from embouchure.fitting.data import Record
from embouchure.fitting.fit import fit
from embouchure.fitting.pem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATE = 20_000
SAMPLES = 2000
TRUE = {"resistance": 20.0, "inductance": 0.02, "capacitance": 5e-6, "charge_scale": 5e-6}
START = {
    name: value * f for (name, value), f in zip(TRUE.items(), (1.3, 0.7, 1.3, 0.7), strict=True)
}


def _band_noise(low: float, high: float, seed: int) -> Array:
    """With an RMS of 1."""
    hertz = np.fft.rfftfreq(SAMPLES, 1 / RATE)
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(hertz))
    noise = np.fft.irfft(np.exp(1j * phases) * ((hertz >= low) & (hertz <= high)), SAMPLES)
    return np.asarray(noise / noise.std())


def record(seed: int) -> Record:
    voltage = _band_noise(50, 1200, seed)
    middles = (voltage[1:] + voltage[:-1]) / 2
    flux = phs.rlc(**TRUE).simulate(middles, RATE, input_noise=0.05, seed=seed).states[:, 0]
    current = np.concatenate([[0], flux / TRUE["inductance"]])
    return Record(
        voltage, current + 2e-4 * np.random.default_rng(seed + 1).normal(size=SAMPLES), RATE
    )


def run(seed: int) -> Outcome:
    data, path = record(seed), [START]
    started = time.perf_counter()
    problem = Problem("rlc", [data], {}, lambda: path.append(problem.values))
    problem.values |= START
    em.maximise(problem, 100, seed, alone=True)
    seconds = time.perf_counter() - started
    by_prediction = fit(data, "rlc", start=START, steps=1).parameters
    found = {
        "EM": problem.values,
        "Prediction error": {n: by_prediction[n].value or 0 for n in TRUE},
    }
    results = [
        Result(method, f"{name}_error", abs(values[name] / true - 1))
        for method, values in found.items()
        for name, true in TRUE.items()
    ]
    results.append(Result("EM", "seconds_per_iteration", seconds / (len(path) - 1), 3600.0))

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        colours = (figures.TRUTH, figures.ESTIMATE, figures.THIRD, figures.FOURTH)
        for (name, true), colour in zip(TRUE.items(), colours, strict=True):
            axes.plot([100 * (values[name] / true - 1) for values in path], colour, label=name)
        axes.set(xlabel="Iteration", ylabel="Error (%)", title="EM with 100 particles")
        axes.grid(alpha=0.3)
        axes.legend()

    return Outcome(results, draw)
