"""The pressure along a cylinder, from one probe near its driven end.

The field is the outgoing wave and then the returning one, in cells that each cross in one step.
Time is in crossings of the pipe, so that one design serves any length and rate.
"""

from functools import lru_cache

import numpy as np

from embouchure.contract import Array
from embouchure.observers.gain import Gain, l2_gain
from embouchure.observers.pod import ReducedModel, pod

CELLS = 140
PLACES = (np.arange(CELLS) + 0.5) / CELLS  # as shares of the length
PROBE = 2  # 1.8 cm into a pipe of 1 m
_TOP = 27 * np.pi  # the highest harmonic in training, in rad per crossing: 4.6 kHz at 1 m


def pressure(field: Array) -> Array:
    """Sum the two waves along the first axis."""
    return np.asarray(field[:CELLS] + field[CELLS:])


def steady_field(reflection: float, omega: float, times: Array, slope: float = 1.0) -> Array:
    """A column per time, under a flow at the closed end whose harmonic k has the size 1/k^slope."""
    numbers = np.arange(1, max(2, int(_TOP / omega) + 1))
    harmonics = omega * numbers
    outgoing = np.exp(1j * numbers**2) / numbers**slope / (1 - reflection * np.exp(-2j * harmonics))
    waves = np.vstack(
        [
            np.exp(-1j * np.outer(PLACES, harmonics)),
            reflection * np.exp(-1j * np.outer(2 - PLACES, harmonics)),
        ]
    )
    return np.asarray(((waves * outgoing) @ np.exp(1j * np.outer(harmonics, times))).real)


@lru_cache(maxsize=8)
def design(reflection: float, modes: int, sensor_noise: float) -> tuple[ReducedModel, Gain]:
    from scipy.linalg import logm

    notes = [
        steady_field(reflection, omega, np.arange(150) * 2 * np.pi / omega / 150)
        for omega in np.geomspace(1, 12, 30)
    ]
    basis = pod(np.vstack([note.T / note.std() for note in notes]), 1 / CELLS, modes=modes)
    step = np.zeros((2 * CELLS, 2 * CELLS))
    step[:CELLS, :CELLS] = np.eye(CELLS, k=-1)
    step[CELLS:, CELLS:] = np.eye(CELLS, k=1)
    step[0, CELLS], step[-1, CELLS - 1] = 1, reflection
    cells = np.eye(2 * CELLS)
    stepped = basis.galerkin(step, CELLS * cells[0], cells[PROBE] + cells[CELLS + PROBE])
    model = ReducedModel(basis, CELLS * np.real(logm(stepped.a)), stepped.b, stepped.c)
    return model, l2_gain(model.a, model.b, model.c, sensor_noise=sensor_noise)


def wave_taps(reflection: float, places: Array, crossing: float) -> Array:
    """For each lag and place, the weight of p⁺ in the pressure; a crossing takes so many samples."""
    taps = np.zeros((int(2 * crossing) + 2, len(places)))
    for distance, size in ((places, 1.0), (2 - places, reflection)):
        whole, part = np.divmod(distance * crossing, 1)
        for lag, share in ((whole, 1 - part), (whole + 1, part)):
            np.add.at(taps, (lag.astype(int), np.arange(len(places))), size * share)
    return taps
