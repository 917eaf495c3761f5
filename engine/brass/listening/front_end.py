"""The front end, and what it expects to hear of each note, learnt from the instrument itself."""

from functools import lru_cache
from typing import Any

import numpy as np

from embouchure.arrays import Array
from embouchure.brass import parameters
from embouchure.brass.instrument import GESTURES, VOICE
from embouchure.brass.intonation import TUNED_FOR, Sample, note_table
from embouchure.kernels.brass.listening.front_end import ALIGNED_HARMONICS, FrontEnd
from embouchure.rack.contract import Parameter, ProcessorType, Settings, Tap, configure

# fmt: off
LEVELS = (
    Parameter("input.sensitivity", "Sensitivity", 0.0,
              "The pascals of a sample of 1.0, like voice.full_scale, as calibration finds them. "
              "With 0 the scale is guessed, and pressures are relative.", unit="Pa", high=1e12),
    Parameter("input.gate", "Gate", -90.0, "Sound below this level counts as silence.",
              unit="dBFS", low=-160, high=0, slider=(-100, -20)),
)
# fmt: on
_OPEN: dict[str, Any] = {"voice.mute": "open", "speaker.drive": 1e-3, "speaker.bypass": False}


def _heard_through(loudspeaker: ProcessorType | None) -> tuple[Parameter, ...]:
    driver = loudspeaker.parameters if loudspeaker else ()
    return (
        TUNED_FOR
        + parameters.VOICE
        + tuple(p for p in driver if p.key not in _OPEN and p.name != "heating")
    )


def yields(settings: Settings, rate: float, loudspeaker: ProcessorType | None) -> Array:
    """By note and level, what the front end reads as `input_level` for a pascal of mouth pressure.

    With no `loudspeaker` it hears the bell pressure directly. Else it hears the whole instrument, to
    which the voice was fitted. Steepening has then moved much of a loud note into its harmonics.
    """
    return _yields(
        tuple((p.key, settings[p.key]) for p in _heard_through(loudspeaker)), rate, loudspeaker
    )


@lru_cache(maxsize=32)
def _yields(
    items: tuple[tuple[str, Any], ...], rate: float, loudspeaker: ProcessorType | None
) -> Array:
    settings = dict(items)
    learnt = note_table(settings, rate)
    ones = np.ones_like(learnt.trims)
    phases = np.zeros(ALIGNED_HARMONICS)
    kernel = FrontEnd(learnt.fingerings, learnt.trims, ones, ones, phases, not loudspeaker)
    configure(kernel, _heard_through(None), settings, rate)
    kernel.set("gate", -300)
    voice = VOICE.create({**settings, **_OPEN}, rate)
    speaker = loudspeaker.create({**settings, **_OPEN}, rate) if loudspeaker else None
    # Long enough for the pitch tracker to settle at the bottom of the range.
    frames = 36 * rate / settings["player.reference"]

    def measure(sample: Sample) -> float:
        sound = np.resize(sample.wave, (1, round(frames)))
        if speaker:
            voiced = voice.run(np.vstack([sound, np.zeros((3, sound.shape[1]))]))
            sound = settings["voice.full_scale"] * speaker.run(voiced)[:1]
        kernel.reset()
        return max(float(kernel.run(sound)[-1, -1]) / sample.mouth_pressure, 1e-4)

    return learnt.table(measure)


def _build(settings: Settings, rate: float, loudspeaker: ProcessorType | None) -> FrontEnd:
    learnt = note_table(settings, rate)
    shape = np.zeros(ALIGNED_HARMONICS, complex)
    for levels in learnt.samples.values():
        for sample in levels.values():
            angles = np.angle(sample.harmonics())
            shape += np.exp(1j * (angles - np.arange(1, len(angles) + 1) * angles[0]))
    own = learnt.table(lambda sample: float(sample.wave.std()) / sample.mouth_pressure)
    heard = yields(settings, rate, loudspeaker)
    return FrontEnd(
        learnt.fingerings, learnt.trims, heard, own, np.angle(shape) / (2 * np.pi), not loudspeaker
    )


def front_end(loudspeaker: ProcessorType | None) -> ProcessorType:
    """For a microphone, if it is given the loudspeaker that ends the instrument's own sound."""
    return ProcessorType(
        "front end",
        "Finds pitch and level, undoes the bell, and sets gain and phases.",
        lambda settings, rate: _build(settings, rate, loudspeaker),
        _heard_through(loudspeaker) + LEVELS,
        (
            *(Tap(f"{tap.name}_guess", tap.unit, f"{tap.label}, guessed") for tap in GESTURES),
            Tap("measured", "Pa", "Measured bell pressure"),
            Tap("pitch_est", "Hz", "Pitch, estimated"),
            Tap("note_est", "MIDI", "Note, estimated"),
            Tap("input_level", "", "Level of the input, with the bell undone"),
        ),
    )
