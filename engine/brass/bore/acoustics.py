"""Sound in a bore, by transfer matrices over short slices with wall losses and an unflanged end."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from embouchure.arrays import Array, Spectrum

_MOST_SLICES = 600


@dataclass(frozen=True)
class Air:
    """Room air of 50% humidity, in SI units."""

    density: float
    speed: float
    viscosity: float

    @classmethod
    def at(cls, celsius: float) -> "Air":
        kelvin = 273.15 + celsius
        vapour = (
            0.5 * 611 * np.exp(17.27 * celsius / (celsius + 237.3)) / 101325
        )  # of the molecules
        return cls(
            353.0 / kelvin * (1 - 0.378 * vapour),
            331.45 * np.sqrt(kelvin / 273.15) * (1 + 0.16 * vapour),
            1.72e-5 * (kelvin / 273.15) ** 0.77,
        )

    def impedance(self, radius: float) -> float:
        """Zc, that of an endless cylinder."""
        return self.density * self.speed / (np.pi * radius**2)


def simplified(profile: Array, tolerance: float = 0.004) -> Array:
    """The few rows of (x, r) between which straight lines stay within this share of each radius."""
    x, r = profile.T

    @cache
    def furthest(first: int, last: int) -> tuple[int, float]:
        inner = slice(first + 1, last)
        misses = abs(np.interp(x[inner], x[[first, last]], r[[first, last]]) / r[inner] - 1)
        return first + 1 + int(misses.argmax()), float(misses.max())

    while True:
        kept, spans = {0, len(x) - 1}, [(0, len(x) - 1)]
        # Followed to its end, a jagged profile would take the square of its length.
        while spans and len(kept) <= _MOST_SLICES // 2:
            first, last = spans.pop()
            if last - first > 1:
                worst, miss = furthest(first, last)
                if miss > tolerance:
                    kept.add(worst)
                    spans += [(first, worst), (worst, last)]
        if len(kept) <= _MOST_SLICES // 2:
            return np.asarray(profile[sorted(kept)])
        tolerance *= 1.5


def _slices(profile: Array) -> list[tuple[float, float, float]]:
    """Each is a length and its two radii, which differ by a few percent at most."""
    lengths, flares = np.diff(profile[:, 0]), abs(np.diff(np.log(profile[:, 1])))
    step = max(0.04, flares.sum() / _MOST_SLICES)
    slices: list[tuple[float, float, float]] = []
    for length, flare, first, last in zip(
        lengths, flares, profile[:-1, 1], profile[1:, 1], strict=True
    ):
        count = int(max(flare / step, min(length / 0.015, 100 * flare))) + 1
        radii = np.geomspace(first, last, count + 1)
        shares = np.diff(radii) / (last - first) if flare > 1e-9 else np.full(count, 1 / count)
        slices += zip(length * shares, radii[:-1], radii[1:], strict=True) if length > 1e-12 else []
    return slices


def from_the_bell(profile: Array, hertz: Array, celsius: float) -> tuple[Spectrum, Spectrum]:
    """Pressure and flow at the lips, for each pascal of sound at 1 m from the bell.

    Their ratio is the input impedance. The sound's travel to that point is left out.
    """
    air, s = Air.at(celsius), 2j * np.pi * hertz
    bell = float(profile[-1, 1])
    flow: Spectrum = 4 * np.pi / (air.density * s)
    ka = s * bell / air.speed
    pressure = flow * air.impedance(bell) * ka / (1 / 0.6133 + 0.25 / 0.6133**2 * ka)
    layer = np.sqrt(air.viscosity / (air.density * s))  # the viscous one's thickness, turned by 45°
    for length, near, far in reversed(_slices(profile)):
        # With a cone's own inertance and volume, the error falls as the square of its length.
        wall = 2 * layer / np.sqrt(near * far)
        series = s * (air.density * length / (np.pi * near * far)) * (1 + wall + 0.75 * wall**2)
        volume = np.pi * length * (near**2 + near * far + far**2) / 3
        # Heat goes to the wall through a layer 1/√0.71 as thick, and γ − 1 is 0.402.
        shunt = s * (volume / (air.density * air.speed**2)) * (1 + 0.477 * wall - 0.141 * wall**2)
        turn = 1j * np.sqrt(-series * shunt)
        growth = np.exp(turn)
        cosh, sinhc = (growth + 1 / growth) / 2, (growth - 1 / growth) / (2 * turn)
        pressure, flow = (
            cosh * pressure + sinhc * series * flow,
            sinhc * shunt * pressure + cosh * flow,
        )
    return pressure, flow
