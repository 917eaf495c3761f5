"""Plain warnings about an input's level."""

from collections.abc import Callable

import numpy as np

from embouchure.arrays import Array

_PATIENCE = 3.0  # s
_FAINT = 10 ** (-70 / 20)
_FULL = 0.999


class LevelWarnings:
    """A writer for the `input` tap. It says each thing once."""

    def __init__(self, rate: int, tell: Callable[[str], None], live: bool, name: str = "") -> None:
        self._rate = rate
        self._tell = tell
        self._live = live
        self._name = name or "The input"
        self._frames = 0
        self._peak = 0.0
        self._told_level = self._told_clipping = False

    @property
    def audible(self) -> bool:
        return self._peak > _FAINT

    def write(self, signals: Array) -> None:
        self._frames += signals.shape[1]
        peak = max(signals[0].max(), -signals[0].min())
        self._peak = max(self._peak, peak)
        if peak >= _FULL and not self._told_clipping:
            size = abs(signals[0])
            flat = (size[2:] >= _FULL) & (size[2:] == size[1:-1]) & (size[2:] == size[:-2])
            if np.any(flat):
                self._told_clipping = True
                self._tell(f"{self._name} is clipped; lower the gain, or stand further away.")
        if self._live and self._frames > _PATIENCE * self._rate:
            self.close()

    def close(self) -> None:
        if self._told_level or self.audible or not self._frames:
            return
        self._told_level = True
        if self._live and not self._peak:
            self._tell(
                f"{self._name} is exactly zero: it is muted or unconnected, or this program has no "
                "permission to use the microphone (macOS: Privacy & Security, Microphone)."
            )
        else:
            self._tell(f"{self._name} is silent or very faint; check its channel and its gain.")
