"""An audio file as the live input."""

import threading

import numpy as np

from embouchure.arrays import Array
from embouchure.files.audio import AudioFile
from embouchure.kernels.rack.streams import Feed


class FilePlayer:
    """Keeps a ring of three seconds full, from a thread of its own."""

    def __init__(self, source: AudioFile, mix: Array, rate: int, loop: bool) -> None:
        self.source = source
        self.feed = Feed(len(mix), 3 * rate)
        self._stop = threading.Event()
        self._primed = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(mix, rate, loop), daemon=True)
        self._thread.start()
        self._primed.wait()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _run(self, mix: Array, rate: int, loop: bool) -> None:
        try:
            while True:
                for piece in self.source.pieces(mix, rate):
                    while (piece := np.asarray(piece[:, self.feed.write(piece) :])).size:
                        self._primed.set()
                        if self._stop.wait(0.05):
                            return
                if not loop:
                    return
        finally:
            self._primed.set()
