"""A file's chords, reduced for a player who follows the last note."""

import math
from collections import Counter, defaultdict

from embouchure.files.notes import CHORD_SECONDS, Note, Timed, chords, is_note, notes_of


def one_voice(events: list[Timed]) -> list[Timed]:
    """Each chord is struck from the bottom up, when its top note is."""
    struck: dict[int, list[Note]] = {}
    ended: defaultdict[float, list[Note]] = defaultdict(list)
    for chord in chords(notes_of(events)):
        chord.sort(key=lambda note: (-note.key, -note.end))
        struck[chord[0].first] = _lasting(chord)[::-1]
        for note in struck[chord[0].first]:
            ended[note.last].append(note)
    held = Counter[tuple[int, int]]()
    kept: list[Timed] = []
    for place, (seconds, message) in enumerate(events):
        for note in struck.get(place, ()):
            held[note.channel, note.key] += 1
            kept.append((seconds, note.message))
        for note in ended.get(place, ()):
            # The same key may have been struck again before this, perhaps in another track.
            held[note.channel, note.key] -= 1
            off = (seconds, (0x80 | note.channel, note.key, 0))
            kept += [off] * (not held[note.channel, note.key])
        kept += [(seconds, message)] * (not is_note(message))
    return kept


def _lasting(chord: list[Note]) -> list[Note]:
    """From the top down, the notes that outlast those above them."""
    covered, lasting = -math.inf, []
    for note in chord:
        lasting += [note] * (note.end > covered + 2 * CHORD_SECONDS)
        covered = max(covered, note.silent)
    return lasting
