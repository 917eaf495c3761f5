"""Section 3.5 of Deschamps: the charge of an RC circuit, by 100 and by 1,000 particles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from embouchure import phs
from embouchure.dsp.metrics import nrmse
from embouchure.experiments.outcome import Outcome, Result
from embouchure.files import figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATE = 10_000
STEPS = 120
# The paper gives no values. Its steps to convergence, read from its figures, are these.
_PAPER = {100: 100.0, 1000: 70.0}


def run(seed: int) -> Outcome:
    circuit = phs.rc(1e3, 3e-6)
    voltage = np.sin(2 * np.pi * 200 * np.arange(STEPS) / RATE)
    truth = circuit.simulate(
        voltage, RATE, start=[2e-6], input_noise=0.02, structure_noise=0.01, seed=seed
    )
    charge = truth.states[:, 0]
    current = truth.outputs[:, 0] + 5e-5 * np.random.default_rng(seed).normal(size=STEPS)
    results, estimates = [], {}
    for count, paper in _PAPER.items():
        estimates[count] = found = phs.particle_filter(
            circuit,
            voltage,
            current,
            RATE,
            sensor_noise=5e-5,
            input_noise=0.02,
            structure_noise=0.01,
            start_spread=3e-6,
            particles=count,
            seed=seed,
        )
        astray = np.flatnonzero(abs(found.filtered[:, 0] - charge) > 0.05 * charge.std())
        case = f"{count} particles"
        results += [
            Result(case, "filtered_nrmse", nrmse(found.filtered[30:, 0], charge[30:])),
            Result(case, "smoothed_nrmse", nrmse(found.smoothed[30:, 0], charge[30:])),
            Result(case, "steps_to_5_percent", float(astray.max(initial=-1) + 1), paper),
        ]

    def draw(figure: Figure) -> None:
        steps = np.arange(1.0, STEPS + 1)
        grid = figure.subplots(2, 2, sharex=True, sharey="row")
        for (top, bottom), (count, found) in zip(grid.T, estimates.items(), strict=True):
            figures.compare(top, steps, 1e6 * charge, 1e6 * found.filtered[:, 0], "Charge (µC)")
            top.set_title(f"{count} particles")
            for name, colour in (("filtered", figures.ESTIMATE), ("smoothed", figures.THIRD)):
                bottom.plot(steps, 1e6 * (getattr(found, name)[:, 0] - charge), colour, label=name)
            bottom.set(xlabel="Step", ylabel="Error (µC)")
            top.legend()
            bottom.legend()

    return Outcome(results, draw)
