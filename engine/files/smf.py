"""Standard MIDI files, read as players' software really writes them.

mido refuses unknown chunks and running status across SysEx, so the bytes are walked here.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from embouchure import limits
from embouchure.errors import InputError, warn
from embouchure.files.notes import SYSTEM_RESET, Message, is_reset

# Data bytes of system messages, which have no business in a file and are skipped.
_SYSTEM_LENGTHS = {0xF1: 1, 0xF2: 2, 0xF3: 1}


class Event(NamedTuple):
    """One that holds nothing ends its track."""

    tick: int
    track: int
    message: Message | None = None
    tempo: int | None = None  # µs per quarter note
    metre: tuple[int, int] | None = None
    name: str = ""  # of the track, or of its instrument


def check_count(path: Path, events: int) -> None:
    if events > limits.MOST_EVENTS:
        raise InputError(
            f"{path} makes over {limits.MOST_EVENTS:,} events, which is the limit; save a part of it."
        )


def split(path: Path, data: bytes) -> tuple[int, int, list[bytes]]:
    # RIFF and MacBinary wrappers put a few bytes before the header.
    at = data.find(b"MThd", 0, 256)
    if at < 0 or len(data) < at + 14:
        is_sound = path.suffix.lower() in (".wav", ".flac", ".aif", ".aiff", ".ogg", ".mp3", ".m4a")
        hint = " A sound is given with --input." * is_sound
        raise InputError(f"{path} is not a standard MIDI file: it has no MThd header.{hint}")
    size, kind, expected, division = struct.unpack_from(">IHHH", data, at + 4)
    if kind > 2 or not division & (0xFF if division & 0x8000 else 0x7FFF):
        raise InputError(f"{path} has a damaged header (type {kind}, division {division}).")
    at += 8 + size
    tracks = []
    while at + 8 <= len(data):
        name, size = struct.unpack_from(">4sI", data, at)
        if name == b"MTrk":
            tracks.append(data[at + 8 : at + 8 + size])
            limits.check_range(f"{path}: the number of tracks", len(tracks), 0, 0xFFFF)
        at += 8 + size
    if len(tracks) < expected:
        warn(f"{path} is truncated: it has {len(tracks)} of its {expected} tracks.")
    return kind, division, tracks


def walk(path: Path, data: bytes, track: int, tick: int) -> list[Event]:
    events: list[Event] = []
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
        while at < len(data) and len(events) <= limits.MOST_EVENTS:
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
                    events.append(Event(tick, track, tempo=tempo))
                elif meta in (3, 4) and (name := _name(data[at : at + min(size, 400)])):
                    events.append(Event(tick, track, name=name))
                elif meta == 0x58 and size >= 2 and data[at] and data[at + 1] < 8:
                    events.append(Event(tick, track, metre=(data[at], 1 << data[at + 1])))
            elif status in (0xF0, 0xF7):
                size = quantity()
                if status == 0xF0 and is_reset(data[at : at + min(size, 8)]):
                    events.append(Event(tick, track, SYSTEM_RESET))
            elif status > 0xF0:
                size = _SYSTEM_LENGTHS.get(status, 0)
            elif status:
                running, size = status, 1 if status & 0xE0 == 0xC0 else 2
                second = data[at + 1] & 127 if size == 2 else 0
                events.append(Event(tick, track, (status, data[at] & 127, second)))
            else:
                raise IndexError
            at += size
    except IndexError:
        warn(f"{path}: track {track} is damaged at its byte {at}; it is played up to there.")
    return [*events, Event(tick, track)]


def timed(events: list[Event], division: int) -> Iterator[tuple[float, Event]]:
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


def _name(raw: bytes) -> str:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:80]
