"""Figures 1 to 3 of Haidar, Barbot and Rapaport."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from embouchure.arrays import Array
from embouchure.experiments.outcome import Outcome, Result
from embouchure.files import figures
from embouchure.observers import MultiObserver, examples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATE = 1000
SECONDS = 14
_SCORED = slice(2 * RATE, -2 * RATE)  # start-up, and the offline filter's other end, are left out
_DRAWS = 9


def run(seed: int) -> Outcome:
    from scipy.signal import butter, sosfiltfilt

    system = examples.circle()
    z, truth = system.simulate([0, 2], SECONDS, RATE)
    y, rng = z[:, 0], np.random.default_rng(seed)

    def noisy(share: float) -> list[Array]:
        return [y * (1 + share * rng.uniform(-1, 1, len(y))) for _ in range(_DRAWS)]

    low_pass = butter(4, 0.8, fs=RATE, output="sos")
    smoothed: list[Array] = [sosfiltfilt(low_pass, draw) for draw in noisy(0.5)]
    cases: list[tuple[str, list[Array], float | None, float]] = [
        ("Exact derivatives, ε = 0.001", [z], None, 1e-3),
        ("Exact derivatives, ε = 0.1", [z], None, 0.1),
        ("Differentiator, ε = 0.001", [y], 100, 1e-3),
        ("0.2% noise, ε = 0.1", noisy(0.002), 30, 0.1),
        ("50% noise, filtered, ε = 0.1", smoothed, 100, 0.1),
    ]
    results, shown = [], {}
    for case, draws, pole, epsilon in cases:
        found = {
            selector: [
                MultiObserver(system, RATE, epsilon=epsilon, pole=pole, selector=selector).process(
                    draw
                )
                for draw in draws
            ]
            for selector in ("paper", "fused")
        }
        estimates = {name: [each.estimate for each in runs] for name, runs in found.items()}
        if pole:
            estimates["inverse"] = [each.inverse for each in found["paper"]]
        shown[case] = {name: runs[0] for name, runs in estimates.items()}
        for name, runs in estimates.items():
            errors = abs(np.array(runs) - truth)[:, _SCORED]
            results += [
                Result(case, f"{name}_sup_error", float(np.median(errors.max(axis=1)))),
                Result(case, f"{name}_rms_error", float(np.median(np.sqrt(np.mean(errors**2, 1))))),
            ]

    def draw(figure: Figure) -> None:
        time = np.arange(len(truth))[_SCORED] / RATE
        colours = {"inverse": figures.NOISE, "paper": figures.THIRD, "fused": figures.ESTIMATE}
        grid = figure.subplots(len(shown), sharex=True)
        for axes, (case, estimates) in zip(grid, shown.items(), strict=True):
            axes.plot(time, truth[_SCORED], figures.TRUTH, linewidth=2.5, label="true", zorder=1.9)
            for name, colour in colours.items():
                if name in estimates:
                    depth = 1 if name == "inverse" else 2
                    axes.plot(
                        time, estimates[name][_SCORED], colour, lw=0.9, label=name, zorder=depth
                    )
            axes.set(ylim=(-3, 3), ylabel="x2")
            axes.set_title(case, fontsize="medium")
        grid[-1].set_xlabel("Time (s)")
        figure.legend(*grid[-1].get_legend_handles_labels(), loc="outside upper right", ncols=4)

    return Outcome(results, draw)
