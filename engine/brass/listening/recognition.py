"""Which of several instruments is playing, by its notes' pitches and timbres."""

from collections.abc import Mapping

import numpy as np

from embouchure.arrays import Array
from embouchure.brass.fingering import hertz
from embouchure.brass.listening.own_sound import harmonic_levels, own_sound, timbre_distances
from embouchure.brass.listening.salience import FRAME_RATE, Salience
from embouchure.brass.listening.segmentation import segment
from embouchure.rack.contract import ProcessorType, Settings

_MEMORY = 15.0  # s of notes
# The middle of each one's usual notes, and a favour in dB: the darker instruments' wide range of
# timbre would else claim every soft note of a trumpet.
_HABITS = {"trumpet": (67, 1.5), "horn": (60, 0), "trombone": (54, 0.3), "tuba": (42, 0.3)}


class Recogniser:
    """A writer that takes a row of sound, and judges it `seconds` at a time."""

    def __init__(
        self,
        instruments: Mapping[str, Settings],
        loudspeaker: ProcessorType,
        rate: int,
        seconds: float,
    ) -> None:
        self.heard = 0.0  # s of notes
        self._names, self._rate, self._size = list(instruments), rate, round(seconds * rate)
        self._timbres = [own_sound(s, 48000, loudspeaker).timbres for s in instruments.values()]
        self._ranges = np.array(
            [[s["player.lowest"], s["player.highest"]] for s in instruments.values()]
        )
        self._habits = np.array([_HABITS[name] for name in instruments])
        self._misfits = np.zeros(len(instruments))
        self._sound: list[Array] = []

    def choice(self, present: str = "") -> str | None:
        """The best so far, or None before the first note. It must be clearly better than `present`."""
        favour = [0.3 * (name == present) for name in self._names]
        return self._names[int(np.argmin(self._misfits - favour))] if self.heard else None

    def write(self, signals: Array) -> None:
        self._sound.append(np.nan_to_num(signals[0]))
        if sum(map(len, self._sound)) >= self._size:
            self.close()

    def close(self) -> None:
        sound, self._sound = np.concatenate([[0], *self._sound]), []
        analysis = Salience(self._rate, self._ranges.min(), self._ranges.max())
        for span in segment(analysis.hear(sound, last=True), analysis, -80):
            seconds = min((span.end - span.start) / FRAME_RATE, 1)
            if seconds > 0.12:
                ends = np.array([span.start + 3, span.end - 2]) * self._rate // FRAME_RATE
                self.heard += seconds
                misfits = self._judge(sound[ends[0] : ends[1]][: 2 * self._rate], span.pitch)
                self._misfits += (misfits - self._misfits) * seconds / min(self.heard, _MEMORY)

    def _judge(self, sound: Array, pitch: float) -> Array:
        """In dB: the distance from each one's timbre, and a charge for an unusual pitch or breath."""
        levels = harmonic_levels(sound, self._rate, hertz(pitch))
        note = int(np.clip(round(pitch), 0, 127))
        extreme = 4 * (np.linspace(0, 1, self._timbres[0].shape[1]) - 0.55) ** 2
        distances = [
            (timbre_distances(own[note], levels, hertz(pitch)) + extreme).min()
            for own in self._timbres
        ]
        low, high = self._ranges.T
        middles, favours = self._habits.T
        outside = np.maximum(np.maximum(low - pitch, pitch - high), 0)
        unusual = 2 * ((pitch - middles) / 12) ** 2 + 0.7 * outside
        return np.asarray(np.minimum(distances, 14) + np.minimum(unusual, 12) - favours)
