"""A MIDI file as a tune: its messages in time, its tempo, and its parts."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from embouchure import limits
from embouchure.errors import InputError
from embouchure.files import smf
from embouchure.files.monophony import one_voice
from embouchure.files.notes import (
    NOTES_OFF,
    PEDAL,
    RESET,
    SYSTEM_RESET,
    Message,
    Timed,
    is_note,
    is_note_on,
    notes_of,
)
from embouchure.files.text import PathLike, readable

PERCUSSION = 9  # counted from 0, as in a message
_MOST_RESETS = 1000
_Tracked = tuple[float, int, Message]


class Tempo(NamedTuple):
    """Where a stretch of one tempo and one metre begins. Beats are quarter notes."""

    seconds: float
    beat: float = 0
    bar: float = 0
    per_minute: float = 120
    numerator: int = 4
    denominator: int = 4


@dataclass(frozen=True)
class Part:
    """The notes of one channel or MPE zone in one track, with their controllers."""

    name: str
    titles: tuple[str, ...]  # what the file calls it, which may name its instrument
    program: int | None  # from 0
    events: tuple[Timed, ...]


@dataclass(frozen=True)
class Tune:
    """Messages, each at its time in seconds."""

    events: tuple[Timed, ...]
    seconds: float
    tempi: tuple[Tempo, ...] = ()
    parts: tuple[Part, ...] = ()  # those of a file that was read with its chords


def read_tune(
    name: PathLike, track: int | None = None, channel: int | None = None, chords: bool = False
) -> Tune:
    """Read one track or all, and one channel or all but percussion. Both count from 1."""
    path = readable(name, limits.SCORE_BYTES)
    events, division, track = _events(path, track)
    timed = list(smf.timed(events, division))
    ends = {event.track: seconds for seconds, event in timed}
    said = [
        (seconds, event.track, event.message)
        for seconds, event in timed
        if event.message and (track in (None, event.track) or event.message == SYSTEM_RESET)
    ]
    if track and not any(is_note_on(message) for _, _, message in said):
        others = sorted({e.track for e in events if e.message and is_note_on(e.message)})
        listed = f"; it has some in {', '.join(map(str, others[:64]))}" * bool(others)
        raise InputError(f"{path} has no notes in track {track}{listed}.")
    managers = _managers(said)
    chosen = _chosen(path, said, managers, channel)
    played = [
        item for item in said if item[2] != SYSTEM_RESET and managers[item[2][0] & 15] in chosen
    ]
    seconds = played[-1][0]
    if any(math.isinf(note.end) for note in notes_of([(time, m) for time, _, m in played])):
        # A note that is never released lasts until the file ends, or else for one more second.
        seconds = timed[-1][0] if timed[-1][0] > seconds else seconds + 1
    lifts = _last_lifts(played, ends)
    seconds = max([seconds, *(time for time, _, _ in lifts)])
    limits.check_range(f"{path}: the length", seconds, 0, limits.LONGEST_SECONDS, "s")
    # A controller on a channel with no notes may still be assigned to a setting.
    kept = [
        item
        for item in sorted([*said, *lifts], key=lambda item: item[0])
        if item[0] <= seconds
        and (item[2] == SYSTEM_RESET or managers[item[2][0] & 15] in chosen or not is_note(item[2]))
    ]
    whole = _framed([(time, message) for time, _, message in kept], seconds)
    parts = _parts(path, kept, managers, events, seconds) if chords else ()
    return Tune(
        tuple(whole if chords else one_voice(whole)), seconds, _tempi(events, division), parts
    )


def _events(path: Path, track: int | None) -> tuple[list[smf.Event], int, int | None]:
    kind, division, tracks = smf.split(path, path.read_bytes())
    if track is not None and not 1 <= track <= len(tracks):
        raise InputError(f"{path} has {len(tracks)} track(s), so no track {track}.")
    if kind == 2 and track is not None:
        tracks, track = [tracks[track - 1]], None
    events: list[smf.Event] = []
    for number, data in enumerate(tracks, 1):
        # The tracks of type 2 are pieces that follow one another.
        start = events[-1].tick if kind == 2 and events else 0
        events += smf.walk(path, data, number, start)
        smf.check_count(path, len(events))
    # A reset must not undo what other tracks say at the same tick.
    resets = {event[:2] for event in events if event.message == SYSTEM_RESET}
    limits.check_range(f"{path}: the number of resets", len(resets), 0, _MOST_RESETS)
    smf.check_count(path, sum(_weight(event.message) for event in events))
    events.sort(key=lambda event: (event.tick, kind == 2 or event[:2] not in resets))
    return events, division, track


def _weight(message: Message | None) -> int:
    return len(RESET) if message == SYSTEM_RESET else 1


def _managers(said: list[_Tracked]) -> list[int]:
    """For each channel, the manager of its MPE zone, or else itself."""
    # Controllers 100 and 101 select a registered parameter, and 98 and 99 deselect it. On the first
    # or the last channel, the value of parameter 6 is the number of the zone's other channels.
    managers, parameter = list(range(16)), {0xB0: [127, 127], 0xBF: [127, 127]}
    for _, _, (status, number, value) in said:
        if status in parameter and number in (98, 99, 100, 101):
            parameter[status][number % 2] = value if number >= 100 else 127
        elif status in parameter and number == 6 and parameter[status] == [6, 0]:
            for step in range(min(value, 15) + 1):
                managers[step if status == 0xB0 else 15 - step] = status & 15
    return managers


def _chosen(path: Path, said: list[_Tracked], managers: list[int], channel: int | None) -> set[int]:
    sounding = {managers[message[0] & 15] for _, _, message in said if is_note_on(message)}
    if not sounding:
        raise InputError(f"{path} has no notes.")
    if channel and managers[channel - 1] not in sounding:
        listed = ", ".join(str(number + 1) for number in sorted(sounding))
        raise InputError(f"{path} has no notes on channel {channel}; it has some on {listed}.")
    return {managers[channel - 1]} if channel else sounding - {PERCUSSION} or sounding


def _last_lifts(played: list[_Tracked], ends: dict[int, float]) -> list[_Tracked]:
    """A pedal that is left down lifts when the last track that uses its channel ends."""
    down = {m[0]: m[2] >= 64 for _, _, m in played if m[0] & 0xF0 == 0xB0 and m[1] == PEDAL}
    users = {(0xB0 | message[0] & 15, track) for _, track, message in played}
    return [
        (*max((ends[track], track) for user, track in users if user == status), (status, PEDAL, 0))
        for status in down
        if down[status]
    ]


def _framed(events: list[Timed], seconds: float) -> list[Timed]:
    """A file starts from a reset, and leaves no note sounding."""
    framed = [(0.0, message) for message in RESET]
    for time, message in events:
        framed += [(time, each) for each in RESET] if message == SYSTEM_RESET else [(time, message)]
    return framed + [(seconds, (0xB0 | channel, NOTES_OFF, 0)) for channel in range(16)]


def _parts(
    path: Path, kept: list[_Tracked], managers: list[int], events: list[smf.Event], seconds: float
) -> tuple[Part, ...]:
    """A controller belongs to its own track's part, or else to every part on its channel."""
    sounding = sorted({(track, managers[m[0] & 15]) for _, track, m in kept if is_note_on(m)})
    if len(sounding) > limits.MOST_PLAYERS:
        raise InputError(
            f"The score has {len(sounding)} parts; the limit is {limits.MOST_PLAYERS}. "
            "Choose some with --track or --channel."
        )
    own: dict[tuple[int, int], list[Timed]] = {place: [] for place in sounding}
    count = 0
    for time, track, message in kept:
        place = (track, managers[message[0] & 15])
        if message == SYSTEM_RESET:
            takers = sounding
        else:
            takers = [place] if place in own else [other for other in own if other[1] == place[1]]
        smf.check_count(path, count := count + len(takers) * _weight(message))
        for taker in takers:
            own[taker].append((time, message))
    titles = defaultdict[int, list[str]](list)
    for event in events:
        titles[event.track] += [event.name] * bool(event.name)
    parts: list[Part] = []
    for (track, channel), heard in own.items():
        # A track of several channels is named after the piece.
        alone = [number for number, _ in sounding].count(track) == 1
        names = tuple(titles[track][:4]) if alone else ()
        name = stem = names[0] if names else f"Track {track}" if alone else f"Channel {channel + 1}"
        for number in range(2, len(parts) + 2):
            name = f"{stem} {number}" if any(part.name == name for part in parts) else name
        start = next(time for time, message in heard if is_note_on(message))
        programs = [(time, message[1]) for time, message in heard if message[0] & 0xF0 == 0xC0]
        programs = [item for item in programs if item[0] <= start] or programs[:1]
        program = programs[-1][1] if programs else None
        parts.append(Part(name, names, program, tuple(_framed(heard, seconds))))
    return tuple(parts)


def _tempi(events: list[smf.Event], division: int) -> tuple[Tempo, ...]:
    tempi = [Tempo(0)]
    for seconds, event in smf.timed(events, division):
        if event.tempo or event.metre:
            last = tempi[-1]
            beats = (seconds - last.seconds) * last.per_minute / 60
            bar = last.bar + beats * last.denominator / (4 * last.numerator)
            bar = math.ceil(bar - 1e-6) if event.metre else bar  # a new metre begins a bar
            per_minute = 6e7 / event.tempo if event.tempo else last.per_minute
            metre = event.metre or (last.numerator, last.denominator)
            tempi.append(Tempo(seconds, last.beat + beats, bar, per_minute, *metre))
    return tuple(tempi)
