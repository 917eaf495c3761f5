"""Standard MIDI files, read as players' software really writes them.

mido refuses unknown chunks and running status across SysEx, so the bytes are walked here.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from embouchure import limits
from embouchure.errors import InputError, warn
from embouchure.files.monophony import Message, is_note_on, one_voice
from embouchure.files.text import PathLike, readable

PERCUSSION = 10
# Data bytes of system messages, which have no business in a file and are skipped.
_SYSTEM_LENGTHS = {0xF1: 1, 0xF2: 2, 0xF3: 1}


class _Event(NamedTuple):
    tick: int
    track: int
    message: Message | None = None
    tempo: int | None = None  # µs per quarter note
    metre: tuple[int, int] | None = None


class Tempo(NamedTuple):
    """Where a stretch of one tempo and one metre begins. Beats are quarter notes."""

    seconds: float
    beat: float = 0
    bar: float = 0
    per_minute: float = 120
    numerator: int = 4
    denominator: int = 4


@dataclass(frozen=True)
class Tune:
    """Channel messages, each at its time in seconds."""

    events: tuple[tuple[float, Message], ...]
    seconds: float
    tempi: tuple[Tempo, ...] = ()


def read_tune(
    name: PathLike, track: int | None = None, channel: int | None = None, chords: bool = False
) -> Tune:
    """Read one track or all, and one channel or all but percussion. Both count from 1."""
    path = readable(name, limits.SCORE_BYTES)
    kind, division, tracks = _split(path, path.read_bytes())
    if track is not None and not 1 <= track <= len(tracks):
        raise InputError(f"{path} has {len(tracks)} track(s), so no track {track}.")
    if kind == 2 and track is not None:
        tracks, track = [tracks[track - 1]], None
    events: list[_Event] = []
    for number, data in enumerate(tracks, 1):
        # The tracks of type 2 are pieces that follow one another.
        start = events[-1].tick if kind == 2 and events else 0
        events += _walk(path, data, number, start)
    events.sort(key=lambda event: event.tick)
    timed = [
        (seconds, event.message)
        for seconds, event in _timed(events, division)
        if event.message and track in (None, event.track)
    ]
    channels = {(message[0] & 15) + 1 for _, message in timed if is_note_on(message)}
    if not channels:
        raise InputError(f"{path} has no notes{f' in track {track}' if track else ''}.")
    if channel and channel not in channels:
        listed = ", ".join(map(str, sorted(channels)))
        raise InputError(f"{path} has no notes on channel {channel}; it has some on {listed}.")
    chosen = {channel} if channel else channels - {PERCUSSION} or channels
    played = [item for item in timed if (item[1][0] & 15) + 1 in chosen]
    played = played if chords else one_voice(played)
    seconds = played[-1][0]
    down = {m[1]: is_note_on(m) for _, m in played if m[0] & 0xE0 == 0x80}
    if any(down.values()):
        *_, (end, _) = _timed(events, division)
        seconds = end if end > seconds else seconds + 1
    limits.check_range(f"{path}: the length", seconds, 0, limits.LONGEST_SECONDS, "s")
    last = (seconds, (0xB0 | played[-1][1][0] & 15, 123, 0))
    return Tune((*played, last), seconds, _tempi(events, division))


def _split(path: Path, data: bytes) -> tuple[int, int, list[bytes]]:
    # RIFF and MacBinary wrappers put a few bytes before the header.
    at = data.find(b"MThd", 0, 256)
    if at < 0 or len(data) < at + 14:
        raise InputError(f"{path} is not a standard MIDI file: it has no MThd header.")
    size, kind, expected, division = struct.unpack_from(">IHHH", data, at + 4)
    if kind > 2 or not division & (0xFF if division & 0x8000 else 0x7FFF):
        raise InputError(f"{path} has a damaged header (type {kind}, division {division}).")
    at += 8 + size
    tracks = []
    while at + 8 <= len(data):
        name, size = struct.unpack_from(">4sI", data, at)
        if name == b"MTrk":
            tracks.append(data[at + 8 : at + 8 + size])
        at += 8 + size
    if len(tracks) < expected:
        warn(f"{path} is truncated: it has {len(tracks)} of its {expected} tracks.")
    return kind, division, tracks


def _walk(path: Path, data: bytes, track: int, tick: int) -> list[_Event]:
    events = []
    at = running = 0

    def quantity() -> int:
        nonlocal at
        value = 0
        for _ in range(4):
            value, at = value << 7 | data[at] & 127, at + 1
            if data[at - 1] < 128:
                return value
        raise IndexError

    try:
        while at < len(data):
            tick += quantity()
            status = running
            if data[at] > 127:
                status, at = data[at], at + 1
            if status == 0xFF:
                meta, at = data[at], at + 1
                if meta == 0x2F:
                    break
                size = quantity()
                if meta == 0x51 and (tempo := int.from_bytes(data[at : at + min(size, 3)])):
                    events.append(_Event(tick, track, tempo=tempo))
                elif meta == 0x58 and size >= 2 and data[at] and data[at + 1] < 8:
                    events.append(_Event(tick, track, metre=(data[at], 1 << data[at + 1])))
            elif status in (0xF0, 0xF7):
                size = quantity()
            elif status > 0xF0:
                size = _SYSTEM_LENGTHS.get(status, 0)
            elif status:
                running, size = status, 1 if status & 0xE0 == 0xC0 else 2
                second = data[at + 1] & 127 if size == 2 else 0
                events.append(_Event(tick, track, (status, data[at] & 127, second)))
            else:
                raise IndexError
            at += size
    except IndexError:
        warn(f"{path}: track {track} is damaged at its byte {at}; it is played up to there.")
    return [*events, _Event(tick, track)]


def _timed(events: list[_Event], division: int) -> Iterator[tuple[float, _Event]]:
    by_frames = division & 0x8000
    frames = 256 - (division >> 8)
    pace = (
        1 / ((29.97 if frames == 29 else frames) * (division & 255))
        if by_frames
        else 0.5 / division
    )
    origin, origin_tick = 0.0, 0
    for event in events:
        seconds = origin + (event.tick - origin_tick) * pace
        if event.tempo and not by_frames:
            origin, origin_tick, pace = seconds, event.tick, event.tempo * 1e-6 / division
        yield seconds, event


def _tempi(events: list[_Event], division: int) -> tuple[Tempo, ...]:
    tempi = [Tempo(0)]
    for seconds, event in _timed(events, division):
        if event.tempo or event.metre:
            last = tempi[-1]
            beats = (seconds - last.seconds) * last.per_minute / 60
            bar = last.bar + beats * last.denominator / (4 * last.numerator)
            bar = math.ceil(bar - 1e-6) if event.metre else bar  # a new metre begins a bar
            per_minute = 6e7 / event.tempo if event.tempo else last.per_minute
            metre = event.metre or (last.numerator, last.denominator)
            tempi.append(Tempo(seconds, last.beat + beats, bar, per_minute, *metre))
    return tuple(tempi)
