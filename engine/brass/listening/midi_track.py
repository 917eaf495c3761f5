"""Notes that were heard, as a MIDI file that plays them again."""

import struct
from pathlib import Path

import numpy as np

from embouchure.arrays import Array


class MidiTrack:
    """Type 0, a tick a millisecond, breath on CC2 and a bend range of two semitones."""

    def __init__(self) -> None:
        self._events = bytearray()
        self._tick = 0

    def add(self, note: int, times: Array, pitches: Array, breaths: Array) -> None:
        """`times` has one more entry than the rest, which is the note's end. Breath is from 0 to 1."""
        sizes = np.rint(127 * breaths).clip(5, 127).astype(int)
        bends = np.rint(8192 + 4096 * (pitches - note)).clip(0, 16383).astype(int) // 16 * 16
        last = (-1, -1)
        for time, size, bend in zip(
            times[:-1].tolist(), sizes.tolist(), bends.tolist(), strict=True
        ):
            if size != last[0]:
                self._event(time, 0xB0, 2, size)
            if bend != last[1]:
                self._event(time, 0xE0, bend & 127, bend >> 7)
            if last[0] < 0:
                self._event(time, 0x90, note, int(np.median(sizes)))
            last = (size, bend)
        self._event(times[-1], 0x80, note, 0)

    def _event(self, time: float, *message: int) -> None:
        delta = max(round(1000 * time) - self._tick, 0)
        self._tick += delta
        self._events += bytes(delta >> shift & 127 | 128 for shift in (21, 14, 7) if delta >> shift)
        self._events += bytes([delta & 127, *message])

    def write(self, path: Path) -> None:
        bend_range = b"\0\xb0\x65\0\0\xb0\x64\0\0\xb0\x06\x02\0\xb0\x26\0"
        track = b"\0\xff\x51\x03\x07\xa1\x20" + bend_range + self._events + b"\0\xff\x2f\0"
        header = struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 500, b"MTrk", len(track))
        path.write_bytes(header + track)
