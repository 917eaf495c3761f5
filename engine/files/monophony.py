"""A file's chords and channels, reduced for a player who follows the last note."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

Message = tuple[int, int, int]
Timed = tuple[float, Message]

_CHORD_SECONDS = 0.03  # by which a hand may strike a chord unevenly
_PEDAL, _CENTRE, _ALL_OFF = 64, 121, (120, 123)
_EXPRESSION = (1, 2, 11, 34, 43, _PEDAL, 74, _CENTRE)


def is_note_on(message: Message) -> bool:
    return message[0] & 0xF0 == 0x90 and message[2] > 0


@dataclass(eq=False)
class _Note:
    start: float
    message: Message
    end: float = math.inf
    silent: float = math.inf  # later than `end` under the pedal


def one_voice(events: list[Timed]) -> list[Timed]:
    """Each chord is struck from the bottom up, and only the sounding channel's controllers act."""
    edges = _notes(events)
    struck = _chords([note for starting, _ in edges for note in starting])
    kept: list[Timed] = []
    held: defaultdict[int, list[_Note]] = defaultdict(list)
    # What each channel has said, so that it can be said again when that channel takes over.
    said: defaultdict[int, dict[tuple[int, int], Message]] = defaultdict(dict)
    current = next(iter(struck)).message[0] & 15
    for (seconds, message), (starting, ending) in zip(events, edges, strict=True):
        kind, channel, out = message[0] & 0xF0, message[0] & 15, list[Message]()
        for note in ending:
            if note in (same := held[note.message[1]]):
                same.remove(note)
                # The same key may have been struck again before this, perhaps in another track.
                out += [(0x80 | channel, note.message[1], 0)] * (not same)
        if starting and starting[0] in struck:
            if channel != current and (said[channel] or said[current]):
                out += [(0xB0 | channel, _CENTRE, 0), *said[channel].values()]
            current = channel
            for note in struck[starting[0]]:
                held[note.message[1]].append(note)
                out.append(note.message)
        elif kind in (0xD0, 0xE0) or (kind == 0xB0 and message[1] in _EXPRESSION):
            slot = (kind, message[1] * (kind == 0xB0))
            said[channel].pop(slot, None)
            said[channel][slot] = message
            out += [message] * (channel == current)
        elif kind == 0xB0 and message[1] in _ALL_OFF:
            out += [message] * (channel == current)
        elif kind not in (0x80, 0x90):
            out.append(message)
        kept += [(seconds, each) for each in out]
    return kept


def _notes(events: list[Timed]) -> list[tuple[list[_Note], list[_Note]]]:
    """For each event, the notes that it starts and those that it ends."""
    surplus = Counter[tuple[int, int]]()
    for _, message in events:
        if message[0] & 0xE0 == 0x80:
            surplus[message[0] & 15, message[1]] += 1 if is_note_on(message) else -1
    down: defaultdict[int, defaultdict[int, list[_Note]]] = defaultdict(lambda: defaultdict(list))
    ringing: dict[int, list[_Note]] = {}  # for each channel whose pedal is down
    edges = []
    for seconds, message in events:
        (kind, channel), key = divmod(message[0], 16), message[1]
        starting, ending, waiting = list[_Note](), list[_Note](), down[channel][key]
        if is_note_on(message):
            starting = [_Note(seconds, message)]
            waiting += starting
        elif kind in (8, 9):
            # Where a file has too few note-offs for a key, each one ends all of that key's notes.
            count = len(waiting) if surplus[channel, key] > 0 else 1
            ending, waiting[:] = waiting[:count], waiting[count:]
        elif kind == 11 and key in _ALL_OFF:
            ending = [note for notes in down.pop(channel).values() for note in notes]
        elif kind == 11 and key == _PEDAL and message[2] >= 64:
            ringing.setdefault(channel, [])
        elif kind == 11 and key == _PEDAL:
            for note in ringing.pop(channel, ()):
                note.silent = seconds
        for note in ending:
            note.end, note.silent = seconds, math.inf if channel in ringing else seconds
        ringing.get(channel, []).extend(ending)
        edges.append((starting, ending))
    return edges


def _chords(notes: list[_Note]) -> dict[_Note, list[_Note]]:
    """By its top note, each chord's notes that outlast those above them, from the bottom up."""
    chords: list[list[_Note]] = []
    for note in notes:
        first = chords[-1][0] if chords else None
        if not (first and note.start < min(first.start + _CHORD_SECONDS, first.end)):
            chords.append([])
        chords[-1].append(note)
    struck = {}
    for chord in chords:
        chord.sort(key=lambda note: (-note.message[1], -note.end))
        covered, lasting = -math.inf, list[_Note]()
        for note in chord:
            lasting += [note] * (note.end > covered + 2 * _CHORD_SECONDS)
            covered = max(covered, note.silent)
        struck[chord[0]] = lasting[::-1]
    return struck
