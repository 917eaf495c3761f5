"""Which partial, and which valves or slide position, give each note."""

import math
from dataclasses import dataclass

from embouchure.rack.contract import Settings

SOUND_SPEED = 340.0  # m/s, as in the kernels
# Players avoid the 7th, 11th, 13th and 14th partials, which lie far from the scale.
_PARTIALS = (2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16)
_VALVES: tuple[tuple[int, ...], ...] = ((), (2,), (1,), (1, 2), (2, 3), (1, 3), (1, 2, 3))
_NAMES = ("C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")


@dataclass(frozen=True)
class Fingering:
    kind: str
    partial: float  # periods of the note in one round trip of the pipe
    drop: int  # semitones by which valves or slide lower the open pipe

    @property
    def valves(self) -> tuple[int, ...]:
        """A fourth valve lowers by five semitones."""
        if self.drop < len(_VALVES):
            return _VALVES[self.drop]
        return (*_VALVES[min(self.drop - 5, 6)], 4)

    def __str__(self) -> str:
        if self.kind == "stretch":
            return "the whole model, scaled"
        if self.kind == "slide":
            return f"partial {self.partial:g}, position {self.drop + 1}"
        valves = "-".join(map(str, self.valves))
        pressed = f"valve{'s' * (len(self.valves) > 1)} {valves}" if valves else "open"
        return f"partial {self.partial:g}, {pressed}"


def fingering(settings: Settings, note: int) -> Fingering:
    kind = settings["player.fingering"]
    round_trip = 2 * settings["brass.length"] / SOUND_SPEED
    if kind == "stretch":
        return Fingering(kind, round_trip * settings["player.reference"], 0)
    fundamental = round(pitch_of(1 / round_trip))
    for partial in _PARTIALS:
        drop = fundamental + round(12 * math.log2(partial)) - note
        if drop >= 0:
            break
    return Fingering(kind, partial, max(drop, 0))


def hertz(pitch: float, concert_pitch: float = 440.0) -> float:
    return float(concert_pitch * 2 ** ((pitch - 69) / 12))


def pitch_of(frequency: float, concert_pitch: float = 440.0) -> float:
    return 69 + 12 * math.log2(frequency / concert_pitch)


def note_name(note: int) -> str:
    return f"{_NAMES[note % 12]}{note // 12 - 1}"
