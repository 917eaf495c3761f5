"""The pressure along a cylinder, from one probe near its driven end.

The field is the outgoing wave and then the returning one, each as Legendre coefficients, so that
the projection is exact at the ends too. Places are shares of the length and time is in crossings,
so one design serves any length and rate.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from embouchure.arrays import Array
from embouchure.observers.gain import Gain, l2_gain
from embouchure.observers.pod import ReducedModel, pod
from embouchure.rack.contract import Settings

PROBE = 0.018
_TERMS = 70
_NORMS = np.sqrt(2 * np.arange(_TERMS) + 1)
_FLOW_CORNER = 2.0  # rad per crossing
_TOP = 24 * np.pi  # the highest harmonic in training, in rad per crossing: 4 kHz at 1 m


def _values(places: Array) -> Array:
    return np.asarray(legendre.legvander(2 * places - 1, _TERMS - 1) * _NORMS)


def pressure_at(places: Array) -> Array:
    """The matrix that gives the pressure at these places from a field."""
    return np.tile(_values(places), 2)


def steady_waves(reflection: float, omega: float, places: Array, times: Array) -> Array:
    """Both waves by place and time, under a flow at the closed end with harmonics that fall as 1/k."""
    numbers = np.arange(1, max(2, int(_TOP / omega) + 1))
    harmonics = omega * numbers
    outgoing = np.exp(1j * numbers**2) / numbers / (1 - reflection * np.exp(-2j * harmonics))
    paths = np.exp(-1j * np.multiply.outer([places, 2 - places], harmonics))
    paths[1] *= reflection
    return np.asarray(((paths * outgoing) @ np.exp(1j * np.outer(harmonics, times))).real)


@lru_cache(maxsize=8)
def design(reflection: float, modes: int, sensor_noise: float) -> tuple[ReducedModel, Gain]:
    nodes, weights = legendre.leggauss(_TERMS)
    places = (nodes + 1) / 2
    expand = _values(places).T * weights / 2
    turn = np.linspace(0, 2 * np.pi, 150, endpoint=False)
    notes = [
        (expand @ steady_waves(reflection, w, places, turn / w)).reshape(2 * _TERMS, -1)
        for w in np.geomspace(0.5, 12, 30)
    ]
    basis = pod(np.vstack([note.T / note.std() for note in notes]), modes=modes)
    slope = 2 * np.pad(legendre.legder(np.diag(_NORMS)), [(0, 1), (0, 0)]) / _NORMS[:, None]
    near, far = _values(np.array([0.0, 1.0]))
    # Each wave is carried along, and drawn at its inlet to what is reflected there.
    operator = np.block(
        [
            [-slope - np.outer(near, near), np.outer(near, near)],
            [reflection * np.outer(far, far), slope - np.outer(far, far)],
        ]
    )
    pipe = basis.galerkin(operator, np.append(near, 0 * near), pressure_at(np.array([PROBE])))
    # The flow is one more state. If it were modelled as white noise, the pressure between the
    # lips and the probe would be estimated as zero.
    model = ReducedModel(
        replace(basis, modes=np.pad(basis.modes, [(0, 0), (0, 1)])),
        np.block([[pipe.a, pipe.b], [np.zeros((1, modes)), -_FLOW_CORNER]]),
        np.eye(modes + 1)[:, -1:] * _FLOW_CORNER,
        np.pad(pipe.c, [(0, 0), (0, 1)]),
    )
    return model, l2_gain(model.a, model.b, model.c, sensor_noise=sensor_noise)


def wave_taps(reflection: float, places: Array, crossing: float) -> Array:
    """For each lag and place, the weight of p⁺ in the pressure; a crossing takes so many samples."""
    taps = np.zeros((int(2 * crossing) + 2, len(places)))
    for distance, size in ((places, 1.0), (2 - places, reflection)):
        whole, part = np.divmod(distance * crossing, 1)
        for lag, share in ((whole, 1 - part), (whole + 1, part)):
            np.add.at(taps, (lag.astype(int), np.arange(len(places))), size * share)
    return taps


def design_for(settings: Settings) -> tuple[ReducedModel, Gain]:
    return design(
        settings["brass.reflection"], settings["bore.modes"], settings["bore.sensor_noise"]
    )
