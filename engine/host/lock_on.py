"""The moments after a knock, held so that they can be looked at."""

from dataclasses import dataclass

import numpy as np

from embouchure.arrays import Array
from embouchure.dsp.metrics import lock_time, running_error
from embouchure.host.scope import Scope

SECONDS = 0.2
_KNOCK_HOLD = 4.0  # s for which attacks leave a knock's trace on show
_KNOCK_SEARCH = 0.15  # s within which a knock has reached the scope


@dataclass(frozen=True)
class LockOn:
    """`decibels` are the errors of the lips and the wave; with no truth, that of the sound."""

    event: str
    rate: int
    lips: dict[str, Array]  # "estimated", and "true" if there is a truth
    decibels: dict[str, Array]
    lock_time: float | None

    @property
    def shown(self) -> int:
        """The frames in which estimate and truth meet."""
        return round(self.rate * min(1.5 * max(self.lock_time or SECONDS, 0.012), SECONDS))


class LockOnWatch:
    """Holds the first 200 ms after the last knock, or after an attack of a real sound."""

    def __init__(self) -> None:
        self.latest: LockOn | None = None
        self._scope: Scope | None = None
        self._seen = self._held_until = 0
        self._pending: tuple[str, int] | None = None

    def knocked(self, scope: Scope, event: str = "knock") -> None:
        self.update(scope)
        self._pending = (event, scope.frames - 8)  # its jump may come with the very next sample
        self._held_until = scope.frames + round(_KNOCK_HOLD * scope.rate)

    def update(self, scope: Scope) -> None:
        if scope is not self._scope:
            self._scope, self._seen, self._held_until, self._pending = scope, 0, 0, None
        fresh, self._seen = min(scope.frames - self._seen, scope.rate // 2), scope.frames
        real = "lip_position" not in scope and "pitch_est" in scope
        if real and fresh and not self._pending and scope.frames > self._held_until:
            starts = np.flatnonzero(
                np.diff((scope.last("pitch_est", fresh + 1) > 0).astype(int)) > 0
            )
            if len(starts):
                self._pending = ("attack", scope.frames - fresh + int(starts[0]))
        if self._pending:
            event, start = self._pending
            search = 0 if event == "attack" else round(_KNOCK_SEARCH * scope.rate)
            if scope.frames - start >= search + SECONDS * scope.rate + 2:
                self._pending = None
                self.latest = _measure(scope, event, scope.frames - start, search) or self.latest


def _measure(scope: Scope, event: str, back: int, search: int) -> LockOn | None:
    if back > scope.rate:
        return None
    jumps = abs(np.diff(scope.last("lip_position_est", back)[:search], 2))
    start = int(jumps.argmax()) + 1 if search else 0

    def held(tap: str) -> Array:
        return scope.last(tap, back)[start : start + round(SECONDS * scope.rate)]

    lips = {"estimated": held("lip_position_est")}
    if lips["estimated"][len(lips["estimated"]) // 2 :].std() < 1e-7:
        return None
    if "lip_position" not in scope:
        unexplained = {"sound": 10 * np.log10(np.maximum(1 - held("fit"), 1e-6))}
        return LockOn(event, scope.rate, lips, unexplained, lock_time(1 - held("lock"), scope.rate))
    taps = {
        "lips": "lip_position",
        "wave": "p_plus" if "p_plus" in scope else "mouthpiece_pressure",
    }
    errors = {
        name: running_error(held(f"{tap}_est"), held(tap), scope.rate) for name, tap in taps.items()
    }
    decibels = {name: 20 * np.log10(error + 1e-6) for name, error in errors.items()}
    lips["true"] = held("lip_position")
    return LockOn(event, scope.rate, lips, decibels, lock_time(errors["lips"], scope.rate))
