"""Shares a part's notes among players who sound one note at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from embouchure.files.notes import CHORD_SECONDS, Note, Timed, chords, is_note, notes_of

_LONGEST_SLUR = 0.15  # s by which one player's notes may overlap


@dataclass
class Chair:
    reach: range  # of MIDI notes
    notes: list[Note] = field(default_factory=list)

    def is_free(self, note: Note) -> bool:
        if not self.notes or self.notes[-1].end <= note.start:
            return True
        last = self.notes[-1]
        shorter = min(last.end - last.start, note.end - note.start)
        slur = min(max(2 * CHORD_SECONDS, shorter / 4), _LONGEST_SLUR)
        return note.start - last.start > CHORD_SECONDS and last.end - note.start <= slur

    def leap(self, note: Note) -> float:
        """One who has not played yet is asked last, so that a line stays with its player."""
        return abs(note.key - self.notes[-1].key) if self.notes else 128


def share(
    events: Sequence[Timed], chairs: list[Chair], hire: Callable[[int], Chair | None] | None = None
) -> None:
    """Give each note to a chair, chords from the top down. `hire` may add one for a note."""
    for chord in chords(notes_of(events)):
        for note in sorted(chord, key=lambda note: -note.key):
            able = [chair for chair in chairs if note.key in chair.reach]
            free = [chair for chair in able if chair.is_free(note)]
            if not free and hire and (hired := hire(note.key)):
                idle = [c for c in chairs if c.reach == hired.reach and c.is_free(note)]
                chairs += [hired] * (not idle)
                free = idle or [hired]
            free = free or [chair for chair in able or chairs if chair.is_free(note)]
            if free:
                min(free, key=lambda chair: chair.leap(note)).notes.append(note)
            elif earlier := [c for c in able or chairs if c.notes[-1].start < chord[0].start]:
                min(earlier, key=lambda chair: chair.notes[-1].end).notes.append(note)


def messages_for(chair: Chair, events: Sequence[Timed]) -> list[Timed]:
    """The part's controllers and this player's notes, in the order of the score."""
    placed = [(float(k), event) for k, event in enumerate(events) if not is_note(event[1])]
    for note, after in zip(chair.notes, [*chair.notes[1:], None], strict=False):
        placed.append((note.first, (note.start, note.message)))
        off = (0x80 | note.channel, note.key, 0)
        if after and after.first < note.last and after.message[:2] == note.message[:2]:
            placed.append((after.first - 0.5, (after.start, off)))  # else it would end both
        elif math.isfinite(note.end):
            placed.append((note.last + 0.25, (note.end, off)))
    return [event for _, event in sorted(placed, key=lambda item: item[0])]
