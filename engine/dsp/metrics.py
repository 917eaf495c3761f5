"""How estimates are scored against the truth."""

import math

import numpy as np

from embouchure.arrays import Array

LOCK_WINDOW = 0.01  # s
LOCK_ERROR = 0.1


def rms(signal: Array) -> float:
    return math.sqrt(float(np.mean(np.abs(signal) ** 2)))


def nrmse(estimate: Array, truth: Array) -> float:
    """The RMS error over the truth's standard deviation."""
    return float(np.sqrt(np.mean((estimate - truth) ** 2)) / max(truth.std(), 1e-300))


def running_error(estimate: Array, truth: Array, rate: float) -> Array:
    """The RMS error of the last 10 ms, over the standard deviation of the truth's later half."""
    width = max(1, round(LOCK_WINDOW * rate))
    sums = np.concatenate([np.zeros(width), np.cumsum((estimate - truth) ** 2)])
    counts = np.minimum(np.arange(1, len(truth) + 1), width)
    power = np.maximum(sums[width:] - sums[:-width], 0) / counts
    return np.asarray(np.sqrt(power) / max(truth[len(truth) // 2 :].std(), 1e-30))


def lock_time(error: Array, rate: float) -> float | None:
    """Seconds until a running error last falls below 0.1, or None if it ends above that."""
    above = np.flatnonzero(error >= LOCK_ERROR)
    if not len(above):
        return 0.0
    return None if above[-1] == len(error) - 1 else float(above[-1] + 1) / rate


def distortion(signal: Array, rate: float, hertz: float) -> float:
    """Total harmonic distortion: harmonics 2 to 10 over the fundamental, in amplitude."""
    time = np.arange(len(signal)) / rate
    turn = np.exp(-2j * np.pi * hertz * time)
    # A squared Hann window leaks so little that the record need not hold whole periods.
    line = (signal - signal.mean()) * np.hanning(len(signal)) ** 2 + 0j
    sizes = []
    for _ in range(min(10, int(rate / 2 / hertz))):
        line *= turn
        sizes.append(abs(line.sum()))
    return float(np.linalg.norm(sizes[1:]) / (sizes[0] + 1e-300)) if sizes else 0.0
