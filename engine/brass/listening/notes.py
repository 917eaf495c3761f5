"""The notes of a recording, each with what the observers made of it."""

from dataclasses import dataclass

import numpy as np

from embouchure.arrays import Array
from embouchure.brass.fingering import hertz, note_name, pitch_of
from embouchure.brass.instrument import make_player
from embouchure.brass.listening import salience
from embouchure.brass.listening.midi_track import MidiTrack
from embouchure.brass.listening.salience import Frames, Salience
from embouchure.brass.listening.segmentation import Span, segment
from embouchure.dsp.percentiles import median
from embouchure.rack.contract import Settings

FRAME_RATE = 200  # Hz, of the gestures
# Frames of salience. Notes are settled a batch at a time, which bounds the memory.
_BATCH, _CONTEXT, _LONGEST_NOTE = 2000, 150, 12000
_WRITTEN = {"c": 0, "b-flat": 2, "f": 7, "e-flat": 9}


@dataclass(frozen=True)
class Note:
    """Times are in seconds. The rest are medians over the note, but `locked`.

    That is the share of it for which the lamp was lit, once it had had time to judge.
    `note` is the MIDI number that sounds, and `name` is at the written pitch.
    """

    start: float
    seconds: float
    note: int
    name: str
    cents: float
    pitch: float
    mouth_pressure: float
    fit: float
    locked: float


def written_name(note: int, settings: Settings) -> str:
    return note_name(note + _WRITTEN[settings["input.transposition"]])


class NoteFinder:
    """A writer that takes rows of the sound, its pitch, mouth pressure, fit and lock.

    It also adds the notes to `midi`, if there is one.
    """

    def __init__(
        self, rate: int, settings: Settings, quietest: float, midi: MidiTrack | None = None
    ) -> None:
        self.notes: list[Note] = []
        self._midi = midi
        self._settings, self._quietest = settings, quietest
        self._player = make_player(settings, 48000)
        self._analysis = Salience(rate, settings["player.lowest"], settings["player.highest"])
        self._rate, self._samples = rate, 0
        self._second = np.empty(rate, np.float32)  # the one under way
        self._parts: list[Frames] = []
        self._gestures: list[Array] = []  # a column for each frame of salience
        self._first = 0  # the frame with which those two begin
        self._settled = 0  # no further note starts before this frame

    def write(self, signals: Array) -> None:
        step = self._rate / salience.FRAME_RATE
        ends = np.ceil(np.array([self._samples, self._samples + signals.shape[1]]) / step)
        places = (np.arange(*ends) * step).astype(int) - self._samples
        self._gestures.append(signals[1:, places.clip(0, signals.shape[1] - 1)])
        # Whole seconds are analysed, so that the notes do not depend on the pieces in which they come.
        sound = signals[0]
        while len(sound):
            filled = self._samples % self._rate
            part, sound = sound[: self._rate - filled], sound[self._rate - filled :]
            self._second[filled : filled + len(part)] = part
            self._samples += len(part)
            if not self._samples % self._rate:
                self._parts.append(self._analysis.hear(self._second))
            if not self._samples % (_BATCH // salience.FRAME_RATE * self._rate):
                self._settle(last=False)

    def close(self) -> None:
        if self._gestures:
            rest = self._second[: self._samples % self._rate]
            self._parts.append(self._analysis.hear(rest, last=True))
            self._settle(last=True)
            self._parts, self._gestures = [], []

    def _settle(self, last: bool) -> None:
        frames, gestures = Frames.joined(self._parts), np.hstack(self._gestures)
        sure = len(frames) if last or len(frames) > _LONGEST_NOTE else len(frames) - _CONTEXT
        unsettled = sure
        for span in segment(frames, self._analysis, self._quietest):
            # The context before this batch may cut a note that was settled in the last one.
            span = span.part(
                max(self._settled - self._first - span.start, 0), span.end - span.start
            )
            if span.end > sure:
                unsettled = min(unsettled, span.start)
            elif span.end - span.start >= 3:
                self._add(
                    span,
                    gestures[:, np.arange(span.start, span.end).clip(0, gestures.shape[1] - 1)],
                )
                self._settled = self._first + span.end
        drop = max(unsettled - _CONTEXT, 0)
        self._parts, self._gestures = [frames.since(drop)], [gestures[:, drop:]]
        self._first += drop

    def _add(self, span: Span, gestures: Array) -> None:
        concert_pitch = self._settings["player.concert_pitch"]
        tracked, pressures, fits, locks = gestures
        shift = pitch_of(440, concert_pitch) - 69
        found = 69 + 12 * np.log2(np.maximum(tracked, 1) / concert_pitch)
        pitches, pitch = span.pitches + shift, span.pitch + shift
        # The tracker is the finer of the two, where it has caught up with the note.
        agrees = abs(found - pitches) < 0.7
        if agrees.mean() > 0.5:
            pitches = np.where(agrees, found, pitches)
            pitch = Span(0, 0, found[agrees]).pitch
        heard = agrees if agrees.any() else np.ones_like(agrees)
        # A frame shows a change a little after its centre, once the echo has been taken off.
        times = (self._first + np.arange(span.start, span.end + 1) - 1) / salience.FRAME_RATE
        times = times.clip(0, self._samples / self._rate)
        note, pressure = round(pitch), median(pressures[heard])
        self.notes.append(
            Note(
                float(times[0]),
                float(times[-1] - times[0]),
                note,
                written_name(note, self._settings),
                100 * (pitch - note),
                hertz(pitch, concert_pitch),
                pressure,
                median(fits[heard]),
                float(locks[min(25, len(locks) // 2) :].mean()),
            )
        )
        if self._midi:
            blown = np.where(heard, pressures, pressure).tolist()
            breaths = np.array([self._player.breath_for(pitch, each) for each in blown])
            self._midi.add(min(max(note, 0), 127), times, pitches, breaths)
