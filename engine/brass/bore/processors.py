"""A real bore, its observers and its sensors, as processors."""

from functools import lru_cache
from typing import Any

import numpy as np

from embouchure.brass import parameters
from embouchure.brass.bore.inverse import Inverse, inverse, radiation
from embouchure.brass.bore.parameters import (
    GEOMETRY,
    RESONATOR,
    SENSOR,
    profile_of,
    resonances_of,
    resonator_of,
)
from embouchure.brass.instrument import GESTURE_NAMES, STATES
from embouchure.brass.lip_observers import NEUTRAL, NOISE
from embouchure.errors import InputError
from embouchure.kernels.brass.bore.estimator import BoreEstimator
from embouchure.kernels.brass.bore.model import RealBore, RealBoreObserver
from embouchure.kernels.dsp.fir import Fir
from embouchure.rack.contract import ProcessorType, Settings, Tap
from embouchure.rack.processors import noisy_sensor

# The pascals of a sample of 1.0 where the gain is unknown: about those of a loud note.
USUAL_FULL_SCALE = {"mouthpiece": 20e3, "bell": 20.0}
_SIGNALS = (
    *STATES[:2],
    Tap("flow", "m³/s", "Flow into the mouthpiece"),
    Tap("mouthpiece_pressure", "Pa", "Mouthpiece pressure"),
)
_BODY = (*parameters.BODY, parameters.LENGTH, *RESONATOR)


def _modes(settings: Settings) -> Any:
    return resonator_of(settings).modes.tolist()


REAL_BORE = ProcessorType(
    "real bore",
    "Lips and jet on a bore's modes.",
    lambda settings, _: RealBore(_modes(settings)),
    _BODY,
    _SIGNALS,
    input_names=GESTURE_NAMES,
)
TOLD_OBSERVER = ProcessorType(
    "neutral",
    "The paper's observer on a real bore. It is told the gestures.",
    lambda settings, _: RealBoreObserver(_modes(settings)),
    tuple(dict.fromkeys(_BODY + NEUTRAL.parameters)),
    tuple(tap.estimate() for tap in _SIGNALS),
    input_names=NEUTRAL.input_names,
)
MEASURED = Tap("measured", "Pa", "Pressure at the sensor")
NOISY_SENSOR = noisy_sensor("sensor", NOISE, MEASURED, 0, 0)


def matched_load(settings: Settings) -> float:
    """An impedance that takes a wave from the bore with little reflection."""
    found = resonances_of(settings)
    hertz = np.linspace(found[0].hertz, found[:10][-1].hertz, 500)
    return float(np.exp(np.log(abs(resonator_of(settings).impedance(hertz))).mean()))


def _profile_for_the_bell(settings: Settings) -> Any:
    if not settings["resonator.profile"]:
        raise InputError(
            "A measured impedance does not say how the bell radiates, so the lips cannot be found "
            "from there. Use --sensor mouthpiece, or make the preset from the bore's profile."
        )
    return profile_of(settings)


RADIATION = ProcessorType(
    "radiation",
    "The sound at 1 m from the bell.",
    lambda settings, rate: Fir(
        radiation(
            _profile_for_the_bell(settings),
            settings["resonator.temperature"],
            rate,
            matched_load(settings),
        )
    ),
    RESONATOR + GEOMETRY,
    (Tap("radiated_pressure", "Pa", "Sound at 1 m"),),
    input_names=("outgoing",),
)


@lru_cache(maxsize=8)
def _inverse(items: tuple[tuple[str, Any], ...], rate: float) -> Inverse:
    settings = dict(items)
    at_bell = settings["input.sensor"] == "bell"
    profile = _profile_for_the_bell(settings) if at_bell else profile_of(settings)
    return inverse(
        resonator_of(settings), profile, at_bell, settings["resonator.temperature"], rate
    )


def _estimator(settings: Settings, rate: float) -> BoreEstimator:
    design = _inverse(
        tuple((p.key, settings[p.key]) for p in (*RESONATOR, *GEOMETRY, SENSOR)), rate
    )
    return BoreEstimator(design, 1e-7 * USUAL_FULL_SCALE.get(settings["input.sensor"], 20e3))


def _with_spread(name: str, unit: str, label: str) -> tuple[Tap, Tap]:
    return Tap(name, unit, label).estimate(), Tap(
        f"{name}_std", unit, f"{label}, standard deviation"
    )


ESTIMATOR = ProcessorType(
    "bore estimator",
    "Finds lips, flow and mouth pressure from one sensor on a known bore.",
    _estimator,
    (*parameters.BODY, parameters.CONCERT_PITCH, *RESONATOR, *GEOMETRY, SENSOR),
    (
        *(tap.estimate() for tap in _SIGNALS),
        Tap("lip_position_std", "m", "Lip opening, standard deviation"),
        Tap("flow_std", "m³/s", "Flow, standard deviation"),
        *_with_spread("mouth_pressure", "Pa", "Mouth pressure"),
        *_with_spread("omega", "rad/s", "Lip resonance"),
        *_with_spread("bore_tuning", "cents", "Bore's tuning against the preset's"),
        Tap("pitch_est", "Hz", "Pitch, estimated"),
        Tap("note_est", "MIDI", "Note, estimated"),
        Tap("fit", "", "Share of the flow explained"),
        Tap("lock", "", "Locked"),
    ),
    input_names=("measured",),
)
