"""Test signals that several experiments use."""

import numpy as np

from embouchure.arrays import Array


def band_noise(frames: int, rate: float, low: float, high: float, rms: float, seed: int) -> Array:
    hertz = np.fft.rfftfreq(frames, 1 / rate)
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(hertz))
    noise = np.fft.irfft(np.exp(1j * phases) * ((hertz >= low) & (hertz <= high)), frames)
    return np.asarray(rms * noise / noise.std())
