"""An audio file as the live input."""

import threading
from collections import deque

from embouchure.arrays import Array
from embouchure.files.audio import AudioFile
from embouchure.kernels.rack.streams import Feed


class FilePlayer:
    """Keeps a ring of three seconds full, from a thread of its own."""

    def __init__(
        self, source: AudioFile, mix: Array, rate: int, loop: bool, start: float = 0
    ) -> None:
        self.source, self.loop, self.paused = source, loop, False
        self.feed = Feed(len(mix), 3 * rate)
        self._mix, self._rate = mix, rate
        self._marks: deque[tuple[int, float]] = deque()  # a count of the feed's, and the time there
        self._thread = self._begin(start)

    @property
    def position(self) -> float:
        """The seconds into the file of what is heard."""
        played, marks = self.feed.counts[1], self._marks
        while len(marks) > 1 and marks[1][0] <= played:
            marks.popleft()
        return min(marks[0][1] + (played - marks[0][0]) / self._rate, self.source.seconds)

    def pause(self, paused: bool = True) -> None:
        self.paused = paused
        self.feed.pause(paused)

    def seek(self, seconds: float) -> None:
        self.close()
        self.feed.drop()
        self._thread = self._begin(min(max(seconds, 0), self.source.seconds))

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _begin(self, seconds: float) -> threading.Thread:
        self._stop, primed = threading.Event(), threading.Event()
        self._marks = deque([(self.feed.counts[0], seconds)], 1000)
        thread = threading.Thread(target=self._run, args=(seconds, primed), daemon=True)
        thread.start()
        primed.wait()
        return thread

    def _run(self, seconds: float, primed: threading.Event) -> None:
        try:
            while not self._stop.is_set():
                for piece in self.source.pieces(self._mix, self._rate, seconds):
                    while (piece := piece[:, self.feed.write(piece) :]).size:
                        primed.set()
                        if self._stop.wait(0.02):
                            return
                if not self.loop:
                    return
                seconds = 0
                self._marks.append((self.feed.counts[0], 0))
        finally:
            primed.set()
