"""The port-Hamiltonian loudspeaker of Deschamps: its states, power balance and observers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from embouchure.dsp.metrics import distortion, nrmse
from embouchure.experiments.outcome import Outcome, Result
from embouchure.files import figures
from embouchure.phs.system import POWERS
from embouchure.recordings.render import render
from embouchure.recordings.take import Take

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOISE = {"signal.wave": "noise", "signal.level": 1.414, "cone.observer": "both"}


def _imbalance(take: Take) -> float:
    supplied, dissipated, stored = (take.states[tap.name] for tap in POWERS)
    return float(abs(supplied - dissipated - stored).max() / abs(supplied).max())


def run(seed: int) -> Outcome:
    def play(settings: dict[str, object]) -> Take:
        return render("loudspeaker", seconds=2, settings=settings, seed=seed)

    results = []
    sines = {}
    for hertz in (30, 50, 80):
        sine: dict[str, object] = {"signal.frequency": hertz, "signal.level": 1}
        case, sines[hertz] = f"10 V sine at {hertz} Hz", play(sine)
        straightened = play(sine | {"compensator.enabled": True})
        results += [
            Result(case, "power_imbalance", _imbalance(sines[hertz])),
            Result(case, "peak_position_m", float(abs(sines[hertz].states["cone_position"]).max())),
        ]
        for metric, take in (("thd", sines[hertz]), ("thd_compensated", straightened)):
            sound = take.states["speaker_sound"][take.rate :]
            results.append(Result(case, metric, distortion(sound, take.rate, hertz)))
    for case, heating in (("Pink noise", 0), ("Pink noise, Re 15% high", 38)):
        take = play({**_NOISE, "speaker.heating": heating})
        later = {name: signal[take.rate // 2 :] for name, signal in take.states.items()}
        results.append(Result(case, "power_imbalance", _imbalance(take)))
        for name, tap in (("ekf", "cone_position_est"), ("particles", "cone_position_particles")):
            error = nrmse(later[tap], later["cone_position"])
            results.append(Result(case, f"{name}_position_nrmse", error))

    def draw(figure: Figure) -> None:
        take = sines[30]
        states = {name: signal[: take.rate // 8] for name, signal in take.states.items()}
        time = 1e3 * np.arange(take.rate // 8) / take.rate
        *rows, power, miss = figure.subplots(5, sharex=True)
        for axes, name in zip(
            rows, ("coil_current", "cone_position", "cone_velocity"), strict=True
        ):
            scale, unit = figures.display_unit(take.taps[name].unit)
            label = f"{take.taps[name].label}\n({unit})"
            figures.compare(axes, time, scale * states[name], scale * states[f"{name}_est"], label)
        rows[0].legend(loc="upper right", ncols=2)
        for tap, colour in zip(
            POWERS, (figures.TRUTH, figures.ESTIMATE, figures.THIRD), strict=True
        ):
            power.plot(time, states[tap.name], color=colour, label=tap.label)
        power.set_ylabel("Power (W)")
        power.legend(loc="upper right", ncols=3)
        supplied, dissipated, stored = (states[tap.name] for tap in POWERS)
        miss.plot(time, supplied - dissipated - stored, color=figures.FOURTH, linewidth=0.5)
        miss.set(xlabel="Time (ms)", ylabel="Imbalance (W)")
        figure.suptitle("The loudspeaker under 10 V at 30 Hz")

    return Outcome(results, draw)
