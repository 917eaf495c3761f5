"""An effect's tail: how long it lasts, and writers that keep no more than that."""

from collections import deque

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import warn
from embouchure.rack.sinks import Writer

DIED_AWAY = 1e-4  # of the peak, which is −80 dB
QUIET_SECONDS = 8  # for which a delay may be silent between echoes
LONGEST_SECONDS = 120


class Tail:
    """A writer for the output. `frames` begins as the length with no tail, and grows."""

    def __init__(self, rate: int) -> None:
        self.frames = 0
        self._rate = rate
        self._start: int | None = None
        self._heard = 0
        self._peak = 0.0

    def write(self, signals: Array) -> None:
        self._start = self.frames if self._start is None else self._start
        level = abs(signals - np.median(signals, axis=1, keepdims=True)).max(axis=0)  # without DC
        self._peak = max(self._peak, float(level.max()))
        if (loud := np.flatnonzero(level > DIED_AWAY * self._peak)).size:
            self.frames = max(self.frames, min(self._heard + int(loud[-1]) + 1, self._limit))
        self._heard += len(level)

    def close(self) -> None:
        pass

    @property
    def _limit(self) -> int:
        return (self._start or self.frames) + LONGEST_SECONDS * self._rate

    @property
    def over(self) -> bool:
        return self._heard >= min(self.frames + QUIET_SECONDS * self._rate, self._limit)

    def finish(self) -> int:
        if self.frames >= self._limit - self._rate // 10:
            warn(f"The sound had not died away after {LONGEST_SECONDS} s, and is cut off there.")
        return self.frames


class Held:
    """A writer that holds frames back until the tail proves to reach them."""

    def __init__(self, writer: Writer, tail: Tail) -> None:
        self._writer, self._tail = writer, tail
        self._waiting = deque[Array]()
        self._written = 0

    def write(self, signals: Array) -> None:
        self._waiting.append(signals)
        while self._waiting and (room := self._tail.frames - self._written) > 0:
            piece = self._waiting.popleft()
            if piece.shape[1] > room:
                self._waiting.appendleft(piece[:, room:])
            self._writer.write(piece[:, :room])
            self._written += min(room, piece.shape[1])

    def close(self) -> None:
        self._writer.close()
