"""Measured input impedances: which form they are in, and how far each point can be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from embouchure.arrays import Array, Spectrum
from embouchure.brass.bore.resonator import peaks
from embouchure.errors import InputError, warn
from embouchure.files.tables.columns import Columns
from embouchure.files.tables.curves import names_a_curve, read_curve
from embouchure.files.tables.quantities import OHMS, impedance_parts, spelt

QUANTITIES = impedance_parts(
    OHMS | spelt("pas/m3", "pas/m³", "pasm-3", "kg/m4s", "kg/m4/s"), "Pa·s/m³"
)
HIGHEST = 6000.0  # Hz; beyond this no bore has a resonance that the lips feel
_POINTS = 1500
_PHASE_SLACK = 0.35  # rad


@dataclass(frozen=True)
class Measured:
    """The part of a curve that is not noise, thinned. `errors` are in the impedance's unit."""

    hertz: Array
    impedance: Spectrum
    errors: Array
    peaks: Array  # Hz


def read_measured(columns: Columns) -> Measured:
    if not names_a_curve(columns):
        _take_in_order(columns)
    in_degrees = (
        "phase" in columns.places and abs(columns.sheet.columns[columns.places["phase"]]).max() > 7
    )
    hertz, impedance = read_curve(columns, "deg" if in_degrees else "rad")
    hertz, unique = np.unique(hertz, return_index=True)
    impedance = impedance[unique]
    # Instruments write a token value where they did not measure, and fade in next to it.
    unmeasured = abs(impedance) < 1e-4 * np.median(abs(impedance))
    wanted = (hertz <= HIGHEST) & (np.convolve(unmeasured, np.ones(9))[4:-4] == 0)
    hertz, impedance = hertz[wanted], impedance[wanted]
    found = _cleaned(hertz, impedance) if len(hertz) >= 10 else None
    if found is None:
        sheet = columns.sheet
        raise InputError(
            f"{sheet.where(0)} and on: the curve has no peak, or too few, between 20 and {HIGHEST:g} Hz. "
            "A bore's impedance has several; check that the frequencies are in hertz."
        )
    phase = _minimum_phase(found.hertz, abs(found.impedance))
    mirrored = found.impedance.conj()  # time may run as exp(−iωt)
    best = min(found.impedance, mirrored, key=lambda z: _disagreement(z, phase))
    if _disagreement(best, phase) > _PHASE_SLACK:
        if np.iscomplexobj(impedance):
            warn(
                f"The phase in {columns.sheet.path} cannot belong to its magnitude, so only the "
                "magnitude is used. That is enough for a passive bore."
            )
        best = abs(best) * np.exp(1j * phase)
    # Near its lowest frequencies, a bridge may give a phase that no passive bore has.
    active = np.flatnonzero((abs(np.angle(best)) > 1.7) & (found.hertz < found.peaks[1]))
    if len(active) > 1:
        doubted = found.hertz < found.peaks[found.peaks > found.hertz[active[-1]]][0] * 1.5
        best = np.where(doubted, abs(best) * np.exp(1j * phase), best)
    return Measured(found.hertz, best, found.errors, found.peaks)


def _take_in_order(columns: Columns) -> None:
    """Two unnamed columns after the frequency are real and imaginary, or magnitude and phase."""
    sheet = columns.sheet
    if "frequency" not in columns.places and columns.spare:
        columns.assign("frequency", columns.spare[0])
    spare, keys = columns.spare, ["impedance", "phase"]
    if len(spare) not in (1, 2):
        raise InputError(
            f"{sheet.path} has the columns {columns.listing}. A profile needs x and r, and an impedance "
            "needs frequency with real and imaginary, or with magnitude and phase. Head them so."
        )
    if len(spare) == 2:
        first, second = (sheet.column(index, "impedance") for index in spare)
        # At a peak, an imaginary part swings as far as the real one. A phase stays within bounds.
        top = np.argsort(first)[-max(len(first) // 10, 3) :]
        bounded = any(
            0.55 * edge < np.percentile(abs(second), 95) < 1.15 * edge for edge in (np.pi / 2, 90)
        )
        in_step = 0.3 < abs(second[top]).max() / (abs(first).max() + 1e-300) < 1.2
        if first.min() < 0 or (in_step and not (bounded and _is_flat_topped(second))):
            keys = ["real part", "imaginary part"]
    for key, index in zip(keys, spare, strict=False):
        columns.assign(key, index)


def _is_flat_topped(values: Array) -> bool:
    """A phase lingers near its bounds, where an imaginary part has sharp crests."""
    return bool(np.percentile(abs(values), 75) > 0.6 * np.percentile(abs(values), 99))


def _cleaned(hertz: Array, impedance: Spectrum) -> Measured | None:
    if len(hertz) > 4 * _POINTS:
        group = len(hertz) // (2 * _POINTS)
        hertz, impedance = (
            x[: len(x) // group * group].reshape(-1, group).mean(1) for x in (hertz, impedance)
        )
    levels = np.log(abs(impedance) + 1e-300)
    # A third difference hardly sees a smooth curve, so its running median shows the noise.
    jitter = np.pad(abs(np.diff(levels, 3)), (17, 16), "reflect")
    noise = np.median(sliding_window_view(jitter, 31), axis=1) / 3
    smooth = np.median(sliding_window_view(np.pad(levels, 1, "edge"), 3), axis=1)
    # A curve may start on the flank of its first peak.
    tops = peaks(np.append(smooth.min(), smooth), 0.25) - 1
    found = [k for k in tops if k > 3 and hertz[k] > 20 and _stands_out(smooth, noise, hertz, k)]
    if len(found) < 2:
        return None
    errors = abs(impedance) * np.hypot(
        np.minimum(noise, 3), 0.01 * np.sqrt(1 + (hertz / hertz[found[-1]]) ** 2)
    )
    errors = np.maximum(errors, 0.002 * np.exp(smooth[found]).max())
    for k in found:  # the tops of the peaks are what the lips feel
        errors[(abs(hertz / hertz[k] - 1) < 0.04) & (smooth > smooth[k] - 0.35)] /= 3
    # Evenly by the square root of the frequency, which leaves the narrow low peaks their points.
    wanted = np.linspace(np.sqrt(0.7 * hertz[found[0]]), np.sqrt(hertz[-1]), _POINTS) ** 2
    kept = np.unique(np.searchsorted(hertz, wanted).clip(0, len(hertz) - 1))
    return Measured(hertz[kept], impedance[kept], errors[kept], hertz[found])


def _stands_out(levels: Array, noise: Array, hertz: Array, k: int) -> bool:
    """A resonance is higher than the noise, and wider than a spike of hum."""
    near = abs(hertz - hertz[k]) < max(0.3 * hertz[k], 3 * np.diff(hertz[k : k + 2])[0])
    close = abs(hertz - hertz[k]) <= max(0.008 * hertz[k], 4)
    is_top = levels[k] >= levels[close].max()
    return bool(
        is_top
        and levels[k] - levels[near].min() > 6 * noise[k]
        and levels[k] > np.median(levels) - 1
    )


def _minimum_phase(hertz: Array, magnitude: Array) -> Array:
    """By the cepstrum. Below the curve an open pipe is a mass, and far above it the cup is a spring."""
    grid = np.linspace(0, 4 * hertz[-1], (1 << 15) + 1)
    tail = np.log(magnitude[-len(hertz) // 20 :]).mean()
    levels = np.interp(grid, hertz, np.log(magnitude), right=tail)
    levels += np.log(np.clip(grid / hertz[0], 0.05, 1)) - 0.7 * np.log(
        np.maximum(grid / hertz[-1], 1)
    )
    cepstrum = np.fft.irfft(levels)[: len(grid)]
    phase = 2 * np.fft.rfft(cepstrum, 2 * len(grid) - 2).imag
    return np.asarray(np.interp(hertz, grid, phase).clip(-1.55, 1.55))


def _disagreement(impedance: Spectrum, phase: Array) -> float:
    """The RMS angle between two phases, weighted towards the peaks."""
    misses = np.angle(impedance * np.exp(-1j * phase))
    return float(np.sqrt(np.average(misses**2, weights=abs(impedance))))
