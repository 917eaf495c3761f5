"""Real drivers: makers' curves, and compensation of a plant that is integrated apart from ours."""

import time
import warnings

import numpy as np
from common import measures, real_driver, report
from scipy.signal import find_peaks

import embouchure as em
from embouchure.dsp.metrics import distortion

_CELL = ("eddy_r", "eddy_l")
PLANTS = {
    "Symmetric, with an eddy cell": ("bl2", "k2", *_CELL),
    "Lopsided, with Le(x) and creep": tuple(real_driver.EFFECTS)[:-2],
    "The same in a vented box": tuple(real_driver.EFFECTS),
    "Linear, in a vented box": tuple(real_driver.EFFECTS)[5:],
}


def curves() -> None:
    for path in sorted((measures.DATA / "drivers").glob("*.txt")):
        found = em.fit(path, "loudspeaker")
        given, errors = found.errors[0]
        tops, shapes = find_peaks(np.log(abs(given.impedance)), prominence=0.01)
        top = tops[shapes["prominences"].argmax()]
        near = abs(np.log(given.frequency / given.frequency[top])) < 0.5
        peak = abs(given.impedance - errors)[near].max() / abs(given.impedance[top])
        report(
            f"{path.stem}: resonance",
            100 * abs(found.derived["resonance"] / given.frequency[top] - 1),
            "% off",
            4,
        )
        report("  the peak's height", 100 * abs(peak - 1), "% off", 12)
        report("  RMS error", 100 * found.relative_error, "%", 3.5)


def plants() -> None:
    volts, noise = real_driver.noise(), np.random.default_rng(1).normal(0, 2e-3, (2, 48000))
    for name, effects in PLANTS.items():
        current = np.append(0, real_driver.run(volts, effects)[0][:-1])  # a sample late
        started = time.perf_counter()
        found = em.fit(
            em.Record(volts + 0.08 + noise[0], current + noise[1], 48000),
            "loudspeaker",
            fix={"bl": 7.5},
        )
        report(f"{name}: the fit", time.perf_counter() - started, "s", 3)
        for hertz, level in ((25, 7), (35, 12), (60, 14)):
            settings = {
                "signal.frequency": hertz,
                "signal.level": level / 100,
                "speaker.drive": 100,
                "compensator.enabled": True,
                "compensator.limit": 100,
            }
            states = em.render(found.preset, seconds=1.5, settings=settings).states
            before, after = (
                distortion(real_driver.run(signal, effects)[1][24000:], 48000, hertz)
                for signal in (100 * states["input"], states["coil_voltage"])
            )
            most = 100 * before / 8 if before > 0.005 else 0.5
            report(
                f"  THD of {level} V at {hertz} Hz, from {before:.1%} to",
                100 * after,
                "%",
                round(most, 2),
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", em.EmbouchureWarning)
    curves()
    plants()
