"""How long the fits take, start-up aside, and how near they come."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from common import measures, report, speaker
from rivals import Rival

import embouchure as em
from embouchure.experiments import em as rlc
from embouchure.fitting.reading import read_measurement
from embouchure.fitting.result import Fit

RATE = 48000
stk = Rival("stk")


def timed(what: str, run: Callable[[], Fit], most: float | None = None) -> tuple[Fit, float]:
    times = []
    for _ in range(3):
        stk(100)
        started = time.perf_counter()
        fit = run()
        times.append(time.perf_counter() - started)
    report(what, float(np.median(times)), "s", most)
    return fit, float(np.median(times))


def worst(what: str, fit: Fit, true: dict[str, float], most: float) -> None:
    errors = [fit.parameters[name].value / value - 1 for name, value in true.items()]
    report(f"  {what}", 100 * np.abs(errors).max(), "%", most)


def loudspeaker(seconds: int, top: float, over: int = 1) -> Callable[[], Fit]:
    voltage = speaker.pink(seconds * RATE, RATE, top, 1)
    current = speaker.runge_kutta(voltage, RATE, over=over)[0]
    noise = 0.01 * np.random.default_rng(0).normal(size=len(current))
    return partial(
        em.fit, em.Record(voltage, current + noise, RATE), "loudspeaker", fix={"bl": 7.01}
    )


def simulated() -> None:
    true = {name: value for name, value in speaker.TRUE.items() if name != "bl_offset"}
    fit, once = timed("A loudspeaker, from 1 s up to 2 kHz", loudspeaker(1, 2000), 2)
    worst("its worst value", fit, true, 1)
    tenfold = timed("The same from 10 s", loudspeaker(10, 2000))[1]
    report("  over the first", tenfold / once, "×")
    fit, _ = timed("The same from 1 s up to 20 kHz", loudspeaker(1, 20000, 4))
    worst("its worst value", fit, true, 1)
    by_em = partial(em.fit, rlc.record(0), "rlc", method="em", start=rlc.START, steps=1)
    worst(
        "its worst value", timed("The RLC circuit by EM, from 30% off", by_em, 3)[0], rlc.TRUE, 1.5
    )


def silverbox() -> None:
    whole = read_measurement(measures.DATA / "silverbox" / "SNLS80mV.mat", 1e7 / 2**14)
    training = partial(em.fit, whole, "duffing", samples=slice(40650, 105712), validate=whole)
    for title, refine, most, targets in (
        ("Silverbox", False, 5, (0.35, 0.42, 0.35)),
        ("Silverbox with --refine", True, None, (0.289, 0.334, 0.257)),
    ):
        run = partial(training, refine=refine)
        arrow, _ = timed(title, partial(run, validate_samples=slice(100, 40575)), most)
        errors = {
            "multisine": run(validate_samples=slice(105712, 127400)).validation_rmse,
            "arrow": arrow.validation_rmse,
            "arrow without extrapolation": measures.rms(arrow.errors[1][1][50:32000]),
        }
        for (name, error), target in zip(errors.items(), targets, strict=True):
            report(f"  {name}", 1e3 * error, "mV", target)


def impedance() -> None:
    curves = [measures.DATA / "impedance" / f"L16RNX_{mass}g.zma" for mass in ("0", "8.017")]
    fit, _ = timed("L16RNX", partial(em.fit, curves, "loudspeaker", added_mass=[0, 8.017e-3]))
    report("  RMS error", 100 * fit.relative_error, "%", 4)
    report("  largest error", 100 * fit.worst_error, "%")
    worst("Bl against its authors'", fit, {"bl": 7.009}, 2)
    worst("Mms against its authors'", fit, {"mms": 14.896e-3}, 5)


if __name__ == "__main__":
    simulated()
    if measures.DATA.is_dir():
        silverbox()
        impedance()
    else:
        print(f"The measurements are not at {measures.DATA}, so their fits are left out.")
    report("STK's Brass, meanwhile", stk.cost, "ns a sample")
