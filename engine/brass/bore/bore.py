"""A bore, from a file of either kind."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from embouchure import limits
from embouchure.arrays import Array, Spectrum
from embouchure.brass.bore import measurement, profile
from embouchure.brass.bore.acoustics import Air, from_the_bell, simplified
from embouchure.brass.bore.resonator import Resonator, fit_resonator, peaks
from embouchure.errors import InputError, warn
from embouchure.files.tables import read_sheet
from embouchure.files.tables.columns import Columns
from embouchure.files.text import PathLike, readable, text_pieces

_USUAL_RADIUS = 8.3e-3  # m, of a trumpet's or a horn's cup


@dataclass(frozen=True)
class Bore:
    """The curve that was measured or computed, the modes fitted to it, and the profile if known."""

    hertz: Array
    impedance: Spectrum
    resonator: Resonator
    profile: Array  # rows of (x, r); none for a measured curve
    columns: tuple[str, ...] = ()

    @property
    def fit_error(self) -> float:
        """The RMS difference in magnitude between the modes and the curve, as a share of the curve."""
        misses = abs(self.resonator.impedance(self.hertz)) - abs(self.impedance)
        return float(np.linalg.norm(misses) / np.linalg.norm(self.impedance))


def read_bore(name: PathLike, celsius: float, radius: float | None) -> Bore:
    path = readable(name, limits.BORE_BYTES)
    if path.suffix.lower() not in (".mat", ".npz", ".xlsx", ".xlsm", ".xls", ".ods"):
        text = "".join(text_pieces(path))
        if profile.has_shapes(text):
            return from_profile(profile.from_shapes(path, text), celsius, path)
    sheet = read_sheet(path, limits.MOST_CURVE_POINTS)
    as_curve, as_profile = (
        Columns(sheet, measurement.QUANTITIES),
        Columns(sheet, profile.QUANTITIES),
    )
    if len(sheet.numeric) < 2:
        raise InputError(f"{path} has one series of numbers; a bore or an impedance needs two.")
    if _is_profile(as_curve, as_profile):
        return from_profile(
            profile.from_columns(as_profile), celsius, path, tuple(as_profile.taken)
        )
    measured = measurement.read_measured(as_curve)
    scale = _scale(path, float(abs(measured.impedance).max()), Air.at(celsius), radius)
    hertz, impedance = measured.hertz, scale * measured.impedance
    # Below what was measured, an open pipe is a mass. Loosely held to that, no mode strays there.
    below = np.linspace(0.1, 0.8, 12) * min(hertz[0], 0.6 * measured.peaks[0])
    mass = abs(impedance[:3]).mean() * (1 - min(hertz[0] / measured.peaks[0], 0.9) ** 2) / hertz[0]
    guess = mass * below * (0.1 + 1j) / (1 - (below / measured.peaks[0]) ** 2)
    # Above it, the cup is a spring.
    above = np.geomspace(1.15, 12e3 / hertz[-1], 40) * hertz[-1]
    spring = np.median(abs(impedance[-30:])) * (hertz[-1] / above) ** 0.8 * np.exp(-1.25j)
    resonator = fit_resonator(
        np.concatenate([below, hertz, above]),
        np.concatenate([guess, impedance, spring]),
        np.concatenate([0.3 * abs(guess), scale * measured.errors, 0.3 * abs(spring)]),
        measured.peaks,
        _mode_count(len(measured.peaks), len(hertz)),
        by_magnitude=True,
    )
    unit = "Pa·s/m³" if scale == 1 else "units of Zc"
    taken = tuple(sentence.replace("Pa·s/m³", unit) for sentence in as_curve.taken)
    return Bore(hertz, impedance, resonator, np.zeros((0, 2)), taken)


def _is_profile(as_curve: Columns, as_profile: Columns) -> bool:
    if "frequency" in as_curve.places:
        return False
    if {"radius", "diameter"} & set(as_profile.places):
        return True
    sheet = as_curve.sheet
    if len(sheet.numeric) > 2:
        return False
    # Of two unnamed columns, a curve's second rises and falls again and again.
    second = np.nan_to_num(sheet.columns[sheet.numeric[1]])
    return len(peaks(np.log(abs(second) + 1e-300), 0.7)) < 3


def from_profile(rows: Array, celsius: float, path: Path, columns: tuple[str, ...] = ()) -> Bore:
    rows = simplified(rows)
    hertz = np.linspace(np.sqrt(5), np.sqrt(measurement.HIGHEST), 1500) ** 2
    pressure, flow = from_the_bell(rows, hertz, celsius)
    impedance = pressure / flow
    found = (
        hertz[peaks(np.log(abs(impedance)), 0.25)] if np.isfinite(impedance).all() else hertz[:0]
    )
    if len(found) < 2:
        raise InputError(f"{path}: this bore has no resonances to play; check its units.")
    errors = 0.01 * abs(impedance) * np.sqrt(1 + (hertz / found[:12][-1]) ** 2)
    resonator = fit_resonator(hertz, impedance, errors, found, _mode_count(len(found), len(hertz)))
    return Bore(hertz, impedance, resonator, rows, columns)


def _mode_count(peak_count: int, points: int) -> int:
    """Modes run side by side in eights."""
    return max(10, min(8 * ((peak_count + 23) // 8), 56, points // 4))


def _scale(path: Path, highest: float, air: Air, radius: float | None) -> float:
    """To Pa·s/m³. A brass instrument's highest peak is some 10⁷ of those, or some ten times Zc."""
    if highest > 1e5:
        return 1.0
    if not 1 < highest < 2000:
        raise InputError(
            f"{path}: the highest peak is {highest:.3g}, which is neither in Pa·s/m³ nor over Zc. "
            "Name the unit in its heading, as in `impedance (MΩ)`."
        )
    if radius is None:
        warn(
            f"{path} is taken to be over Zc, at an entrance of radius {1e3 * _USUAL_RADIUS:g} mm. "
            "Give the real one with --radius: flow and lips scale with its square."
        )
    return air.impedance(radius or _USUAL_RADIUS)
