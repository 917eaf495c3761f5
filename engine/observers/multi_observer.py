"""The multi-observers of Haidar, Barbot and Rapaport, for planar systems."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embouchure import arrays
from embouchure.arrays import Array
from embouchure.dsp.formula import Formula, along, compiled, lift, trace, variables
from embouchure.dsp.state_space import first_order_hold
from embouchure.errors import InputError, warn
from embouchure.kernels.dsp.state_space import LinearSystem
from embouchure.kernels.observers.multi_observer import MAX_DEGREE, RootTracker
from embouchure.kernels.observers.planar_flow import PlanarFlow
from embouchure.kernels.processor import Processor
from embouchure.observers.base import Observer

Function = Callable[..., Any]


@dataclass(frozen=True)
class MultiEstimate:
    """A row per sample.

    Attributes
    ----------
    estimate, inverse
        x2, and the same by the system's direct inverse; that is 0 where there is none.
    roots, chosen
        Every root that is followed, and the column of the one that was selected.
    ambiguous, degenerate
        Where a distant root explains the output nearly as well, and where F's degree nearly drops.
    """

    estimate: Array
    inverse: Array
    roots: NDArray[np.complex128]
    chosen: NDArray[np.int_]
    ambiguous: NDArray[np.bool_]
    degenerate: NDArray[np.bool_]


class PlanarSystem:
    """x1′ = N(x1, x2)/D(x1, x2) and x2′ = f2(x1, x2), of which y = x1 is measured.

    Parameters
    ----------
    numerator, denominator
        Entry [i][j] is the coefficient of x1^i x2^j.
    f2
        A Python function, which may use what a `Structure`'s nonlinearity may.
    order
        m: the roots are told apart by y and its first m − 1 derivatives.
    maps
        Φ2 to Φm as functions of x1 and x2. By default they are derived.
    inverse
        x2 as a function of y and those derivatives, to compare with.
    """

    def __init__(
        self,
        numerator: ArrayLike,
        f2: Function,
        *,
        denominator: ArrayLike = ((1.0,),),
        order: int = 3,
        maps: Sequence[Function] | None = None,
        inverse: Function | None = None,
    ) -> None:
        self.order = order if maps is None else len(maps) + 1
        if not 2 <= self.order <= 6:
            raise InputError(f"The order is {self.order}; it must be from 2 to 6.")
        top = arrays.matrix("The numerator", numerator, None, None)
        bottom = arrays.matrix("The denominator", denominator, None, None)
        if not bottom.any():
            raise InputError("The denominator is zero.")
        self.degree = int(max(np.flatnonzero(p.any(axis=0)).max(initial=0) for p in (top, bottom)))
        if not self.degree:
            raise InputError("x2 is unobservable: it does not appear in x1′ = N/D.")
        if self.degree > MAX_DEGREE:
            raise InputError(
                f"N or D has the degree {self.degree} in x2; the limit is {MAX_DEGREE}."
            )
        x1, x2 = variables(2)
        above, below = (_by_power(p, x1, self.degree) for p in (top, bottom))
        self._rates = [_horner(above, x2) / _horner(below, x2), *trace("f2", f2, x1, x2)[:1]]
        self._maps = [trace("A map", function, x1, x2)[0] for function in maps or ()]
        while len(self._maps) < self.order - 1:
            self._maps.append(along(self._maps[-1] if self._maps else x1, self._rates))
        z = variables(self.order)
        above, below = (_by_power(p, z[0], self.degree) for p in (top, bottom))
        self._polynomial = [n - z[1] * d for n, d in zip(above, below, strict=True)]
        self._polynomial += trace("The inverse", inverse, *z)[:1] if inverse else [lift(0)]

    def flow(self, start: ArrayLike) -> PlanarFlow:
        x1, x2 = arrays.matrix("The start", start, 1, 2)[0]
        return PlanarFlow(compiled([*self._rates, *self._maps], 2), x1, x2)

    def simulate(self, start: ArrayLike, seconds: float, rate: float) -> tuple[Array, Array]:
        """The true y and its derivatives, with a row per sample, and the true x2."""
        kernel = self.flow(start)
        kernel.prepare(arrays.positive("The rate", rate))
        taps = kernel.run(np.zeros((0, round(arrays.positive("seconds", seconds) * rate))))
        if kernel.faults:
            raise InputError("From that start the system escapes to infinity, or meets a pole.")
        return np.delete(taps, 1, axis=0).T, taps[1]

    def tracker(self, weight: ArrayLike | None, time_scale: float = 1.0) -> RootTracker:
        size = self.order - 1
        norm = np.eye(size) if weight is None else arrays.matrix("The weight", weight, size, size)
        if not arrays.is_definite(norm):
            raise InputError("The weight is not symmetric and positive definite.")
        f2, maps = compiled(self._rates[1:], 2), compiled(self._maps, 2)
        *coefficients, inverse = self._polynomial
        polynomial = compiled([*(c * time_scale for c in coefficients), inverse], self.order)
        sizes = time_scale ** np.arange(1, self.order)
        return RootTracker(polynomial, f2, maps, norm * np.outer(sizes, sizes))


def _horner(coefficients: Sequence[Any], x: Formula) -> Formula:
    total = lift(0)
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def _by_power(table: Array, x1: Formula, degree: int) -> list[Formula]:
    """The coefficient of each power of x2."""
    columns: list[list[float]] = [*table.T.tolist(), *[[]] * (degree + 1)]
    return [_horner(column, x1) for column in columns[: degree + 1]]


def differentiator(order: int, pole: float, rate: float) -> LinearSystem:
    """A high-gain observer of `order` + 1 states with all poles at −`pole`, showing `order`."""
    size = order + 1
    gains = np.array([math.comb(size, k + 1) for k in range(size)], float)
    # Derivative k is kept divided by pole^k, so that all states are of one size.
    a = pole * (np.eye(size, k=1) - np.outer(gains, np.eye(size)[0]))
    transition, new, old = first_order_hold(a, 1 / rate)
    b = np.stack([new @ gains, old @ gains])[:, :, None] * pole
    return LinearSystem(transition, b, np.diag(float(pole) ** np.arange(size))[:order])


class MultiObserver(Observer[MultiEstimate]):
    """Follows every x2 that would explain y′, and selects one by the higher derivatives.

    Parameters
    ----------
    time_scale
        The seconds in which the system changes markedly. The arguments below take it as their unit
        of time, so that their defaults suit a slow system as well as a quick one.
    epsilon, gain
        ε, which keeps the roots apart, and k, the rate at which a displaced one returns.
    pole
        The differentiator's poles are at −`pole`, and `process` takes y. With None there is no
        differentiator, and it takes y and its derivatives as columns.
    selector
        "paper" gives the root with the least test. "fused" adds `fusion_weight` (Re s − x̂)² to the
        test, and gives x̂, with x̂′ = f2(y, x̂) + `fusion_gain` (Re s − x̂).
    weight
        M, the test's norm.
    """

    def __init__(
        self,
        system: PlanarSystem,
        rate: float,
        *,
        time_scale: float = 1.0,
        epsilon: float = 1e-3,
        gain: float = 100.0,
        pole: float | None = 100.0,
        selector: str = "fused",
        weight: ArrayLike | None = None,
        fusion_weight: float = 10.0,
        fusion_gain: float = 5.0,
    ) -> None:
        if selector not in ("paper", "fused"):
            raise InputError(f"The selector is {selector!r}; it must be paper or fused.")
        arrays.positive("The rate", rate)
        tracker = system.tracker(weight, arrays.positive("time_scale", time_scale))
        kernels: list[Processor] = [tracker]
        if pole is not None:
            pole = arrays.positive("pole", pole) / time_scale
            kernels.insert(0, differentiator(system.order, pole, rate))
        for name, value, unit in (
            ("epsilon", epsilon, 1),
            ("gain", gain, time_scale),
            ("fusion_weight", fusion_weight, 1),
            ("fusion_gain", fusion_gain, time_scale),
        ):
            tracker.set(name, arrays.positive(name, value) / unit)
        tracker.set("fused", selector == "fused")
        # A differentiator starts with a peak, which the fused estimate must not remember.
        tracker.set("settle", 20 / pole if pole else 0)
        self._system, self._blur = system, math.sqrt(epsilon)
        super().__init__(kernels, 1 if pole else system.order, 0, rate)

    def _coast(self, measured: Array, known: Array) -> Array:
        """It is given the output of its model, run on from the last estimate."""
        if self._last is None:
            taps = np.zeros((len(measured), self.kernels[-1].tap_count))
            taps[:, 3] = 1  # nothing is known yet, which is ambiguous
            return taps
        start = (self._last[0][0], self._last[1][0])
        expected = self._system.simulate(start, (len(measured) + 1) / self._rate, self._rate)[0]
        return self._run(
            np.where(np.isnan(measured), expected[1:, : self._sensors], measured), known
        )

    def _judge(self, measured: Array, taps: Array) -> None:
        later = taps[len(taps) // 2 :]
        real, imaginary = (
            later[np.arange(len(later)), 2 * later[:, 1].astype(int) + k] for k in (5, 6)
        )
        if len(later) >= 100 and np.mean(abs(imaginary) > 10 * self._blur + 0.1 * abs(real)) > 0.3:
            warn(
                "No real x2 explains the output for much of the time, so the estimate cannot be trusted. "
                "Check the system, the rate and time_scale."
            )

    def _estimate(self, taps: Array) -> MultiEstimate:
        estimate, chosen, inverse, ambiguous, degenerate = taps[:, :5].T
        roots = taps[:, 5::2] + 1j * taps[:, 6::2]
        return MultiEstimate(
            estimate, inverse, roots, chosen.astype(int), ambiguous > 0, degenerate > 0
        )
