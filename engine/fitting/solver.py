"""Maximum likelihood by Levenberg-Marquardt, for blocks of residuals with unknown noise levels.

It is not scipy's because each block's weight is estimated as it goes, the stop is measured in
standard errors, and an interrupted run must leave its best point behind.
"""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import EmbouchureError

Values = dict[str, float]
Residuals = Callable[[Values], list[Array]]

# In units of an unknown's scale. So wide a prior only keeps what the data do not fix from running off.
_PRIOR = 5.0
_NUDGE = 1e-6
_STRIDE = 1.5


@dataclass(frozen=True)
class Unknown:
    """It moves by ratios, or in steps of `scale` if that is given."""

    name: str
    low: float
    high: float
    scale: float = 0.0

    def inner(self, value: float) -> float:
        return value / self.scale if self.scale else math.log(value)

    def outer(self, place: float) -> float:
        return float(place * self.scale) if self.scale else math.exp(place)


class Solver:
    """`values` is the best point so far at every moment."""

    def __init__(
        self,
        residuals: Residuals,
        values: Mapping[str, float],
        unknowns: Sequence[Unknown],
        sketch: Residuals | None = None,
        reuse: float = 3e-3,
    ) -> None:
        """`sketch` is a cheaper likeness of the residuals, from which the slopes are taken.

        They are taken again only when an unknown has moved by `reuse`, or a step with them fails.
        """
        self._reuse = reuse
        self._sketch = sketch
        self._last: tuple[Array, Array] | None = None  # a place, and the slopes there
        self.values = dict(values)
        self.unknowns = list(unknowns)
        self.cost = math.inf  # the negative log-likelihood, up to a constant
        self._residuals = residuals
        self._low = np.array([unknown.inner(unknown.low) for unknown in unknowns])
        self._high = np.array([unknown.inner(unknown.high) for unknown in unknowns])
        self._start = self._place

    def run(
        self, tolerance: float, tick: Callable[[], None] = lambda: None, most: int = 80
    ) -> "Solver":
        """Stop when a step gains less log-likelihood than `tolerance`."""
        place, damping, idle = self._start, 1e-6, 0
        blocks, self.cost = self._evaluate(place)
        if not math.isfinite(self.cost):
            raise EmbouchureError(
                "The model cannot follow these data; check their units and scale."
            )
        self.values = self._at(place)
        for _ in range(most):
            here, jacobian = self._linearise(place, blocks)
            curvature = _curvature(jacobian)
            slope = jacobian @ here + (place - self._start) / _PRIOR**2
            room = np.maximum(self._low - place, -_STRIDE), np.minimum(self._high - place, _STRIDE)
            for _ in range(12):
                damped = curvature + damping * np.diag(curvature.diagonal())
                step = _bounded_step(damped, slope, *room)
                trial = place + step
                trial_blocks, cost = self._evaluate(trial)
                if cost <= self.cost:
                    break
                damping = max(10 * damping, 1e-4)
            else:
                break
            gain, moved = self.cost - cost, abs(trial - place).max(initial=0)
            place, blocks, self.cost, damping = trial, trial_blocks, cost, damping / 20
            self.values = self._at(place)
            tick()
            # A small gain from a step that had to be damped says little about being at the minimum.
            idle = idle + 1 if gain <= tolerance else 0
            if self._last and damping > 1e-4 and abs(place - self._last[0]).max() > 3e-3:
                self._last = None
            if idle >= (1 if damping < 1e-5 else 3) or moved < 1e-9:
                break
        return self

    def spreads(self) -> Values:
        """Each unknown's standard error at `values`: as a share, or in units of its scale."""
        _, jacobian = self._linearise(self._place, self._evaluate(self._place)[0])
        spread = np.sqrt(abs(_covariance(jacobian).diagonal()))
        return {u.name: float(s) for u, s in zip(self.unknowns, spread, strict=True)}

    def worth(self, names: Sequence[str]) -> float:
        """The log-likelihood that would be lost if these unknowns, which have scales, were zero."""
        covariance = _covariance(self._linearise(self._place, self._evaluate(self._place)[0])[1])
        chosen = [k for k, unknown in enumerate(self.unknowns) if unknown.name in names]
        sizes = self._place[chosen]
        return float(0.5 * sizes @ np.linalg.solve(covariance[np.ix_(chosen, chosen)], sizes))

    def prospects(self, nearby: list[Values]) -> list[tuple[float, float]]:
        """For going on past each nearby point: the log-likelihood gained, and how many times as far.

        Both are to first order.
        """
        blocks = self._evaluate(self._place)[0]
        here, jacobian = self._linearise(self._place, blocks)
        covariance = _covariance(jacobian)
        prospects = []
        for values in nearby:
            way = _weighted(self._residuals(values), blocks) - here
            way -= jacobian.T @ (covariance @ (jacobian @ way))
            pull = max(-float(way @ here), 0.0)
            times = pull / (float(way @ way) + 1e-300)
            prospects.append((0.5 * pull * times, times))
        return prospects

    @property
    def _place(self) -> Array:
        inside = [min(max(self.values[u.name], u.low), u.high) for u in self.unknowns]
        return np.array([u.inner(v) for u, v in zip(self.unknowns, inside, strict=True)])

    def _at(self, place: Array) -> Values:
        return self.values | {u.name: u.outer(p) for u, p in zip(self.unknowns, place, strict=True)}

    def _evaluate(self, place: Array) -> tuple[list[Array], float]:
        with np.errstate(all="ignore"):
            blocks = self._residuals(self._at(place))
            cost = sum(0.5 * len(block) * np.log(_power(block)) for block in blocks)
        cost += 0.5 * float(np.sum((place - self._start) ** 2)) / _PRIOR**2
        return blocks, float(cost) if np.isfinite(cost) else math.inf

    def _linearise(self, place: Array, blocks: list[Array]) -> tuple[Array, Array]:
        """The weighted residuals, and their slopes with a row per unknown."""
        here = _weighted(blocks, blocks)
        if self._last and abs(place - self._last[0]).max(initial=0) < self._reuse:
            return here, self._last[1]
        jacobian, residuals = np.empty((len(place), len(here))), self._sketch or self._residuals
        level = _weighted(residuals(self._at(place)), blocks) if self._sketch else here

        def column(index: int) -> None:
            with np.errstate(all="ignore"):
                nudged = residuals(self._at(place + _NUDGE * np.eye(len(place))[index]))
                slopes = (_weighted(nudged, blocks) - level) / _NUDGE
            jacobian[index] = slopes if np.isfinite(slopes.sum()) else 0

        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4) if len(here) > 8_000 else 1) as pool:
            list(pool.map(column, range(len(place))))
        self._last = place, jacobian
        return here, jacobian


def _bounded_step(curvature: Array, slope: Array, low: Array, high: Array) -> Array:
    """Unknowns that would leave their room are held at its edge, and the rest are solved again."""
    step, free = np.zeros(len(slope)), np.ones(len(slope), bool)
    while free.any():
        pull = slope[free] + curvature[np.ix_(free, ~free)] @ step[~free]
        step[free] = -np.linalg.solve(curvature[np.ix_(free, free)], pull)
        beyond = np.maximum(low - step, step - high)
        if beyond.max() <= 0:
            break
        worst = beyond.argmax()
        step[worst], free[worst] = np.clip(step[worst], low[worst], high[worst]), False
    return step


def _weighted(blocks: list[Array], by: list[Array]) -> Array:
    return np.concatenate([b / math.sqrt(_power(own)) for b, own in zip(blocks, by, strict=True)])


def _curvature(jacobian: Array) -> Array:
    return np.asarray(jacobian @ jacobian.T + np.eye(len(jacobian)) / _PRIOR**2)


def _covariance(jacobian: Array) -> Array:
    curvature = _curvature(jacobian)
    sizes = np.sqrt(np.outer(curvature.diagonal(), curvature.diagonal()))
    return np.asarray(np.linalg.inv(curvature / sizes + 1e-14 * np.eye(len(sizes))) / sizes)


def _power(block: Array) -> float:
    """Residuals are shares of their signal, and rounding sets a floor to what they can show."""
    return float(np.einsum("i,i", block, block)) / len(block) + 1e-20
