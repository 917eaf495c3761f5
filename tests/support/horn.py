"""Two bores, and the independent instrument of horn.c that plays them."""

import ctypes
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from support.plant import compiled

RATE = 48000
# In openwind's rows. They are drawn here, and are no maker's.
TRUMPET = [
    [0.0, 0.011, 0.0083, 0.0019, "exponential"],
    [0.011, 0.085, 0.0019, 0.0042, "linear"],
    [0.085, 0.32, 0.0042, 0.0058, "linear"],
    [0.32, 0.8, 0.0058, 0.0058, "linear"],
    [0.8, 1.4, 0.0058, 0.06, "bessel", 0.7],
]
TROMBONE = [
    [0.0, 0.028, 0.0125, 0.0033, "linear"],
    [0.028, 0.09, 0.0033, 0.0055, "linear"],
    [0.09, 0.3, 0.0055, 0.0069, "linear"],
    [0.3, 1.7, 0.0069, 0.0069, "linear"],
    [1.7, 2.75, 0.0069, 0.105, "bessel", 0.7],
]


def save_bore(path, rows, stretch=1.0):
    lines = (" ".join(map(str, [stretch * x0, stretch * x1, *rest])) for x0, x1, *rest in rows)
    Path(path).write_text("\n".join(lines) + "\n")
    return path


def radius_at(rows, places):
    radii = np.zeros(len(places))
    for x0, x1, r0, r1, shape, *more in rows:
        inside = (places >= x0) & (places <= x1 + 1e-9)
        share = (places[inside] - x0) / (x1 - x0)
        power = {"linear": 1, "exponential": 1e-6}.get(shape) or -1 / more[0]
        radii[inside] = (r0**power + share * (r1**power - r0**power)) ** (1 / power)
    return radii


def blow(rows, lip_hertz, pressure, *, seconds=0.7, temperature=20, quality=7.0, mass=1.5,
         width=8e-3, swept=4e-5, rest=1e-4, contact=0.0):  # fmt: skip
    """The signals of one note. `pressure` is in Pa, or a function of time."""
    length, time = rows[-1][1], np.arange(4 * round(seconds * RATE) + 160) / (4 * RATE)
    cells = round(length / 2.5e-3)
    radii = radius_at(rows, np.linspace(0, length, 2 * cells + 1))
    mouth = (pressure(time) if callable(pressure) else pressure) * np.minimum(time / 0.01, 1)
    lips = np.array([lip_hertz, quality, mass, width, swept, rest, contact], float)
    out = np.empty((len(time), 4))
    sizes = map(ctypes.c_double, (length / cells, time[1], temperature))
    compiled("horn").blow(
        radii.ctypes, ctypes.c_long(cells), *sizes, lips.ctypes, mouth.ctypes,
        ctypes.c_long(len(time)), out.ctypes,
    )  # fmt: skip
    out[:, 3] = 353 / (273.15 + temperature) / (4 * np.pi) * np.gradient(out[:, 3], time)
    names = ("mouthpiece_pressure", "flow", "lip_position", "radiated_pressure")
    signals = dict(zip(names, resample_poly(out, 1, 4)[:-40].T, strict=True))
    return signals | {"mouth_pressure": mouth[::4][:-40]}
