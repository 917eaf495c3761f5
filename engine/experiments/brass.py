"""Figures 2 to 6 of d'Andréa-Novel, Coron and Hélie."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from embouchure.dsp.metrics import lock_time, nrmse, running_error
from embouchure.experiments.outcome import Outcome, Result
from embouchure.files import figures
from embouchure.recordings.render import render
from embouchure.recordings.take import Take

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WRONG = {"noise": 0.02, "alpha_error": 0.1, "pressure_error": 0.1, "omega_error": 1 / 1.1 - 1}
CASES: dict[str, dict[str, float]] = {
    "Figure 2": {"noise": 0.01},
    "Figure 3": {"noise": 0.01, "start_position": 5e-3, "start_velocity": 1},
    "Figure 4": {"noise": 0.04},
    "Figure 5": _WRONG,
    "Figure 6": {**_WRONG, "chi": 320},
}
SECONDS = 1.5
SETTLED = 0.5  # s


def _take(case: str, seed: int, **more: object) -> Take:
    settings = {f"observer.{key}": value for key, value in {**CASES[case], **more}.items()}
    return render("paper", seconds=SECONDS, settings=settings, seed=seed)


def _error(take: Take, name: str) -> float:
    steady = slice(round(SETTLED * take.rate), None)
    return nrmse(take.states[f"{name}_est"][steady], take.states[name][steady])


def run(seed: int) -> Outcome:
    takes = {case: _take(case, seed) for case in CASES}
    results = []
    for case, take in takes.items():
        lips = running_error(
            take.states["lip_position_est"], take.states["lip_position"], take.rate
        )
        delayed, kalman = _take(case, seed, delayed_gain=True), _take(case, seed, kind="kalman")
        results += [
            Result(case, "lip_position_nrmse", _error(take, "lip_position")),
            Result(case, "p_plus_nrmse", _error(take, "p_plus")),
            Result(case, "p_plus_nrmse_with_delayed_gain", _error(delayed, "p_plus")),
            Result(case, "lock_time_s", lock_time(lips, take.rate), 0.6 if "6" in case else None),
            Result(case, "kalman_lip_position_nrmse", _error(kalman, "lip_position")),
        ]

    def draw(figure: Figure) -> None:
        grid = figure.subplots(len(takes), 2, sharex=True)
        for (lips, wave), (case, take) in zip(grid, takes.items(), strict=True):
            states = {name: signal[: take.rate // 4] for name, signal in take.states.items()}
            time = 1e3 * np.arange(take.rate // 4) / take.rate
            measured = states["measured"] / (1 + take.preset.settings["brass.reflection"])
            wave.plot(time, measured / 1e3, color=figures.NOISE, linewidth=0.4, label="measured")
            for axes, name, scale, label in (
                (lips, "lip_position", 1e3, f"{case}\nξ (mm)"),
                (wave, "p_plus", 1e-3, "p⁺ (kPa)"),
            ):
                figures.compare(
                    axes, time, scale * states[name], scale * states[f"{name}_est"], label
                )
        for axes in grid[-1]:
            axes.set_xlabel("Time (ms)")
        figure.legend(*grid[0, 1].get_legend_handles_labels(), loc="outside upper right", ncols=3)
        figure.suptitle("The paper's observer on the paper's instrument")

    return Outcome(results, draw)
