"""What a whole recording says about a loudspeaker."""

from collections.abc import Container

from embouchure.arrays import Array
from embouchure.errors import warn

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
