"""What a whole recording says about a loudspeaker."""

import math
from collections.abc import Container

from embouchure.arrays import Array
from embouchure.errors import warn

_WORST_MISS = 0.05  # of the current; a driver's own fit leaves 1 or 2% at high drive
_TAPS = ("cone_position_est", "coil_resistance_est", "coil_heating_est")


class ConeSummary:
    """A writer for its `taps`. It keeps the largest excursion, and the coil's last state."""

    def __init__(self, available: Container[str]) -> None:
        self.taps = [name for name in _TAPS if name in available]
        self.found: dict[str, float] = {}

    def write(self, signals: Array) -> None:
        self.found["excursion"] = max(self.found.get("excursion", 0), float(abs(signals[0]).max()))
        self.found |= zip(("resistance", "heating"), signals[1:, -1].tolist(), strict=False)

    def close(self) -> None:
        if not -60 < self.found.get("heating", 0) < 280:
            warn(
                "No coil is that hot or cold; check the preset, --full-scale and cone.current_scale."
            )


class CurrentCheck:
    """A writer for `TAPS`, which warns if the observer cannot follow the measured current."""

    TAPS = ("measured_current", "coil_current_est")

    def __init__(self, name: str, noise: float) -> None:
        self._name, self._noise = name, noise
        self._frames = 0
        self._current = self._error = self._lasting = 0.0  # sums of squares

    def write(self, signals: Array) -> None:
        error = signals[0] - signals[1]
        self._frames += len(error)
        self._current += float(signals[0] @ signals[0])
        self._error += float(error @ error)
        # White noise does not last from one sample to the next, and a wrong model's error does.
        self._lasting += float(error[1:] @ error[:-1])

    def close(self) -> None:
        noise = self._frames * self._noise**2 + 4 * self._error / math.sqrt(self._frames + 1)
        if self._current and self._lasting > noise + _WORST_MISS**2 * self._current:
            warn(
                f"The model misses the current of {self._name} by "
                f"{math.sqrt(self._lasting / self._current):.0%}, so trust neither the excursion nor "
                "Re. Check the preset, the scales and signs, and that the voltage is on channel 1."
            )
