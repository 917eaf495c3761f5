"""Which partial, and which valves or slide position, give each note."""

import math
from dataclasses import dataclass

from embouchure.brass.bore.parameters import is_real_bore, resonances_of
from embouchure.rack.contract import Settings

SOUND_SPEED = 340.0  # m/s, as in the kernels
LIPS_SHARPEN = 0.3  # semitones by which a note lies above its resonance
# Players avoid the 7th, 11th, 13th and 14th partials, which lie far from the scale.
_PARTIALS = (2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16)
_VALVES: tuple[tuple[int, ...], ...] = ((), (2,), (1,), (1, 2), (2, 3), (1, 3), (1, 2, 3))
_NAMES = ("C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")


@dataclass(frozen=True)
class Fingering:
    kind: str
    partial: float  # its number; when scaled, the periods of the note in one round trip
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
        if self.kind == "natural":
            return f"partial {self.partial:g}"
        if self.kind == "slide":
            return f"partial {self.partial:g}, position {self.drop + 1}"
        valves = "-".join(map(str, self.valves))
        pressed = f"valve{'s' * (len(self.valves) > 1)} {valves}" if valves else "open"
        return f"partial {self.partial:g}, {pressed}"


def fingering(settings: Settings, note: int) -> Fingering:
    kind, trip = settings["player.fingering"], round_trip(settings)
    if kind == "stretch" and not is_real_bore(settings):
        return Fingering(kind, trip * settings["player.reference"], 0)
    partials = _partials(settings)
    if kind == "natural":
        return Fingering(kind, min(partials, key=lambda n: abs(partials[n] - note)), 0)
    usable = [n for n in _PARTIALS if n in partials]
    partial = next((n for n in usable if round(partials[n]) >= note), usable[-1])
    return Fingering(kind, partial, max(round(partials[partial]) - note, 0))


def round_trip(settings: Settings) -> float:
    """That of the open pipe, in s."""
    return float(2 * settings["brass.length"] / SOUND_SPEED)


def _partials(settings: Settings) -> dict[int, float]:
    """The pitch that each partial of the open instrument sounds, by its number."""
    if is_real_bore(settings):
        playable = enumerate(resonances_of(settings)[1:16], 2)
        return {n: pitch_of(found.hertz) + LIPS_SHARPEN for n, found in playable}
    fundamental = round(pitch_of(1 / round_trip(settings)))
    return {n: fundamental + 12 * math.log2(n) for n in range(2, 17)}


def hertz(pitch: float, concert_pitch: float = 440.0) -> float:
    return float(concert_pitch * 2 ** ((pitch - 69) / 12))


def pitch_of(frequency: float, concert_pitch: float = 440.0) -> float:
    return 69 + 12 * math.log2(frequency / concert_pitch)


def note_name(note: int) -> str:
    return f"{_NAMES[note % 12]}{note // 12 - 1}"
