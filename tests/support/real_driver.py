"""A driver with what real ones have, in shapes unlike the model's, by Runge and Kutta."""

import numpy as np
import soxr
from scipy.signal import butter, sosfilt

from support.plant import compiled

RATE = 48000
LINEAR = {"re": 6.1, "le": 0.45e-3, "bl": 7.5, "mms": 0.016, "kms": 1300, "rms": 1.6}
EFFECTS = {
    "bl1": -25,
    "bl2": 9e3,
    "k1": 45,
    "k2": 2.2e4,
    "swing": 0.35,
    "eddy_r": 2.5,
    "eddy_l": 0.5e-3,
    "creep_k": 160,
    "creep_r": 3,
    "box": 2000,
    "vent": 42,
}
NONLINEAR = ("bl1", "bl2", "k1", "k2", "swing")


def run(volts, effects=tuple(EFFECTS), **changes):
    """The current, and the acceleration of the air that it moves."""
    values = {
        **LINEAR,
        **{name: value * (name in effects) for name, value in EFFECTS.items()},
        **changes,
    }
    fine = soxr.resample(np.pad(volts, (0, 64)), 1, 8, "VHQ")
    results = np.zeros((2, len(volts)))
    arrays = (np.array(list(values.values()), float), fine, results)
    compiled("real_driver").run(*(each.ctypes for each in arrays), len(volts))
    return results


def noise(seconds=1.0, volts=9, seed=0):
    """Pink, from 15 Hz to 2 kHz."""
    count = round(seconds * RATE)
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=count))
    pink = sosfilt(
        butter(4, (15, 2000), "band", fs=RATE, output="sos"),
        np.fft.irfft(white / np.sqrt(np.arange(len(white)) + 1)),
    )
    return volts * pink / pink.std()
