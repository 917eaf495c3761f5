"""MIDI messages, and the notes and chords that they make."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass

Message = tuple[int, int, int]
Timed = tuple[float, Message]

CHORD_SECONDS = 0.03  # by which a hand may strike a chord unevenly
PEDAL, SOUND_OFF, CENTRE, NOTES_OFF = 64, 120, 121, 123
SYSTEM_RESET: Message = (0xFF, 0, 0)
# Plugins know only channel messages.
RESET = (
    *((0xB0 | c, number, 0) for c in range(16) for number in (CENTRE, NOTES_OFF)),
    SYSTEM_RESET,
)
RELEASE_ALL = tuple((0xB0 | c, number, 0) for c in range(16) for number in (PEDAL, NOTES_OFF))


def is_note(message: Message) -> bool:
    return message[0] & 0xE0 == 0x80


def is_note_on(message: Message) -> bool:
    return message[0] & 0xF0 == 0x90 and message[2] > 0


def is_reset(exclusive: bytes) -> bool:
    """Whether a system exclusive message, without its first byte, is a GM, GS or XG reset."""
    maker, rest = exclusive[:1], exclusive[2:]
    return (
        (maker == b"\x7e" and rest[:2] in (b"\x09\x01", b"\x09\x02", b"\x09\x03"))
        or (maker == b"\x41" and rest[:5] in (b"\x42\x12\x40\x00\x7f", b"\x42\x12\x00\x00\x7f"))
        or (maker == b"\x43" and rest[:4] in (b"\x4c\x00\x00\x7e", b"\x4c\x00\x00\x7f"))
    )


@dataclass(eq=False)
class Note:
    start: float
    message: Message
    first: int  # the places of the events that start it and end it
    last: float = math.inf
    end: float = math.inf
    silent: float = math.inf  # later than `end` under the pedal

    @property
    def channel(self) -> int:
        return self.message[0] & 15

    @property
    def key(self) -> int:
        return self.message[1]


def notes_of(events: Sequence[Timed]) -> list[Note]:
    surplus = Counter[tuple[int, int]]()
    for _, message in events:
        if is_note(message):
            surplus[message[0] & 15, message[1]] += 1 if is_note_on(message) else -1
    down: defaultdict[int, defaultdict[int, deque[Note]]] = defaultdict(lambda: defaultdict(deque))
    ringing: dict[int, list[Note]] = {}  # for each channel whose pedal is down
    notes = []
    for place, (seconds, message) in enumerate(events):
        (kind, channel), key = divmod(message[0], 16), message[1]
        ending = list[Note]()
        if is_note_on(message):
            notes.append(Note(seconds, message, place))
            down[channel][key].append(notes[-1])
        elif kind in (8, 9):
            # Where a file has too few note-offs for a key, each one ends all of that key's notes.
            waiting = down[channel][key]
            count = len(waiting) if surplus[channel, key] > 0 else 1
            ending = [waiting.popleft() for _ in range(min(count, len(waiting)))]
        elif kind == 11 and (key == SOUND_OFF or key >= NOTES_OFF):
            ending = [note for same in down.pop(channel, {}).values() for note in same]
        elif kind == 11 and key == PEDAL and message[2] >= 64:
            ringing.setdefault(channel, [])
        elif kind == 11 and key in (PEDAL, CENTRE):
            for note in ringing.pop(channel, ()):
                note.silent = seconds
        for note in ending:
            note.last, note.end = place, seconds
            note.silent = math.inf if channel in ringing else seconds
        ringing.get(channel, []).extend(ending)
    return notes


def chords(notes: list[Note]) -> list[list[Note]]:
    """Notes that start together, in the order in which they do."""
    found: list[list[Note]] = []
    for note in notes:
        first = found[-1][0] if found else None
        if not (first and note.start < min(first.start + CHORD_SECONDS, first.end)):
            found.append([])
        found[-1].append(note)
    return found
