"""What an instrument's own notes sound like at each breath, for a microphone's to be compared with."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from embouchure.arrays import Array
from embouchure.brass import parameters
from embouchure.brass.instrument import PLAYER, VOICE, make_player
from embouchure.brass.intonation import TUNED_FOR, Sample, note_table
from embouchure.kernels.brass.listening.front_end import FrontEnd
from embouchure.kernels.brass.listening.timbre import FLOOR_DB, HARMONIC_COUNT, TOP_HERTZ
from embouchure.rack.contract import Parameter, ProcessorType, Settings, configure

_OPEN: dict[str, Any] = {"voice.mute": "open", "speaker.drive": 1e-3, "speaker.bypass": False}
_BRASSINESS = [tap.name for tap in PLAYER.taps].index("brassiness")


@dataclass(frozen=True)
class OwnSound:
    """Each has a row per MIDI note and a column per level of breath."""

    yields: Array  # the front end's `input_level` for a pascal of mouth pressure
    sizes: Array  # the RMS of the bell pressure, for the same
    timbres: Array  # `harmonic_levels`, along a third axis


def heard_through(loudspeaker: ProcessorType | None) -> tuple[Parameter, ...]:
    """The settings on which the sound depends."""
    driver = loudspeaker.parameters if loudspeaker else ()
    fixed = tuple(p for p in driver if p.key not in _OPEN and p.name != "heating")
    return tuple(dict.fromkeys(TUNED_FOR + parameters.VOICE + parameters.STEEPENING + fixed))


def own_sound(settings: Settings, rate: float, loudspeaker: ProcessorType | None) -> OwnSound:
    """With no `loudspeaker` it is the bell pressure. Else it is the whole instrument's sound."""
    items = tuple((p.key, settings[p.key]) for p in heard_through(loudspeaker))
    return _learn(items, rate, loudspeaker)


def harmonic_levels(sound: Array, rate: float, hertz: float) -> Array:
    """Each harmonic's share of the power below `TOP_HERTZ`, in dB."""
    power = abs(np.fft.rfft(sound * np.hanning(len(sound)))) ** 2
    numbers = np.rint(np.arange(len(power)) * (rate / len(sound) / hertz)).astype(int)
    shares = np.bincount(numbers, power, HARMONIC_COUNT + 1)[1 : HARMONIC_COUNT + 1]
    total = shares[: max(int(TOP_HERTZ / hertz), 1)].sum() + 1e-300
    return np.asarray(10 * np.log10(shares / total + 1e-6))


def timbre_distances(ours: Array, theirs: Array, hertz: float) -> Array:
    """The RMS difference in dB along the last axis, over the harmonics above the floor in either."""
    count = max(int(TOP_HERTZ / hertz), 1)
    first, second = (np.maximum(levels[..., :count], FLOOR_DB) for levels in (ours, theirs))
    heard = np.maximum((np.maximum(first, second) > FLOOR_DB).sum(axis=-1), 1)
    return np.asarray(np.sqrt(((first - second) ** 2).sum(axis=-1) / heard))


@lru_cache(maxsize=32)
def _learn(
    items: tuple[tuple[str, Any], ...], rate: float, loudspeaker: ProcessorType | None
) -> OwnSound:
    settings = {**dict(items), **_OPEN, "player.drone": False}
    learnt = note_table(settings, rate)
    ones = np.ones_like(learnt.trims)
    front_end = FrontEnd(learnt.fingerings, learnt.trims, ones, ones, not loudspeaker)
    configure(front_end, heard_through(None), settings, rate)
    player, voice = make_player(settings, rate), VOICE.create(settings, rate)
    speaker = loudspeaker.create(settings, rate) if loudspeaker else None

    def measure(sample: Sample) -> Array:
        hertz = rate * sample.periods / len(sample.wave)
        repeats = 2 + int(0.03 * rate / len(sample.wave))  # the filters settle during the first
        signals = np.zeros((voice.input_count, repeats * len(sample.wave)))
        signals[0] = np.tile(sample.wave, repeats)
        if speaker:
            player.reset()
            player.send(0xB0, 2, sample.breath)
            player.send(0x90, sample.note, 127)
            signals[-1] = player.run(np.zeros((2, round(0.06 * rate))))[_BRASSINESS, -1]
            signals[0] = settings["voice.full_scale"] * speaker.run(voice.run(signals))[0]
        signals[1] = hertz
        front_end.reset()
        level = max(float(front_end.run(signals[:3])[-1, -1]), 1e-4 * sample.mouth_pressure)
        sizes = np.array([level, sample.wave.std()]) / sample.mouth_pressure
        return np.append(sizes, harmonic_levels(signals[0, -len(sample.wave) :], rate, hertz))

    table = learnt.table(measure, 2 + HARMONIC_COUNT)
    return OwnSound(table[..., 0], table[..., 1], table[..., 2:])
