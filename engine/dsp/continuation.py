"""Carrying a signal on past its end."""

import numpy as np

from embouchure.arrays import Array


def continuation(signals: Array, frames: int) -> Array:
    """Repeats the stretch that follows the earlier place most like the end. A row is a channel."""
    first, width = signals[0], signals.shape[1] // 8
    if width < 8:
        return np.zeros((len(signals), frames))
    end, earlier = first[-width:], first[-5 * width : -width // 8 - 1]
    energies = np.convolve(earlier**2, np.ones(width), "valid")
    misses = energies - 2 * np.correlate(earlier, end)
    period = 4 * width - int(misses.argmin())
    return np.asarray(signals[:, np.arange(frames) % period - period])
