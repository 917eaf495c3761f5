"""Measurements, from whatever file holds them."""

import math
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays, limits
from embouchure.arrays import Array, Spectrum
from embouchure.errors import InputError, warn
from embouchure.files.audio import AudioFile
from embouchure.files.tables import Quantity, read_table
from embouchure.files.text import PathLike, readable

FEWEST_SAMPLES = 100
_WIDEST_SWING = 0.2  # m, beyond any cone
_VOLTS = dict.fromkeys(("v", "volt"), 1.0)
_AMPERES = dict.fromkeys(("a", "amp", "ampere"), 1.0)
_ANY = {**_VOLTS, **_AMPERES, "n": 1.0, "m": 1.0, "-": 1.0}
_QUANTITIES = {
    "time": Quantity(("time", "t"), dict.fromkeys(("s", "sec", "second"), 1.0)),
    "input": Quantity(("voltage", "input", "coil_voltage", "u", "v1"), _ANY),
    "output": Quantity(("current", "output", "coil_current", "i", "y", "v2"), _ANY),
    "displacement": Quantity(("displacement",), {"m": 1.0}),
    "frequency": Quantity(("frequency", "freq", "f"), {"hz": 1.0}),
    "impedance": Quantity(
        ("impedance", "magnitude", "z", "|z|", "mag", "ohm", "ohms"), {"ohm": 1.0, "ω": 1.0}
    ),
    "phase": Quantity(("phase",), {"deg": 1.0, "degree": 1.0, "°": 1.0, "rad": 180 / math.pi}),
}
_CURVE = ("frequency", "impedance", "phase")
_AUDIO = (".wav", ".flac", ".aif", ".aiff", ".w64", ".rf64", ".caf")


@dataclass(frozen=True)
class Record:
    """An input and an output in SI units, sampled at the same instants.

    For a loudspeaker they are voltage and current, and the cone's `displacement` may come too.
    """

    input: Array
    output: Array
    rate: float
    displacement: Array | None = None
    name: str = "The record"
    added_mass: float = 0.0

    def __post_init__(self) -> None:
        arrays.positive(f"{self.name}: the rate", self.rate)
        for field in ("input", "output", "displacement"):
            value: ArrayLike | None = getattr(self, field)
            if value is not None:
                signal = arrays.samples(f"{self.name}: the {field}", value, 1)[:, 0]
                object.__setattr__(self, field, signal)
                if len(signal) != len(self.input):
                    raise InputError(f"{self.name}: the input and the {field} differ in length.")
                if len(signal) >= FEWEST_SAMPLES and not np.ptp(signal):
                    raise InputError(f"{self.name}: the {field} is constant, so it shows nothing.")
        if self.displacement is not None and np.ptp(self.displacement) > _WIDEST_SWING:
            raise InputError(
                f"{self.name}: the displacement swings by {np.ptp(self.displacement):.3g} m. Give it "
                "in metres, or name its unit, as in `displacement (mm)`."
            )
        limits.check_range(
            f"{self.name}: the length",
            len(self.input),
            FEWEST_SAMPLES,
            limits.MOST_FIT_SAMPLES,
            "samples",
        )

    def part(self, samples: slice) -> "Record":
        moved = None if self.displacement is None else self.displacement[samples]
        return replace(
            self, input=self.input[samples], output=self.output[samples], displacement=moved
        )


@dataclass(frozen=True)
class Curve:
    """An impedance in Ω against frequency in Hz."""

    frequency: Array
    impedance: Spectrum
    name: str = "The curve"
    added_mass: float = 0.0


Measurement = Record | Curve


def read_measurement(
    name: PathLike, rate: float | None = None, scales: tuple[float, float] = (1, 1)
) -> Measurement:
    """`scales` multiply the input and the output: for audio, they are those of full scale."""
    path = readable(name, limits.TABLE_BYTES)
    found = _read(path, rate)
    if isinstance(found, Curve):
        return replace(found, impedance=found.impedance * (scales[0] / scales[1]))
    if path.suffix.lower() in _AUDIO and scales == (1, 1) and abs(found.input).max() <= 1:
        warn(
            f"Full scale in {path} is taken for 1 V and 1 A; see --full-scale and --current-scale."
        )
    return replace(found, input=found.input * scales[0], output=found.output * scales[1])


def _read(path: Path, rate: float | None) -> Measurement:
    suffix = path.suffix.lower()
    if suffix in _AUDIO:
        return _from_audio(path, rate)
    if suffix in (".npz", ".mat"):
        columns, own_rate = _variables(path)
        return _from_columns(
            path, columns, lambda row: f"sample {row}", _agreed(path, own_rate, rate)
        )
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is a workbook; save its sheet as CSV.")
    table = read_table(path, _QUANTITIES, _CURVE if suffix == ".zma" else ())
    return _from_columns(path, table.columns, lambda row: f"line {table.lines[row]}", rate)


def _agreed(path: Path, own: float | None, given: float | None) -> float | None:
    if own and given and abs(own / given - 1) > 1e-3:
        raise InputError(f"{path} is sampled at {own:.8g} Hz, not at the {given:.8g} Hz given.")
    return given or own


def _from_audio(path: Path, rate: float | None) -> Record:
    file = AudioFile(path, lowest_rate=1)
    if file.channels != 2:
        raise InputError(
            f"{path} has {file.channels} channel(s); it needs two: voltage, then current."
        )
    limits.check_range(f"{path}: the length", file.frames, 1, limits.MOST_FIT_SAMPLES, "samples")
    first, second = file.read()
    own = _agreed(path, file.rate, rate) or file.rate
    return Record(first, second, own, name=str(path))


def _variables(path: Path) -> tuple[dict[str, Array], float | None]:
    stored: Mapping[str, Any]
    try:
        if path.suffix.lower() == ".mat":
            from scipy.io import loadmat

            stored = loadmat(str(path), simplify_cells=True)
            for structure in [value for value in stored.values() if isinstance(value, dict)]:
                stored = {**structure, **stored}
        else:
            with np.load(path) as archive:
                stored = dict(archive)
    except NotImplementedError:
        raise InputError(
            f"{path} is in MATLAB's 7.3 format; save it with the option -v7."
        ) from None
    except (ValueError, TypeError, OSError, EOFError, IndexError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged, or not a {path.suffix} file ({error}).") from None
    columns, rate = {}, None
    for name, value in stored.items():
        if name.lower() in ("rate", "fs") and np.size(value) == 1:
            rate = arrays.positive(f"{path}: {name}", arrays.finite(name, value).item())
        for key, quantity in _QUANTITIES.items():
            if name.lower() in quantity.names and np.size(value) > 1:
                if key in columns:
                    raise InputError(f"{path} has two variables that could be the {key}.")
                columns[key] = arrays.samples(f"{path}: {name}", np.squeeze(value), 1)[:, 0]
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError(f"{path}: its variables differ in length.")
    return columns, rate


def _from_columns(
    path: Path, columns: dict[str, Array], where: Callable[[int], str], rate: float | None
) -> Measurement:
    if all(name in columns for name in _CURVE):
        frequency, size, phase = (columns[name] for name in _CURVE)
        for row in np.flatnonzero((frequency < 0) | (size <= 0)).tolist():
            raise InputError(f"{path}, {where(row)}: frequency and impedance must be positive.")
        limits.check_range(f"{path}: the length", len(size), 10, 1e6, "points")
        order = np.argsort(frequency)[np.count_nonzero(frequency == 0) :]
        return Curve(frequency[order], (size * np.exp(1j * np.radians(phase)))[order], str(path))
    if "input" not in columns or "output" not in columns:
        raise InputError(
            f"{path} has {', '.join(columns) or 'no known name'}. It needs voltage and current (or "
            "input and output), or else frequency, impedance and phase."
        )
    if "time" in columns and len(columns["time"]) > 2:
        rate = _agreed(path, _rate_of(path, columns["time"], where), rate)
    if not rate:
        raise InputError(f"{path} has no time column; add one, or give the rate with --rate.")
    return Record(columns["input"], columns["output"], rate, columns.get("displacement"), str(path))


def _rate_of(path: Path, time: Array, where: Callable[[int], str]) -> float:
    """The rate of evenly spaced times, allowing for how they were rounded in print."""
    steps = np.diff(time)
    for row in np.flatnonzero(steps <= 0).tolist():
        raise InputError(
            f"{path}, {where(row + 1)}: the time does not advance. A row is repeated or out of "
            "order, or the times have too few digits."
        )
    usual = float(np.mean(steps[steps < 1.75 * np.median(steps)]))
    # Times printed to so many figures are coarsest where they are largest.
    last = time[-500:] if abs(time[-1]) >= abs(time[0]) else time[:500]
    grain = float(np.spacing(abs(last).max()))
    digit = next(
        (
            unit
            for unit in 10.0 ** np.arange(math.floor(math.log10(usual)), -16, -1)
            if abs(last / unit - np.rint(last / unit)).max() < 1e-4 + 2 * grain / unit
        ),
        0.0,
    )
    rounding = min(1.01 * digit + 2 * grain, 0.6 * usual)
    slack = max(0.02 * usual, rounding, 2.5e-7 * float(np.ptp(time)))
    for row in np.flatnonzero(abs(steps - usual) > slack).tolist():
        kind = "a gap" if steps[row] > 1.6 * usual else "an uneven time step"
        raise InputError(
            f"{path}, {where(row + 1)}: {kind} of {steps[row]:.6g} s, where the others are "
            f"{usual:.6g} s. Fit one unbroken, evenly sampled stretch."
        )
    index = np.arange(len(time)) - (len(time) - 1) / 2
    step = float(index @ (time - time.mean()) / (index @ index))
    drift = abs(time - time.mean() - step * index)
    if drift.max() > max(2 * slack, 0.25 * step):
        raise InputError(f"{path}, {where(int(drift.argmax()))}: the time step changes near here.")
    whole = round(1 / step)
    return whole if abs(whole * step - 1) < 1e-6 else 1 / step
