"""Where taps go when they leave the audio thread."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from embouchure.arrays import Array
from embouchure.kernels.rack.streams import Capture
from embouchure.rack.wiring import Signal, Stop

OUTPUT = ("output_left", "output_right")


class Writer(Protocol):
    def write(self, signals: Array) -> None: ...
    def close(self) -> None: ...


class Sink:
    """A ring for some taps, and the writer that empties it. It passes frames `skip` to `end`.

    If some of the taps come late, the others are held back, so that each frame is of one instant.
    """

    def __init__(
        self,
        names: Sequence[str],
        writer: Writer,
        capacity: int,
        skip: int = 0,
        end: int = 1 << 62,
    ) -> None:
        self.names = list(names)
        self.writer = writer
        self.capture = Capture(len(names), capacity)
        self.frames = 0
        self._skip = skip
        self.end = end
        self._lags = [0] * len(names)
        self._held: Array = np.zeros((len(names), 0))

    @property
    def lag(self) -> int:
        return max(self._lags)

    def stop(self, signals: Mapping[str, Signal], lags: Mapping[str, int]) -> Stop:
        """Its place in a plan. A tap that the rack lacks is silent."""
        self._lags = [lags.get(name, 0) for name in self.names]
        return self.capture, [signals.get(name) for name in self.names]

    def drain(self) -> None:
        signals = self._aligned(self.capture.read())
        wanted = signals[:, max(self._skip - self.frames, 0) : max(self.end - self.frames, 0)]
        self.frames += signals.shape[1]
        if wanted.size:
            self.writer.write(wanted)

    def _aligned(self, signals: Array) -> Array:
        lags = self._lags
        if not (max(lags) or self._held.size):
            return signals
        joined = np.hstack([self._held, signals])
        ready = max(joined.shape[1] - max(lags), 0)
        self._held = joined[:, ready:]
        return np.array([row[lag : lag + ready] for row, lag in zip(joined, lags, strict=True)])


class Memory:
    """A writer that keeps everything."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = list(names)
        self._pieces: list[Array] = [np.empty((len(names), 0))]

    def write(self, signals: Array) -> None:
        self._pieces.append(signals)

    def close(self) -> None:
        self._pieces = [np.hstack(self._pieces)]

    @property
    def states(self) -> dict[str, Array]:
        self.close()
        return dict(zip(self._names, self._pieces[0], strict=True))


class Decimator:
    """A writer that passes on about `frame_rate` frames a second."""

    def __init__(
        self, rate: int, frame_rate: int, write: Callable[[Array], None], close: Callable[[], None]
    ) -> None:
        self.stride = round(rate / frame_rate)
        self.close = close
        self._write = write
        self._frames = 0

    def write(self, signals: Array) -> None:
        self._write(signals[:, -self._frames % self.stride :: self.stride])
        self._frames += signals.shape[1]
