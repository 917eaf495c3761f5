"""What a record's spectrum shows with no model: its response, its band, and a late channel."""

from dataclasses import replace

import numpy as np

from embouchure.arrays import Array, Spectrum
from embouchure.fitting.data import Curve, Measurement, Record


def tapered_spectrum(signal: Array, parts: int) -> Spectrum:
    """Without its mean, and faded in and out over the first and the last of so many parts."""
    size = len(signal)
    taper = np.minimum(1, parts * np.minimum(np.arange(size), np.arange(size)[::-1]) / size)
    return np.fft.rfft((signal - signal.mean()) * np.sin(np.pi / 2 * taper) ** 2)


def response(measurement: Measurement) -> tuple[Curve, Array]:
    """Input over output against frequency, and how far each point can be trusted."""
    if isinstance(measurement, Curve):
        return measurement, np.ones(len(measurement.frequency))
    size = len(measurement.input)
    given, taken = (tapered_spectrum(x, 20) for x in (measurement.input, measurement.output))
    edges = np.unique(np.geomspace(2, len(given) - 1, 250).astype(int))
    power = np.add.reduceat(abs(given) ** 2, edges)
    cross = np.add.reduceat(taken * given.conj(), edges)
    bins = np.add.reduceat(abs(given) ** 2 * np.arange(len(given)), edges) / (power + 1e-300)
    trust = np.sqrt(np.minimum(power / np.percentile(power, 90), 1))
    used = (trust > 0.05) & (cross != 0)
    return Curve(bins[used] * measurement.rate / size, power[used] / cross[used]), trust[used]


def bandwidth(record: Record, signal: Array | None = None, share: float = 0.99) -> float:
    """The frequency below which this share of the input's power lies, or of another signal's."""
    signal = record.input if signal is None else signal
    power = np.cumsum(abs(np.fft.rfft(signal - signal.mean())) ** 2)
    return float(np.searchsorted(power, share * power[-1]) * record.rate / len(record.input))


def aligned(record: Record) -> Record:
    """Without a lag between its channels that is too long for the fit to find."""
    if not (lag := _whole_delay(record)):
        return record
    early, late = record.part(slice(-abs(lag))), record.part(slice(abs(lag), None))
    voltage, current = (early, late) if lag > 0 else (late, early)
    return replace(current, input=voltage.input, lag=lag / record.rate)


def _whole_delay(record: Record) -> int:
    """The samples by which the current lags, if that is so many that no driver has such a phase."""
    given, taken = (np.fft.rfft(x - x.mean(), 2 * len(x)) for x in (record.input, record.output))
    cross = taken * given.conj()
    weights = np.minimum(abs(given) ** 2, np.percentile(abs(given) ** 2, 99) / 30)
    agreement = (
        np.fft.irfft(weights * cross / (abs(cross) + 1e-300)) * len(record.input) / weights.sum()
    )
    lags = np.arange(-(len(record.input) // 4), len(record.input) // 4)
    best = int(lags[agreement[lags].argmax()])
    far = abs(best) > 4 and agreement[best] > max(0.7, abs(agreement[0]) + 0.25)
    return best if far and agreement[best] > -agreement[lags].min() else 0
