"""The POD observer on the thermoacoustic duct, and on the brass paper's pipe."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from embouchure.arrays import Array
from embouchure.dsp.metrics import nrmse
from embouchure.experiments.outcome import Outcome, Result
from embouchure.files import figures
from embouchure.observers import DelayOperator, PodObserver, RationalFit, duct, l2_gain, pipe_field
from embouchure.preset_library import load_preset

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SETTLED = 50 * duct.RATE


def _duct(seed: int, results: list[Result]) -> tuple[Array, dict[str, Array]]:
    measured, control, *middle = duct.plant(seed).run(np.zeros((0, 400 * duct.RATE)))
    truth, estimates = np.transpose(middle), dict[str, Array]()
    for case, basis, noise in (
        ("ε = 0.05, the paper's gain", duct.basis(0.05), None),
        ("20 modes, r = 0.003", duct.basis(modes=20), 0.003),
    ):
        model, delayed = duct.reduced(basis)
        gain = l2_gain(model.a, model.b, model.c, sensor_noise=noise)
        results.append(Result(case, "modes", len(basis), None if noise else 6))
        results.append(Result(case, "gamma", gain.gamma, None if noise else 0.2))
        results.append(Result(case, "least_gamma", gain.least_gamma))
        operators: dict[str, DelayOperator | RationalFit] = {
            "": delayed,
            "_rational_delay": delayed.rational(12, 20),
            "_delay_ignored": DelayOperator(delayed.weights, 0 * delayed.delays),
        }
        for suffix, operator in operators.items():
            observer = PodObserver(model, gain, duct.RATE, operator)
            found = observer.process(measured, control).field(duct.MIDDLE)
            estimates.setdefault(case, found)
            for column, name in enumerate("p" if suffix else "pu"):
                error = nrmse(found[_SETTLED:, column], truth[_SETTLED:, column])
                results.append(Result(case, f"{name}_nrmse{suffix}", error))
    return truth, estimates


def _bore(seed: int, results: list[Result]) -> None:
    settings, rng = load_preset("paper").settings, np.random.default_rng(seed)
    model, gain = pipe_field.design_for(settings)
    places, rate = np.append(pipe_field.PROBE, np.linspace(0, 1, 101)), 48000 / 340
    for case, notes in (("resonant", (85, 255, 425)), ("off resonance", (106, 170, 300))):
        errors = []
        for hertz in notes:
            omega, times = 2 * np.pi * hertz / 340, np.arange(9000) / rate
            probe, *field = pipe_field.steady_waves(
                settings["brass.reflection"], omega, places, times
            ).sum(0)
            measured = probe + 0.01 * probe.std() * rng.normal(size=len(probe))
            found = PodObserver(model, gain, rate).process(measured).field()[6000:]
            errors.append(
                nrmse(pipe_field.pressure_at(places[1:]) @ found.T, np.array(field)[:, 6000:])
            )
        results.append(
            Result(f"Bore, {settings['bore.modes']} modes, {case}", "field_nrmse", max(errors))
        )


def run(seed: int) -> Outcome:
    results: list[Result] = []
    truth, estimates = _duct(seed, results)
    _bore(seed, results)

    def draw(figure: Figure) -> None:
        view = slice(_SETTLED, _SETTLED + 12 * duct.RATE)
        time = np.arange(view.start, view.stop) / duct.RATE
        grid = figure.subplots(2, 2, sharex=True, sharey="row")
        for column, (case, found) in zip(grid.T, estimates.items(), strict=True):
            for k, name in enumerate("pu"):
                figures.compare(
                    column[k], time, truth[view, k], found[view, k], f"{name} at x = 0.5"
                )
            column[0].set_title(case)
            column[0].legend(loc="upper right")
            column[1].set_xlabel("Time")

    return Outcome(results, draw)
