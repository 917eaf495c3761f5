"""A whole file at a glance: its loudness and its notes, worked out on a thread of its own."""

import threading

import numpy as np

from embouchure.brass.listening.notes import Note, NoteFinder
from embouchure.files.audio import AudioFile
from embouchure.rack.preset import Preset

COLUMNS = 800


class Overview:
    """`peaks` and `notes` fill as the work goes on."""

    def __init__(self, source: AudioFile, preset: Preset) -> None:
        self.peaks = np.zeros(COLUMNS)
        self.notes: list[Note] = []
        self.cancelled = False
        threading.Thread(target=self._run, args=(source, preset), daemon=True).start()

    def _run(self, source: AudioFile, preset: Preset) -> None:
        finder, done = None, 0
        if preset.rack == "brass":
            finder = NoteFinder(source.rate, preset.settings, preset.settings["input.gate"])
            self.notes = finder.notes
        for (sound,) in source.pieces(source.mix(False, preset.settings["input.channel"])[:1]):
            if self.cancelled:
                return
            columns = (done + np.arange(len(sound))) * COLUMNS // max(source.frames, 1)
            np.maximum.at(self.peaks, columns.clip(0, COLUMNS - 1), abs(sound))
            done += len(sound)
            if finder:
                finder.write(np.pad(sound[None], [(0, 4), (0, 0)]))
        if finder:
            finder.close()
