"""The filters that undo a bore: from a sensor's signal to the pressure and the flow at the lips."""

from dataclasses import dataclass

import numpy as np

from embouchure.arrays import Array, Spectrum
from embouchure.brass.bore.acoustics import Air, from_the_bell
from embouchure.brass.bore.resonator import Resonator
from embouchure.kernels.brass.bore.estimator import (
    FILTER_HOP,
    FILTER_TUNINGS,
    LONGEST_PAST,
    LONGEST_WINDOW,
)

_TUNING_STEP = 0.007
_SIZE = 1 << 14


@dataclass(frozen=True)
class Inverse:
    """Lengths count samples after decimation. Each bank has a row of taps for each tuning."""

    rate: float
    decimation: int
    smoothing: Array  # the decimator's taps
    pressure: Array
    flow: Array
    lead: int  # by how much the filters must look ahead
    window: int
    past: int
    tuning_step: float
    density: float
    lowest: float  # Hz


def inverse(
    resonator: Resonator, profile: Array, at_bell: bool, celsius: float, rate: float
) -> Inverse:
    """The profile may have no rows if the sensor is in the mouthpiece."""
    # The first resonance is far from the harmonic series, and is not played.
    lowest, air = resonator.resonances(6000)[1].hertz, Air.at(celsius)
    decimation = max(1, round(rate / np.clip(90 * lowest, 9e3, 16e3)))
    slow = rate / decimation
    period = slow / lowest
    hertz = np.fft.rfftfreq(_SIZE, 1 / slow)
    band = _fade(hertz / lowest, 0.15, 0.95) * _fade(hertz / slow, 0.49, 0.42)
    tunings = np.exp(_TUNING_STEP * (np.arange(FILTER_TUNINGS) - FILTER_TUNINGS // 2))
    coarse = np.linspace(np.sqrt(5), np.sqrt(0.52 * slow), 3000) ** 2
    if len(profile):
        by_sound = from_the_bell(profile, coarse, celsius)
    else:
        by_sound = resonator.impedance(coarse), np.ones(len(coarse))

    def bank(response: Spectrum, lead: int, length: int) -> Array:
        return _taps(band * [np.interp(hertz * k, coarse, response) for k in tunings], lead, length)

    lead = round(2.5 * period)
    if at_bell:
        lead += round(profile[-1, 0] / air.speed * slow)
        pressure, flow = (bank(response, lead, 2 * lead) for response in by_sound)
    else:
        # The bore's inverse rings at the impedance's valleys.
        pressure = _taps(band[None], lead, 2 * lead)
        flow = bank(by_sound[1] / by_sound[0], lead, round(min(32 * period, 4000)))
    window = int(np.clip(5 * period, 2 * FILTER_HOP, LONGEST_WINDOW))
    past = int(min(window + 11 * period, LONGEST_PAST))
    places = np.arange(-8 * decimation, 8 * decimation + 1)
    smoothing = np.sinc(places / decimation) * np.kaiser(len(places), 5) / decimation
    return Inverse(
        slow,
        decimation,
        smoothing,
        pressure,
        flow,
        lead,
        window,
        past,
        _TUNING_STEP,
        air.density,
        lowest,
    )


def _fade(places: Array, silent: float, full: float) -> Array:
    return np.asarray(np.sin(np.pi / 2 * np.clip((places - silent) / (full - silent), 0, 1)) ** 2)


def _taps(responses: Spectrum, lead: int, length: int) -> Array:
    times = np.arange(-lead, length - lead + 1, dtype=float)
    taper = _fade(times, times[0], 0.7 * times[0]) * _fade(times, times[-1], 0.7 * times[-1])
    return np.asarray(np.roll(np.fft.irfft(responses), lead, axis=1)[:, : len(times)] * taper)


def radiation(profile: Array, celsius: float, rate: float, load: float) -> Array:
    """The taps from p + load·u at the lips to the sound at 1 m.

    A bore that is driven through a load like its own impedance hardly rings, so they are few.
    """
    hertz = np.arange(1, 2049) * min(rate / 4096, 6.0)
    pressure, flow = from_the_bell(profile, hertz, celsius)
    grid = np.fft.rfftfreq(4 * _SIZE, 1 / rate)
    response = np.interp(grid, hertz, 1 / (pressure + load * flow), left=0)
    length = round(rate * min(24 * profile[-1, 0] / Air.at(celsius).speed, 0.15))
    taps = np.fft.irfft(response * _fade(grid, hertz[-1], 0.7 * hertz[-1]))[:length]
    return np.asarray(taps * _fade(np.arange(length, dtype=float), length, 0.6 * length))
