"""Test signals, with a peak of 1."""

import numpy as np

from embouchure.arrays import Array

# In Hz. A fit needs the band in which the cone moves, and some of the coil's.
LOWEST, HIGHEST = 12.0, 3000.0


def sweep(frames: int, rate: int, low: float = LOWEST, high: float = HIGHEST) -> Array:
    """Equal time for each octave."""
    octaves = np.geomspace(low, min(high, 0.45 * rate), frames)
    return _faded(np.sin(2 * np.pi * np.cumsum(octaves) / rate), rate)


def noise(frames: int, rate: int) -> Array:
    """Pink, and softly limited so that more of it fits under the peak."""
    hertz = np.fft.rfftfreq(frames, 1 / rate) + 1e-9
    shape = (hertz * (1 + (LOWEST / hertz) ** 8) * (1 + (1.5 * hertz / HIGHEST) ** 8)) ** -0.5
    lines = shape * np.exp(2j * np.pi * np.random.default_rng(0).random(len(hertz)))
    pink = np.fft.irfft(lines, frames)
    limited = np.fft.irfft(
        np.fft.rfft(np.tanh(pink / (2.5 * pink.std()))) * (hertz < 1.5 * HIGHEST), frames
    )
    return _faded(limited / abs(limited).max(), rate)


def _faded(signal: Array, rate: int) -> Array:
    ends = np.minimum(np.arange(len(signal)), np.arange(len(signal))[::-1])
    return np.asarray(signal * np.sin(np.pi / 2 * np.minimum(ends / (0.01 * rate), 1)) ** 2)
