"""Measures of sound that owe nothing to the product."""

import importlib.util
from pathlib import Path

import numpy as np

SHARED = Path(__file__).resolve().parents[3] / "shared"
DATA = SHARED / "data"


def reference_tool():
    """The module that defines timbre distance, from the folder beside the checkout."""
    spec = importlib.util.spec_from_file_location("measure", SHARED / "tools" / "measure.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def hertz(note):
    return 440 * 2 ** ((note - 69) / 12)


def rms(signal):
    return float(np.sqrt(np.mean(np.square(signal))))


def decibels(ratio):
    return 20 * np.log10(np.maximum(ratio, 1e-30))


def nrmse(estimate, truth):
    return rms(estimate - truth) / truth.std()


def spectrum(signal, rate):
    window = np.kaiser(len(signal), 12)
    power = abs(np.fft.rfft((signal - signal.mean()) * window, 4 * len(signal))) ** 2
    return np.fft.rfftfreq(4 * len(signal), 1 / rate), power


def frequency(signal, rate):
    """The lowest spectral line within 30 dB of the strongest, so a subharmonic would count."""
    bins, power = spectrum(signal, rate)
    inner = power[1:-1]
    lines = (inner > power[:-2]) & (inner >= power[2:]) & (inner > 1e-3 * power.max())
    k = 1 + np.argmax(lines & (bins[1:-1] > 20))
    a, b, c = np.log(power[k - 1 : k + 2])
    return bins[1] * (k + 0.5 * (a - c) / (a - 2 * b + c))


def cents(signal, rate, note):
    return 1200 * np.log2(frequency(signal, rate) / hertz(note))


def centroid(signal, rate):
    bins, power = spectrum(signal, rate)
    return bins @ power / power.sum()


def inharmonic_db(signal, rate):
    """The power between the harmonics, over all the power."""
    bins, power = spectrum(signal, rate)
    pitch = frequency(signal, rate)
    apart = abs(bins - pitch * np.rint(bins / pitch)) > 8 * rate / len(signal)
    return 10 * np.log10(power[apart].sum() / power.sum())


def envelope(signal, width):
    return np.sqrt(np.maximum(np.convolve(signal**2, np.ones(width) / width)[: len(signal)], 0))


def roughness(signal):
    """The largest third difference: a click stands far above a smooth tone in it."""
    return abs(np.diff(signal, 3)).max()


def best_correlation(a, b, most_lag):
    from scipy.signal import correlate

    a, b = a - a.mean(), b - b.mean()
    products = correlate(a, b)[len(b) - 1 - most_lag : len(b) + most_lag]
    return products.max() / np.sqrt((a @ a) * (b @ b))
