"""What the window works out from the scope."""

from dataclasses import dataclass

import numpy as np

from embouchure.arrays import Array
from embouchure.dsp.metrics import lock_time, running_error
from embouchure.host.scope import Scope
from embouchure.observers import pipe_field
from embouchure.rack.contract import Settings
from embouchure.racks.stages.pipe_field import BORE_MODES, crossing

CONVERGENCE_SECONDS = 0.2
_KNOCK_HOLD = 4.0  # s for which attacks leave a knock's trace on show
_KNOCK_SEARCH = 0.15  # s within which a knock has reached the scope


@dataclass(frozen=True)
class Cycle:
    """`rises` are the signal's upward crossings, in samples before the newest, earliest first."""

    period: float  # samples
    rises: Array

    def back(self, frames: float) -> float:
        """How far back the latest stretch of this length starts that starts on a crossing."""
        early = self.rises[self.rises >= frames]
        return float(early[-1]) if len(early) else frames


def find_cycle(signal: Array) -> Cycle | None:
    centred = signal - signal.mean()
    size = centred[len(centred) // 2 :].std()
    if size < 1e-9 or size < 1e-3 * abs(signal).max():
        return None
    rises = np.flatnonzero((centred[:-1] < 0) & (centred[1:] >= 0))
    # A crossing counts only after a real dip, so that ripples do not trigger.
    dips = np.cumsum(centred < -0.5 * size)[rises]
    rises = rises[np.diff(dips, prepend=0) > 0]
    if len(rises) < 2:
        return None
    times = rises + centred[rises] / (centred[rises] - centred[rises + 1])
    gaps = np.diff(times)[-16:]
    usual = np.sort(gaps)[len(gaps) // 2]
    return Cycle(float(gaps[abs(gaps - usual) < 0.03 * usual].mean()), len(signal) - times)


def spectrum(signal: Array, rate: float, edges: Array) -> Array:
    """The peak level in dBFS between each edge in Hz and the next."""
    window = np.blackman(len(signal))
    sizes = abs(np.fft.rfft(signal * window)) * (2 / window.sum())
    bins = np.minimum(np.rint(edges * len(signal) / rate).astype(int), len(sizes) - 1)
    return np.asarray(20 * np.log10(np.maximum.reduceat(sizes, bins)[:-1] + 1e-10))


@dataclass(frozen=True)
class Convergence:
    """The error in dB after an event: of the lips, or with no truth of the sound."""

    event: str
    decibels: Array
    lock_time: float | None


class ConvergenceWatch:
    """Holds the first 200 ms after the last knock or attack."""

    def __init__(self) -> None:
        self.latest: Convergence | None = None
        self._scope: Scope | None = None
        self._seen = self._held_until = 0
        self._pending: tuple[str, int] | None = None

    def knocked(self, scope: Scope) -> None:
        self._pending = ("knock", scope.frames - 8)  # its jump may come with the very next sample
        self._held_until = scope.frames + round(_KNOCK_HOLD * scope.rate)

    def update(self, scope: Scope) -> None:
        if scope is not self._scope:
            self._scope, self._seen, self._held_until, self._pending = scope, 0, 0, None
        fresh, self._seen = min(scope.frames - self._seen, scope.rate // 2), scope.frames
        if fresh and not self._pending and scope.frames > self._held_until:
            blown = "mouth_pressure" if "mouth_pressure" in scope else "pitch_est"
            starts = np.flatnonzero(np.diff((scope.last(blown, fresh + 1) > 0).astype(int)) > 0)
            if len(starts):
                self._pending = ("attack", scope.frames - fresh + int(starts[0]))
        if self._pending:
            event, start = self._pending
            search = round(_KNOCK_SEARCH * scope.rate) if event == "knock" else 0
            if scope.frames - start >= search + CONVERGENCE_SECONDS * scope.rate + 2:
                self._pending = None
                self.latest = (
                    self._measure(scope, event, scope.frames - start, search) or self.latest
                )

    def _measure(self, scope: Scope, event: str, back: int, search: int) -> Convergence | None:
        if back > scope.rate:
            return None
        estimate = scope.last("lip_position_est", back)
        start = int(abs(np.diff(estimate[:search], 2)).argmax()) + 1 if search else 0
        part = slice(start, start + round(CONVERGENCE_SECONDS * scope.rate))
        if estimate[part][len(estimate[part]) // 2 :].std() < 1e-7:
            return None
        if "lip_position" in scope:
            error = running_error(
                estimate[part], scope.last("lip_position", back)[part], scope.rate
            )
            return Convergence(event, 20 * np.log10(error + 1e-6), lock_time(error, scope.rate))
        unexplained = np.maximum(1 - scope.last("fit", back)[part], 1e-6)
        locked = lock_time(1 - scope.last("lock", back)[part], scope.rate)
        return Convergence(event, 10 * np.log10(unexplained), locked)


def bore_fields(scope: Scope, settings: Settings, places: Array, back: int) -> tuple[Array, Array]:
    """The true and the estimated pressure along the pipe, `back` samples ago."""
    taps = pipe_field.wave_taps(
        settings["brass.reflection"], places, crossing(settings, scope.rate)
    )
    outgoing = scope.last("p_plus", back - 1 + len(taps))[: len(taps)]
    modes = pipe_field.design_for(settings)[0].basis.modes
    found = [scope.last(tap.name, back)[0] for tap in BORE_MODES[: modes.shape[1]]]
    return outgoing[::-1] @ taps, pipe_field.pressure_at(places) @ (modes @ found)
