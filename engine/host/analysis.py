"""What the window works out from the scope."""

from dataclasses import dataclass

import numpy as np

from embouchure.arrays import Array
from embouchure.host.scope import Scope
from embouchure.observers import pipe_field
from embouchure.rack.contract import Settings
from embouchure.racks.stages.pipe_field import BORE_MODES, crossing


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


def bore_fields(scope: Scope, settings: Settings, places: Array, back: int) -> tuple[Array, Array]:
    """The true and the estimated pressure along the pipe, `back` samples ago."""
    taps = pipe_field.wave_taps(
        settings["brass.reflection"], places, crossing(settings, scope.rate)
    )
    outgoing = scope.last("p_plus", back - 1 + len(taps))[: len(taps)]
    modes = pipe_field.design_for(settings)[0].basis.modes
    found = [scope.last(tap.name, back)[0] for tap in BORE_MODES[: modes.shape[1]]]
    return outgoing[::-1] @ taps, pipe_field.pressure_at(places) @ (modes @ found)


def wave_fields(scope: Scope, places: Array, back: int) -> dict[str, Array]:
    """The pressure along the pipe, as its two travelling waves add up, for truth and estimate."""
    trip = (scope.now("round_trip") or scope.now("round_trip_guess") or 0.01) * scope.rate
    frames, fields = back + round(trip) + 2, {}
    for name, suffix in (("true", ""), ("estimated", "_est")):
        if f"p_plus{suffix}" in scope:
            out, bell = (
                scope.last(tap + suffix, frames)[::-1] for tap in ("p_plus", "bell_pressure")
            )
            ages = np.arange(len(out)) - back
            fields[name] = np.interp(places * trip / 2, ages, out) + np.interp(
                trip - places * trip / 2, ages, bell - out
            )
    return fields
