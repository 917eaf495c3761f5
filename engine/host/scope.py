"""The recent past of every tap, for the window."""

import numpy as np

from embouchure.arrays import Array
from embouchure.rack.sinks import Sink
from embouchure.rack.wiring import Rack

TRAIL_RATE = 100  # Hz
TRAIL_SECONDS = 30


class _History:
    """The last frames of some signals, in a ring."""

    def __init__(self, rows: int, frames: int) -> None:
        self._data = np.zeros((rows, frames))
        self.written = 0

    def write(self, signals: Array) -> None:
        size = self._data.shape[1]
        self.written += signals.shape[1]
        signals = signals[:, -size:]
        at = (self.written - signals.shape[1]) % size
        head = min(signals.shape[1], size - at)
        self._data[:, at : at + head] = signals[:, :head]
        self._data[:, : signals.shape[1] - head] = signals[:, head:]

    def last(self, row: int, frames: int) -> Array:
        end = self.written % self._data.shape[1]
        frames = min(frames, self._data.shape[1])
        if frames <= end:
            return self._data[row, end - frames : end].copy()
        return np.concatenate([self._data[row, end - frames :], self._data[row, :end]])


class Scope:
    """A second at the full rate, and a trail of 30 s at 100 Hz. Call `update` before reading."""

    def __init__(self, rack: Rack) -> None:
        self.taps = dict(rack.taps)
        self.frozen = False
        self.rate = rack.routing.rate
        self._rows = {name: row for row, name in enumerate(self.taps)}
        self._stride = round(self.rate / TRAIL_RATE)
        self._recent = _History(len(self.taps), self.rate)
        self._trail = _History(len(self.taps), TRAIL_RATE * TRAIL_SECONDS)
        self._since = dict.fromkeys(self.taps, 0)  # where each tap's trail begins
        self.sink = Sink(list(self.taps), self, self.rate // 2)

    def take_over(self, old: "Scope") -> None:
        """Keep the trails of the taps that both have."""
        if old.rate == self.rate:
            self._trail.write(
                np.array(
                    [
                        old.trail(n, TRAIL_SECONDS)
                        if n in old
                        else np.zeros(TRAIL_RATE * TRAIL_SECONDS)
                        for n in self.taps
                    ]
                )
            )
            for name in self.taps:
                known = old.known(name) if name in old else 0
                self._since[name] = self._trail.written - known

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    @property
    def frames(self) -> int:
        return self._recent.written

    def update(self) -> None:
        self.sink.drain()

    def write(self, signals: Array) -> None:
        if self.frozen:
            return
        self._trail.write(signals[:, -self.frames % self._stride :: self._stride])
        self._recent.write(signals)

    def close(self) -> None:
        """Nothing is held but memory."""

    def last(self, name: str, frames: int) -> Array:
        return self._recent.last(self._rows[name], frames)

    def now(self, name: str) -> float:
        """The newest value, or 0 if this rack has no such tap."""
        return float(self.last(name, 1)[0]) if name in self else 0.0

    def known(self, name: str) -> int:
        """How many points of a trail were measured. Those before them read 0."""
        return min(self._trail.written - self._since[name], TRAIL_RATE * TRAIL_SECONDS)

    def trail(self, name: str, seconds: float) -> Array:
        return self._trail.last(self._rows[name], round(seconds * TRAIL_RATE))
