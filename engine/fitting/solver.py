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

from embouchure.contract import Array
from embouchure.errors import EmbouchureError

Values = dict[str, float]
Residuals = Callable[[Values], list[Array]]

# In units of an unknown's scale. So wide a prior only keeps what the data do not fix from running off.
_PRIOR = 5.0
_NUDGE = 1e-6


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
        self, residuals: Residuals, values: Mapping[str, float], unknowns: Sequence[Unknown]
    ) -> None:
        self.values = dict(values)
        self.unknowns = list(unknowns)
        self.cost = math.inf  # the negative log-likelihood, up to a constant
        self.converged = False
        self._residuals = residuals
        self._low = np.array([unknown.inner(unknown.low) for unknown in unknowns])
        self._high = np.array([unknown.inner(unknown.high) for unknown in unknowns])
        self._start = self._place

    def run(self, tolerance: float, tick: Callable[[], None] = lambda: None) -> "Solver":
        """Stop when a step gains less log-likelihood than `tolerance`."""
        place, damping = self._start, 1e-6
        blocks, self.cost = self._evaluate(place)
        if not math.isfinite(self.cost):
            raise EmbouchureError(
                "The model cannot follow these data; check their units and scale."
            )
        self.values = self._at(place)
        for _ in range(80):
            here, jacobian = self._linearise(place, blocks)
            curvature = _curvature(jacobian)
            slope = jacobian @ here + (place - self._start) / _PRIOR**2
            free = ~((place <= self._low) & (slope > 0) | (place >= self._high) & (slope < 0))
            inner = curvature[np.ix_(free, free)]
            for _ in range(12):
                step = np.zeros(len(place))
                step[free] = -np.linalg.solve(
                    inner + damping * np.diag(inner.diagonal()), slope[free]
                )
                step = np.clip(step, -1.5, 1.5)
                trial = np.clip(place + step, self._low, self._high)
                trial_blocks, cost = self._evaluate(trial)
                if cost <= self.cost:
                    break
                damping = max(10 * damping, 1e-4)
            else:
                self.converged = True
                break
            gain, moved = self.cost - cost, abs(trial - place).max(initial=0)
            place, blocks, self.cost, damping = trial, trial_blocks, cost, damping / 20
            self.values = self._at(place)
            tick()
            if gain < tolerance or moved < 1e-9:
                self.converged = True
                break
        return self

    def spreads(self) -> Values:
        """Each unknown's standard error at `values`: as a share, or in units of its scale."""
        _, jacobian = self._linearise(self._place, self._evaluate(self._place)[0])
        spread = np.sqrt(abs(_covariance(jacobian).diagonal()))
        return {u.name: float(s) for u, s in zip(self.unknowns, spread, strict=True)}

    def gains(self, nearby: list[Values]) -> list[float]:
        """The log-likelihood that going on towards each nearby point would gain, to first order."""
        blocks = self._evaluate(self._place)[0]
        here, jacobian = self._linearise(self._place, blocks)
        covariance = _covariance(jacobian)
        gains = []
        for values in nearby:
            way = _weighted(self._residuals(values), blocks) - here
            way -= jacobian.T @ (covariance @ (jacobian @ way))
            gains.append(0.5 * min(float(way @ here), 0.0) ** 2 / (float(way @ way) + 1e-300))
        return gains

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
        jacobian = np.empty((len(place), len(here)))

        def column(index: int) -> None:
            with np.errstate(all="ignore"):
                nudged = self._residuals(self._at(place + _NUDGE * np.eye(len(place))[index]))
                slopes = (_weighted(nudged, blocks) - here) / _NUDGE
            jacobian[index] = slopes if np.isfinite(slopes.sum()) else 0

        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4) if len(here) > 20_000 else 1) as pool:
            list(pool.map(column, range(len(place))))
        return here, jacobian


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
