"""An impedance against frequency, from whichever columns a table has for it."""

import numpy as np

from embouchure.arrays import Array, Spectrum
from embouchure.errors import InputError
from embouchure.files.tables.columns import Columns

_RECTANGULAR = ("real part", "imaginary part")


def names_a_curve(columns: Columns) -> bool:
    places = columns.places
    return "frequency" in places and ("impedance" in places or set(_RECTANGULAR) <= set(places))


def read_curve(columns: Columns, angle: str = "deg") -> tuple[Array, Spectrum]:
    """Rising frequencies above zero, and the impedance, which is real if it came with no phase.

    `angle` is the phase's unit, if the file names none.
    """
    sheet, hertz = columns.sheet, columns.read("frequency")
    impedance: Spectrum
    if set(_RECTANGULAR) <= set(columns.places):
        impedance = columns.read("real part") + 1j * columns.read("imaginary part")
    else:
        impedance = columns.read("impedance")
        for row in np.flatnonzero(impedance < 0)[:1].tolist():
            raise InputError(
                f"{sheet.where(row)}: the impedance is {impedance[row]:g}, and a magnitude must be "
                "positive. If this is a real part, head the columns: frequency real imaginary"
            )
        if "phase" in columns.places:
            impedance = impedance * np.exp(1j * columns.read("phase", angle))
    for row in np.flatnonzero(hertz < 0)[:1].tolist():
        raise InputError(f"{sheet.where(row)}: the frequency must be positive.")
    order = np.argsort(hertz, kind="stable")
    order = order[(hertz[order] > 0) & (impedance[order] != 0)]
    if len(np.unique(hertz[order])) < 10:
        raise InputError(f"{sheet.path} has under 10 points, which is too few for a curve.")
    return hertz[order], impedance[order]
