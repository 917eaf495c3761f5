"""What the front end expects to hear of each note, learnt from the instrument itself."""

from functools import lru_cache
from typing import Any

import numpy as np

from embouchure.brass import parameters
from embouchure.brass.instrument import VOICE
from embouchure.brass.intonation import TUNED_FOR, Sample, chart
from embouchure.contract import Array, Parameter, ProcessorType, Settings
from embouchure.kernels.listener import ALIGNED_HARMONICS, Listener
from embouchure.phs.speaker import DRIVER, LOUDSPEAKER

HEARD_THROUGH: tuple[Parameter, ...] = TUNED_FOR + parameters.VOICE + DRIVER
_OPEN: dict[str, Any] = {"voice.mute": "open", "speaker.drive": 1e-3, "speaker.bypass": False}


def yields(settings: Settings, rate: float, direct: bool) -> Array:
    """By note and level, what the front end reads as `input_level` for a pascal of mouth pressure.

    Unless it hears the bell pressure `direct`, it hears the sound of the whole instrument, to which
    the voice was fitted. Steepening has then moved much of a loud note into its harmonics.
    """
    return _yields(tuple((p.key, settings[p.key]) for p in HEARD_THROUGH), rate, direct)


@lru_cache(maxsize=32)
def _yields(items: tuple[tuple[str, Any], ...], rate: float, direct: bool) -> Array:
    settings = dict(items)
    learnt = chart(settings, rate)
    ones = np.ones_like(learnt.trims)
    phases = np.zeros(ALIGNED_HARMONICS)
    kernel = Listener(learnt.partials, learnt.trims, ones, ones, phases, direct)
    listener = ProcessorType("", "", lambda *_: kernel, HEARD_THROUGH).create(settings, rate)
    listener.set("gate", -300)
    voice, speaker = (kind.create({**settings, **_OPEN}, rate) for kind in (VOICE, LOUDSPEAKER))
    # Long enough for the pitch tracker to settle at the bottom of the range.
    frames = 36 * rate / settings["player.reference"]

    def measure(sample: Sample) -> float:
        sound = np.resize(sample.wave, (1, round(frames)))
        if not direct:
            voiced = voice.run(np.vstack([sound, np.zeros((3, sound.shape[1]))]))
            sound = settings["voice.full_scale"] * speaker.run(voiced)[:1]
        listener.reset()
        return max(float(listener.run(sound)[-1, -1]) / sample.mouth_pressure, 1e-4)

    return learnt.table(measure)


def make_listener(settings: Settings, rate: float, direct: bool) -> Listener:
    learnt = chart(settings, rate)
    shape = np.zeros(ALIGNED_HARMONICS, complex)
    for levels in learnt.samples.values():
        for sample in levels.values():
            angles = np.angle(sample.harmonics())
            shape += np.exp(1j * (angles - np.arange(1, len(angles) + 1) * angles[0]))
    own = learnt.table(lambda sample: float(sample.wave.std()) / sample.mouth_pressure)
    heard = yields(settings, rate, direct)
    return Listener(
        learnt.partials, learnt.trims, heard, own, np.angle(shape) / (2 * np.pi), direct
    )
