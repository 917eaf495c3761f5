"""Measurements, from whatever file holds them."""

import math
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from embouchure import limits
from embouchure.arrays import Array
from embouchure.errors import InputError, warn
from embouchure.files.audio import AudioFile
from embouchure.files.tables import read_sheet
from embouchure.files.tables.columns import Columns
from embouchure.files.tables.curves import names_a_curve, read_curve
from embouchure.files.tables.quantities import METRES, OHMS, TIME, Quantity, impedance_parts, spelt
from embouchure.files.text import PathLike, readable
from embouchure.fitting.data import Curve, Measurement, Record

_VOLTS, _AMPERES = spelt("v", "volt"), spelt("a", "amp", "ampere", "ampère")
# A probe gives a current as volts, and the Duffing oscillator has a force and a position.
_ANY = _VOLTS | _AMPERES | spelt("n", "m", "-")
_INPUTS = "voltage input u v v1 vin spannung tension force"
_OUTPUTS = "current output i y v2 curr cur iout strom courant"
_QUANTITIES = {
    "time": TIME,
    "voltage": Quantity((*_INPUTS.split(), "coil voltage"), _VOLTS, "V", _ANY),
    "current": Quantity((*_OUTPUTS.split(), "coil current"), _AMPERES, "A", _ANY),
    "displacement": Quantity(("displacement", "excursion"), METRES, "m"),
    **impedance_parts(OHMS, "Ω"),
}
_SIGNALS = ("voltage", "current")
_AUDIO = (".wav", ".flac", ".aif", ".aiff", ".w64", ".rf64", ".caf")


def read_measurement(
    name: PathLike,
    rate: float | None = None,
    scales: tuple[float, float] = (1, 1),
    columns: Sequence[str | int] = (),
) -> Measurement:
    """`scales` multiply the input and the output. `columns` picks them, by heading or from 1."""
    path = readable(name, limits.TABLE_BYTES)
    chosen = [str(column) for column in columns]
    if chosen and (len(chosen) != 2 or chosen[0] == chosen[1]):
        raise InputError("--columns takes two columns, the voltage's and the current's, as in 2,3.")
    is_audio = path.suffix.lower() in _AUDIO
    found = _from_audio(path, rate, chosen) if is_audio else _from_table(path, rate, chosen)
    if scales == (1, 1):
        if is_audio and isinstance(found, Record) and abs(found.input).max() <= 1:
            warn(
                f"Full scale in {path} is taken for 1 V and 1 A; see --full-scale and --current-scale."
            )
        return found
    if isinstance(found, Curve):
        return replace(found, impedance=found.impedance * (scales[0] / scales[1]))
    return replace(found, input=found.input * scales[0], output=found.output * scales[1])


def _agreed(path: Path, own: float | None, given: float | None) -> float | None:
    if own and given and abs(own / given - 1) > 1e-3:
        raise InputError(f"{path} is sampled at {own:.8g} Hz, not at the {given:.8g} Hz given.")
    return given or own


def _from_audio(path: Path, rate: float | None, chosen: list[str]) -> Record:
    file = AudioFile(path, lowest_rate=1)
    numbers = [str(k) for k in range(1, file.channels + 1)]
    if not set(chosen) <= set(numbers) or (not chosen and file.channels != 2):
        advice = "; name them by number, as in --columns 1,2" if file.channels > 1 else ""
        raise InputError(
            f"{path} has {file.channels} channel(s). It needs two, voltage and current{advice}."
        )
    limits.check_range(f"{path}: the length", file.frames, 1, limits.MOST_FIT_SAMPLES, "samples")
    picked = [int(number) for number in chosen or numbers]
    first, second = np.hstack(list(file.pieces(np.eye(file.channels)[np.subtract(picked, 1)])))
    taken = tuple(f"Channel {n} is the {key}." for n, key in zip(picked, _SIGNALS, strict=True))
    own = _agreed(path, file.rate, rate) or file.rate
    return Record(first, second, own, name=str(path), columns=taken)


def _from_table(path: Path, rate: float | None, chosen: list[str]) -> Measurement:
    try:
        sheet = read_sheet(path, limits.MOST_FIT_SAMPLES)
    except InputError:
        if _is_calibration(path):
            raise InputError(
                f"{path} was measured with the driver unplugged, so it serves only as the "
                "--calibration of `measure`. Plug the driver in, and measure again."
            ) from None
        raise
    columns = Columns(sheet, _QUANTITIES)
    for key, column in zip(_SIGNALS, chosen, strict=False):
        columns.assign(key, column)
    if not (names_a_curve(columns) or set(_SIGNALS) <= set(columns.places)):
        _take_in_order(columns)
    if names_a_curve(columns) and not chosen:
        hertz, impedance = read_curve(columns, _angle_unit(columns))
        return Curve(hertz, impedance, str(path), columns=tuple(columns.taken))
    if "time" in columns.places and len(sheet.columns[columns.places["time"]]) > 2:
        own: float | None = _rate_of(columns.read("time"), sheet.where)
    elif sheet.empty_line:
        raise InputError(
            f"{path}, line {sheet.empty_line}: a row is empty, and with no time column it may be a "
            "missing sample. Remove the row if it is not."
        )
    elif own := columns.stated_rate():
        columns.taken.append(f"The file states a rate of {own:.8g} Hz.")
    if not (rate := _agreed(path, own, rate)):
        raise InputError(f"{path} has no time column; add one, or give the rate with --rate.")
    voltage, current = (columns.read(key) for key in _SIGNALS)
    moved = columns.read("displacement") if "displacement" in columns.places else None
    return Record(voltage, current, rate, moved, str(path), columns=tuple(columns.taken))


def _is_calibration(path: Path) -> bool:
    # zipfile raises many kinds for a damaged file.
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        return "mismatch_gain.npy" in names and "current.npy" not in names
    return False


def _angle_unit(columns: Columns) -> str:
    """A driver's phase swings by tens of degrees, and in radians never beyond a quarter turn."""
    if not {"phase", "impedance"} <= set(columns.places):
        return ""
    phase, size = (columns.sheet.columns[columns.places[key]] for key in ("phase", "impedance"))
    return "rad" if abs(phase).max() <= math.pi / 2 and size.max() > 1.2 * size.min() else "deg"


def _take_in_order(columns: Columns) -> None:
    """Columns with no known name are a curve, or two channels with perhaps their time before them."""
    sheet, places = columns.sheet, columns.places
    rising = [k for k in columns.spare if (np.diff(sheet.columns[k][:1000]) > 0).all()]
    rest = [k for k in columns.spare if k not in rising]
    is_curve = "frequency" in places or sheet.path.suffix.lower() == ".zma"
    if not (places or is_curve) and rising == [0] and len(rest) in (1, 2):
        steps = np.diff(sheet.columns[0][:1000])
        is_curve = sheet.columns[rest[0]].min() > 0 and steps[-1] > 1.5 * steps[0]
    if is_curve:
        wanted = [key for key in ("frequency", "impedance", "phase") if key not in places]
        unnamed = [k for k in columns.spare if not columns.headings[k] or "frequency" not in places]
        for key, index in zip(wanted, unnamed if len(unnamed) <= len(wanted) else (), strict=False):
            columns.assign(key, index)
        if not names_a_curve(columns):
            raise InputError(
                f"{sheet.path} has the columns {columns.listing}. A curve needs frequency and "
                "impedance, perhaps with phase; or frequency, real and imaginary. Head them so."
            )
        return
    if len(rest) != 2 or set(_SIGNALS) & set(places):
        raise InputError(
            f"{sheet.path} has the columns {columns.listing}, and needs voltage and current. Which "
            "they are is ambiguous; head them so, or name them, as in --columns 2,3."
        )
    if sheet.columns[rest[0]].min() > 0 and rising and "time" not in places:
        raise InputError(
            f"{sheet.where(0)}: no header names the columns, so they are ambiguous. Add a line such "
            "as time,voltage,current or frequency,impedance,phase."
        )
    for key, index in zip(_SIGNALS, rest, strict=True):
        columns.assign(key, index)
    # A column that counts 0, 1, 2 is no time.
    times = [k for k in rising if not (np.diff(sheet.columns[k][:1000]) == 1).all()]
    if "time" not in places and len(times) == 1:
        columns.assign("time", times[0])


def _rate_of(time: Array, where: Callable[[int], str]) -> float:
    """The rate of evenly spaced times, allowing for how they were rounded in print."""
    steps = np.diff(time)
    for row in np.flatnonzero(steps <= 0).tolist():
        raise InputError(
            f"{where(row + 1)}: the time does not advance. A row is repeated or out of "
            "order, or the times have too few digits."
        )
    if steps.min() < 1e-15:
        raise InputError(
            f"{where(int(steps.argmin()) + 1)}: the time step is too short; check its unit."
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
            f"{where(row + 1)}: {kind} of {steps[row]:.6g} s, where the others are "
            f"{usual:.6g} s. Fit one unbroken, evenly sampled stretch."
        )
    index = np.arange(len(time)) - (len(time) - 1) / 2
    step = float(index @ (time - time.mean()) / (index @ index))
    drift = abs(time - time.mean() - step * index)
    if drift.max() > max(2 * slack, 0.25 * step):
        raise InputError(f"{where(int(drift.argmax()))}: the time step changes near here.")
    whole = round(1 / step)
    return whole if abs(whole * step - 1) < 1e-6 else 1 / step
