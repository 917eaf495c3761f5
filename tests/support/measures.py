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
    k += np.argmax(power[k : round(1.3 * k) + 1])  # a living note's lowest line may be a sideband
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


def track(signal, rate, window=0.04, hop=0.01):
    """Pitch (0 if none) and level by frame, from the normalised difference function."""
    width, lags = round(window * rate), np.arange(1, rate // 130)
    frames = []
    for start in range(0, len(signal) - width - len(lags), round(hop * rate)):
        piece = signal[start : start + width + len(lags)]
        energy = np.cumsum(np.append(0, piece**2))
        products = np.correlate(piece, piece[:width], "valid")[1:]
        d = energy[width] + energy[lags + width] - energy[lags] - 2 * products
        n = d * lags / np.maximum(np.cumsum(d), 1e-20)
        dips = 1 + np.flatnonzero((n[1:-1] < 0.15) & (n[1:-1] < n[:-2]) & (n[1:-1] <= n[2:]))
        pitch = 0
        for k in dips[:1]:
            pitch = rate / (
                lags[k] + 0.5 * (d[k - 1] - d[k + 1]) / (d[k - 1] - 2 * d[k] + d[k + 1])
            )
        frames.append((pitch, rms(piece[:width])))
    return np.transpose(frames)
