"""How the second input differs from the first, in gain and in delay.

The current is the small difference of the two, so a mismatch of 1% can put a driver's peak 5% out.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from embouchure.arrays import Array, Spectrum
from embouchure.dsp.metrics import rms
from embouchure.errors import EmbouchureError
from embouchure.fitting import models
from embouchure.fitting.data import Curve
from embouchure.fitting.solver import Solver, Unknown, Values
from embouchure.fitting.start import starting_values


@dataclass(frozen=True)
class Mismatch:
    """`source` is "unplugged" for a run with no driver; else "driver" if the delay was found, or "none"."""

    gain: float = 1.0
    delay: float = 0.0  # s
    source: str = "none"

    def undone(self, second: Array, rate: float) -> Array:
        size = len(second) + 4096
        turn = np.exp(2j * np.pi * np.fft.rfftfreq(size, 1 / rate) * self.delay)
        return np.fft.irfft(np.fft.rfft(second, size) * turn, size)[: len(second)] / self.gain


def lag_of(later: Array, earlier: Array) -> tuple[int, float]:
    """In samples, and how much of `later` the other explains at that lag."""
    size = len(later) + len(earlier)
    products = np.fft.irfft(np.fft.rfft(later, size) * np.fft.rfft(earlier, size).conj(), size)
    best = int(abs(products).argmax())
    share = abs(products[best]) / (np.linalg.norm(later) * np.linalg.norm(earlier) + 1e-300)
    return best - size * (best >= len(later)), float(share)


def find_mismatch(first: Array, second: Array, rate: int, ohms: float) -> Mismatch:
    """From a wide sweep on both sides of the resistor."""
    given, taken = np.fft.rfft(first), np.fft.rfft(second)
    lines = np.fft.rfftfreq(len(first), 1 / rate)
    edges = np.unique(np.searchsorted(lines, np.geomspace(25, min(6000, 0.2 * rate), 300)))
    power = np.add.reduceat(abs(given) ** 2, edges)[:-1]
    hertz = np.add.reduceat(abs(given) ** 2 * lines, edges)[:-1] / power
    ratio = np.add.reduceat(taken * given.conj(), edges)[:-1] / power
    delay = -np.polyfit(2 * np.pi * hertz[-25:], np.unwrap(np.angle(ratio[-25:])), 1)[0]
    level = ratio * np.exp(2j * np.pi * hertz * delay)
    if rms(level - level.mean()) < 0.004 and abs(level.mean() - 1) < 0.3:
        return Mismatch(float(level.mean().real), float(delay), "unplugged")
    found = Mismatch()
    with suppress(EmbouchureError):
        found = _by_the_driver(hertz, ratio, ohms, float(delay), rate)
    return found


def _by_the_driver(hertz: Array, ratio: Spectrum, ohms: float, delay: float, rate: int) -> Mismatch:
    """No coil looks like a delay, so that can be found. A gain looks just like a loss in the coil."""

    def residuals(values: Values) -> list[Array]:
        impedance = models.impedance("loudspeaker", values, 0, hertz)
        late = np.exp(-2j * np.pi * hertz * values["lag"])
        return [np.asarray(ratio - late * impedance / (impedance + ohms)).view(float)]

    level = (ratio * np.exp(2j * np.pi * hertz * delay))[hertz < 3000]
    values = starting_values(
        "loudspeaker", [Curve(hertz[: len(level)], ohms * level / (1 - level))], {}
    )
    values |= {"lag": delay, "eddy1_r": 2e3 * values["le"], "eddy1_l": values["le"] / 4}
    names = ("re", "le", "mms", "kms", "rms", "eddy1_r", "eddy1_l")
    unknowns = [
        *(Unknown(name, 1e-9, 1e9) for name in names),
        Unknown("lag", -0.01, 0.01, 1 / rate),
    ]
    lag = Solver(residuals, values, unknowns).run(0.1).values["lag"]
    # Converters that share a clock are apart by half samples, if at all.
    return Mismatch(1.0, round(2 * rate * lag) / (2 * rate), "driver")
