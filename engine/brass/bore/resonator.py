"""A bore's input impedance as a passive sum of modes, and how that is fitted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from embouchure.arrays import Array, Spectrum
from embouchure.dsp.vector_fitting import partial_fractions, relocate, stacked, triangle

MOST_MODES = 64


@dataclass(frozen=True)
class Resonance:
    """A peak of the impedance: its frequency, its height in Pa·s/m³, and its Q."""

    hertz: float
    magnitude: float
    quality: float


@dataclass(frozen=True)
class Resonator:
    """Z(s) = resistance + Σ C/(s − pole) + the conjugate terms, in Pa·s/m³.

    `modes` has a row for each: the pole's hertz and decay rate, and C's real and imaginary parts.
    """

    modes: Array
    resistance: float

    @property
    def poles(self) -> Spectrum:
        return np.asarray(2j * np.pi * self.modes[:, 0] - self.modes[:, 1])

    def impedance(self, hertz: Array) -> Spectrum:
        s, residues = 2j * np.pi * hertz[:, None], self.modes[:, 2] + 1j * self.modes[:, 3]
        terms = residues / (s - self.poles) + residues.conj() / (s - self.poles.conj())
        return np.asarray(self.resistance + terms.sum(axis=1))

    @cached_property
    def least_resistance(self) -> float:
        """The least real part of the impedance. A passive one's is not negative."""
        hertz = _telling_frequencies(self.poles)
        for _ in range(3):  # each round looks closer at the lowest dips
            real = self.impedance(hertz).real
            dips = 1 + np.flatnonzero((real[1:-1] <= real[:-2]) & (real[1:-1] <= real[2:]))
            dips = dips[np.argsort(real[dips])[:20]]
            hertz = np.unique([*np.linspace(hertz[dips - 1], hertz[dips + 1], 21).ravel(), 0, 1e9])
        return min(float(real.min()), self.resistance)

    def resonances(self, top: float) -> list[Resonance]:
        hertz = np.geomspace(10, top, 6000)
        levels = np.log(abs(self.impedance(hertz)))
        found = []
        clear = peaks(levels, 0.2)
        # Among clear peaks a faint one is noise. Above them it is a peak that the bell has worn down.
        for k in [*clear, *(k for k in peaks(levels, 0.01) if k > clear.max(initial=0))]:
            before, middle, after = levels[k - 1 : k + 2]
            centre = hertz[k] * (hertz[1] / hertz[0]) ** (
                (before - after) / (before - 2 * middle + after) / 2
            )
            # The pole that does most there gives the width.
            reach = np.hypot(*self.modes[:, 2:].T) / abs(2j * np.pi * centre - self.poles) ** 3
            size = abs(self.impedance(np.array([centre]))[0])
            quality = np.pi * centre / self.modes[reach.argmax(), 1]
            found.append(Resonance(float(centre), float(size), float(quality)))
        return found


def peaks(levels: Array, prominence: float) -> NDArray[np.int_]:
    """The places of the maxima that stand this far above the valleys on both sides."""
    found, high, low, rising = [], 0, float(levels[0]), False
    values = levels.tolist()
    for k, level in enumerate(values):
        if not rising:
            low = min(low, level)
            rising, high = level > low + prominence, k
        elif level > values[high]:
            high = k
        elif level < values[high] - prominence:
            found.append(high)
            rising, low = False, level
    return np.array(found, int)


def _telling_frequencies(poles: Spectrum) -> Array:
    """Hertz that follow each mode round its circle, and cover the rest evenly by octaves."""
    around = poles.imag[:, None] + poles.real[:, None] * np.tan(np.linspace(-1.5, 1.5, 31))
    return np.unique([0, *abs(around.ravel()) / (2 * np.pi), *np.geomspace(0.1, 1e7, 700)])


def fit_resonator(
    hertz: Array,
    impedance: Spectrum,
    errors: Array,
    starts: Array,
    count: int,
    by_magnitude: bool = False,
) -> Resonator:
    """`errors` are those expected of each point, and `starts` the hertz of the peaks.

    With `by_magnitude`, the last rounds take the fit's own phase, so that a poor one moves no peak.
    """
    s, unit = 2j * np.pi * hertz, float(abs(impedance).max())
    starts = starts[: count - 8]
    rest = np.geomspace(1.05 * starts[-1], 1.1 * max(hertz[-1], starts[-1]), count - len(starts))
    poles: Spectrum = 2 * np.pi * np.concatenate([starts * (1j - 0.02), rest * (1j - 0.05)])
    # No mode can be narrower than the spacing of the points that show it.
    spacing = np.gradient(hertz)
    trust = 1.0  # in the phase
    for done in range(9 if by_magnitude else 6):
        # Turned by the curve's phase, an equation's real part is about the magnitude.
        weights = np.exp(-1j * np.angle(impedance)) / errors
        if by_magnitude and done > 3:
            terms, trust = partial_fractions(poles, s) * unit * 1e3, 0.2
            rows, wanted = stacked(terms * weights[:, None], trust), stacked(impedance * weights)
            phase = np.angle(terms @ np.linalg.lstsq(rows, wanted, 1e-11)[0]).clip(-1.55, 1.55)
            impedance, weights = abs(impedance) * np.exp(1j * phase), np.exp(-1j * phase) / errors
        poles = relocate(poles, s, impedance[:, None] / unit, unit * weights, trust)
        narrowest = np.pi * np.interp(poles.imag / (2 * np.pi), hertz, spacing)
        poles = -np.maximum(-poles.real, np.maximum(narrowest, poles.imag / 200)) + 1j * poles.imag
        # Far above the data a pole only adds a slope, and a lower one does that without aliasing.
        poles = poles / np.maximum(abs(poles) / (2 * np.pi * max(2 * hertz[-1], 9e3)), 1)
    poles = poles[np.lexsort((poles.real, poles.imag))][-MOST_MODES:]
    floor = 0.002 * float(np.median(abs(impedance)))
    values = iter(_passive_residues(poles, s, impedance, weights, trust, floor))
    modes = np.array(
        [
            [
                p.imag / (2 * np.pi),
                -p.real,
                *((next(values), next(values)) if p.imag else (next(values) / 2, 0)),
            ]
            for p in poles
        ]
    )
    fitted = Resonator(modes, next(values))
    return Resonator(modes, fitted.resistance + max(0.0, floor / 2 - fitted.least_resistance))


def _passive_residues(
    poles: Spectrum, s: Spectrum, impedance: Spectrum, weights: Spectrum, trust: float, floor: float
) -> list[float]:
    """Least squares, in which a real part that falls below the floor is held there by a stiff spring."""
    terms = stacked(partial_fractions(poles, s) * weights[:, None], trust)
    scales = np.linalg.norm(terms, axis=0)
    # A faint ridge keeps poles that nearly coincide from cancelling with huge residues.
    rows = np.vstack([terms / scales, 1e-5 * np.eye(len(scales))])
    wanted = np.append(stacked(impedance * weights), 0 * scales)
    reduced = triangle(np.column_stack([rows, wanted]))[:-1]
    checks = partial_fractions(poles, 2j * np.pi * _telling_frequencies(poles)).real / scales
    held = np.zeros(len(checks), bool)
    for _ in range(30):
        springs = np.column_stack([checks[held], np.full(held.sum(), floor)]) / floor
        system = triangle(np.vstack([reduced, 3 * springs]))[: len(scales)]
        values = np.linalg.solve(system[:, :-1], system[:, -1])
        real = checks @ values
        dips = (real < 0.5 * floor) & (real <= np.roll(real, 1)) & (real <= np.roll(real, -1))
        if not (dips & ~held).any():
            break
        held |= dips
    return list((values / scales).tolist())
