"""The gestures found in a sound, at a low rate: as notes, as a table and as a MIDI file."""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from embouchure.arrays import Array
from embouchure.brass.fingering import hertz, note_name, pitch_of
from embouchure.brass.instrument import make_player
from embouchure.rack.contract import Settings

FRAME_RATE = 200  # Hz
SHORTEST_NOTE = 0.05  # s
_LONGEST_NOTE = 120 * FRAME_RATE  # frames; a longer one is split, which bounds the memory


@dataclass(frozen=True)
class Note:
    """Times are in seconds. The rest are medians over the note, but `locked`, which is a share."""

    start: float
    seconds: float
    note: int
    name: str
    cents: float
    pitch: float
    mouth_pressure: float
    fit: float
    locked: float


class NoteFinder:
    """Takes thinned rows of pitch, mouth pressure, fit and lock."""

    def __init__(self, rate: int, settings: Settings) -> None:
        self.notes: list[Note] = []
        self._settings = settings
        self._player = make_player(settings, rate)
        self._period = round(rate / FRAME_RATE) / rate
        self._frames = 0
        self._held: list[list[float]] = []
        self._centre = 0.0
        self._loudest = 0.0
        self._before = (0, 0, 0.0)  # the last note, the frame at which its tail ended, and its peak
        self._midi = bytearray()
        self._midi_tick = 0

    def write(self, signals: Array) -> None:
        for frame in signals.T.tolist():
            found, pressure = frame[:2]
            pitch = pitch_of(found, self._settings["player.concert_pitch"]) if found > 0 else 0
            # A tongued repeat keeps its pitch, and shows as a deep dip that is on the rise again.
            again = self._held and self._held[-1][1] < min(pressure / 1.1, 0.25 * self._loudest)
            if abs(pitch - self._centre) > 0.7 or again or len(self._held) >= _LONGEST_NOTE:
                self.close()
            if pitch:
                self._held.append([pitch, *frame[1:]])
                self._centre += (pitch - self._centre) / min(len(self._held), 40)
                self._loudest = max(0.99 * self._loudest, pressure)  # of the last half second
            self._frames += 1

    def close(self) -> None:
        held, self._held, self._centre, self._loudest = np.array(self._held), [], 0.0, 0.0
        if len(held) * self._period < SHORTEST_NOTE:
            return
        start = self._frames - len(held)
        pitch, pressure, fit, _ = np.median(held, axis=0).tolist()
        note, (last, ended, peak) = round(pitch), self._before
        # A room's echo wavers as it dies. Unlike a tongued repeat, it hardly rises from its dips.
        top = held[:, 1].max()
        faint = top < 2 * held[0, 1] and top < 0.3 * peak if start == ended else top < 0.03 * peak
        echo = note == last and start - ended < 0.1 * FRAME_RATE and faint
        self._before = (note, self._frames, peak if echo else top)
        if echo:
            return
        self.notes.append(
            Note(
                start * self._period,
                len(held) * self._period,
                note,
                note_name(note),
                100 * (pitch - note),
                hertz(pitch, self._settings["player.concert_pitch"]),
                pressure,
                fit,
                float(held[:, 3].mean()),
            )
        )
        self._add_midi(start, min(max(note, 0), 127), held)

    def _add_midi(self, start: int, note: int, held: Array) -> None:
        player = self._player
        breaths = np.rint([127 * player.breath_for(*frame) for frame in held[:, :2]]).clip(5, 127)
        bends = np.rint(8192 + 4096 * (held[:, 0] - note)).clip(0, 16383) // 16 * 16
        last = (-1, -1)
        for frame, (breath, bend) in enumerate(
            np.column_stack([breaths, bends]).astype(int), start
        ):
            if breath != last[0]:
                self._event(frame, 0xB0, 2, breath)
            if bend != last[1]:
                self._event(frame, 0xE0, bend & 127, bend >> 7)
            if frame == start:
                self._event(frame, 0x90, note, int(np.median(breaths)))
            last = (breath, bend)
        self._event(start + len(held), 0x80, note, 0)

    def _event(self, frame: int, *message: int) -> None:
        tick = round(frame * self._period * 1000)
        delta, self._midi_tick = tick - self._midi_tick, tick
        self._midi += bytes(delta >> shift & 127 | 128 for shift in (21, 14, 7) if delta >> shift)
        self._midi += bytes([delta & 127, *message])

    def write_midi(self, path: Path) -> None:
        """Type 0, a tick a millisecond, breath on CC2 and a bend range of two semitones."""
        bend_range = b"\0\xb0\x65\0\0\xb0\x64\0\0\xb0\x06\x02\0\xb0\x26\0"
        track = b"\0\xff\x51\x03\x07\xa1\x20" + bend_range + self._midi + b"\0\xff\x2f\0"
        header = struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 500, b"MTrk", len(track))
        path.write_bytes(header + track)
