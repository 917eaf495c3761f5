"""The processors that turn a sound into a guess at the gestures: pitch, timbre and the front end."""

import numpy as np

from embouchure.brass.fingering import hertz
from embouchure.brass.instrument import GESTURES
from embouchure.brass.intonation import TUNED_FOR, note_table
from embouchure.brass.listening.own_sound import heard_through, own_sound
from embouchure.kernels.brass.listening.front_end import FrontEnd
from embouchure.kernels.brass.listening.pitch_tracker import PitchTracker
from embouchure.kernels.brass.listening.timbre import Timbre
from embouchure.rack.contract import Parameter, ProcessorType, Settings, Tap

# fmt: off
SENSITIVITY = Parameter(
    "input.sensitivity", "Sensitivity", 0.0,
    "The pascals of a sample of 1.0, like voice.full_scale, as calibration finds them. "
    "With 0 the scale is guessed from the timbre, and pressures are relative.", unit="Pa", high=1e12)
_GATE = Parameter(
    "input.gate", "Gate", -90.0, "Sound below this level counts as silence.",
    unit="dBFS", low=-160, high=0, slider=(-100, -20))
_TOLERANCE = Parameter(
    "input.tolerance", "Lock tolerance", 0.75,
    "How far a microphone's timbre may be from the instrument's for the lamp to light, in tens of "
    "decibels.", low=0.01)
TRANSPOSITION = Parameter(
    "input.transposition", "Written pitch", "c",
    "The key of the part, in which the notes that are found are named. c is concert pitch.",
    choices=("c", "b-flat", "f", "e-flat"))
# fmt: on
_RANGE = tuple(p for p in TUNED_FOR if p.name in ("lowest", "highest", "concert_pitch"))


def _tracker(settings: Settings, _: float) -> PitchTracker:
    ends = settings["player.lowest"] - 2.5, settings["player.highest"] + 4
    return PitchTracker(*(hertz(end, settings["player.concert_pitch"]) for end in ends))


PITCH_TRACKER = ProcessorType(
    "pitch tracker",
    "Finds the pitch of a steady tone.",
    _tracker,
    (*_RANGE, _GATE),
    (Tap("pitch_est", "Hz", "Pitch, estimated"),),
)


def timbre(loudspeaker: ProcessorType) -> ProcessorType:
    """`loudspeaker` is the one that ends the instrument's own sound."""

    def build(settings: Settings, rate: float) -> Timbre:
        learnt, own = note_table(settings, rate), own_sound(settings, rate, loudspeaker)
        window = float(np.clip(5.5 / hertz(settings["player.lowest"]), 0.064, 0.128))
        return Timbre(learnt.fingerings, learnt.trims, own.timbres, window)

    return ProcessorType(
        "timbre",
        "Compares the harmonics with the instrument's own.",
        build,
        (*heard_through(loudspeaker), _TOLERANCE),
        (
            Tap("timbre_pressure", "Pa", "Mouth pressure, by timbre alone"),
            Tap("timbre_distance", "dB", "Distance from the instrument's timbre"),
            Tap("lock", "", "Locked"),
        ),
        input_names=("input", "pitch"),
    )


def front_end(loudspeaker: ProcessorType | None) -> ProcessorType:
    """For a microphone if it is given a loudspeaker, and else for the bell pressure itself."""

    def build(settings: Settings, rate: float) -> FrontEnd:
        learnt, own = note_table(settings, rate), own_sound(settings, rate, loudspeaker)
        return FrontEnd(learnt.fingerings, learnt.trims, own.yields, own.sizes, not loudspeaker)

    return ProcessorType(
        "front end",
        "Finds the level, undoes the bell and sets the gain.",
        build,
        (*heard_through(loudspeaker), SENSITIVITY),
        (
            *(Tap(f"{tap.name}_guess", tap.unit, f"{tap.label}, guessed") for tap in GESTURES),
            Tap("measured", "Pa", "Measured bell pressure"),
            Tap("note_est", "MIDI", "Note, estimated"),
            Tap("input_level", "", "Level of the input, with the bell undone"),
        ),
        input_names=("input", "pitch", "timbre_pressure"),
    )
