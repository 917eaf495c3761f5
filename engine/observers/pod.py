"""A field's observer on a few modes, found by proper orthogonal decomposition."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays
from embouchure.arrays import Array
from embouchure.dsp.state_space import first_order_hold
from embouchure.errors import InputError, warn
from embouchure.kernels.dsp.state_space import LinearSystem
from embouchure.observers.base import Observer
from embouchure.observers.delays import DelayOperator, RationalFit
from embouchure.observers.gain import Gain


@dataclass(frozen=True)
class Basis:
    """Modes that are orthonormal in the energy inner product.

    Attributes
    ----------
    modes, duals
        A column per mode: the mode, and the weights that give a field's coefficient on it.
    error
        The share of the snapshots' energy that the modes leave out.
    """

    modes: Array = field(repr=False)
    duals: Array = field(repr=False)
    error: float

    def __len__(self) -> int:
        return int(self.modes.shape[1])

    def galerkin(
        self, operator: ArrayLike, disturbance: ArrayLike, sensors: ArrayLike
    ) -> "ReducedModel":
        """Project q′ = operator q + disturbance f, y = sensors q."""
        points, square = len(self.modes), arrays.square("The operator", operator)
        if len(square) != points:
            raise InputError(
                f"The operator is for {len(square)} points, and the snapshots had {points}. They need a "
                "row for each snapshot, and a column for each point."
            )
        return ReducedModel(
            self,
            self.duals.T @ square @ self.modes,
            self.duals.T @ arrays.matrix("The disturbance", disturbance, points, None),
            arrays.matrix("The sensors", sensors, None, points) @ self.modes,
        )

    def delayed(self, shape: ArrayLike, delays: ArrayLike = 0.0) -> DelayOperator:
        """Project a known input that enters as shape(x) U(t − delays(x))."""
        points = len(self.modes)
        lags = arrays.finite("The delays", delays)
        lags = (
            arrays.matrix("The delays", lags, 1, points)[0] if lags.ndim else np.full(points, lags)
        )
        return DelayOperator(self.duals.T * arrays.matrix("The shape", shape, 1, points), lags)


@dataclass(frozen=True)
class ReducedModel:
    """η′ = A η + B f, y = C η."""

    basis: Basis
    a: Array
    b: Array
    c: Array


def pod(
    snapshots: ArrayLike,
    inner_product: ArrayLike = 1.0,
    *,
    tolerance: float = 1e-4,
    modes: int | None = None,
) -> Basis:
    """The fewest modes that leave out at most `tolerance` of the snapshots' energy, or just `modes`.

    `snapshots` has a row for each. The inner product is a number, a weight for each point, or a
    positive definite matrix.
    """
    fields = arrays.matrix("The snapshots", snapshots, None, None)
    points = fields.shape[1]
    weights = arrays.finite("The inner product", inner_product)
    if weights.ndim < 2:
        each = (
            arrays.matrix("The inner product", weights, 1, points)[0] if weights.ndim else weights
        )
        weights = np.eye(points) * each
    weights = arrays.matrix("The inner product", weights, points, points)
    if not arrays.is_definite(weights):
        raise InputError(
            "The inner product is not symmetric and positive definite, so it is no energy."
        )
    root = np.linalg.cholesky(weights)
    _, sizes, shapes = np.linalg.svd(fields @ root, full_matrices=False)
    rank = int(np.count_nonzero(sizes > 1e-13 * sizes.max(initial=0)))
    if not rank:
        raise InputError("The snapshots are all zero.")
    left_out = np.append(np.cumsum(sizes[::-1] ** 2)[::-1][1:], 0) / np.sum(sizes**2)
    if modes is None:
        if not 0 < tolerance < 1:
            raise InputError(f"The tolerance is {tolerance!r}; it must lie between 0 and 1.")
        modes = min(rank, int(np.argmax(left_out <= tolerance)) + 1)
    if not 1 <= modes <= rank:
        raise InputError(f"The snapshots span {rank} modes, so {modes} cannot be had.")
    kept = shapes[:modes].T
    return Basis(np.linalg.solve(root.T, kept), root @ kept, float(left_out[modes - 1]))


@dataclass(frozen=True)
class FieldEstimate:
    """The coefficients of the modes, with a row per sample."""

    coefficients: Array
    basis: Basis

    def field(self, points: ArrayLike | slice = slice(None)) -> Array:
        """The field at these indices, or everywhere."""
        where = points if isinstance(points, slice) else np.asarray(points)
        return np.asarray(self.coefficients @ self.basis.modes[where].T)


class PodObserver(Observer[FieldEstimate]):
    """η̂′ = A η̂ + F U + L (y − C η̂). `control` is F, exact or as a rational fit."""

    def __init__(
        self,
        model: ReducedModel,
        gain: Gain,
        rate: float,
        control: DelayOperator | RationalFit | None = None,
    ) -> None:
        self.model = model
        kernel = observer_kernel(model, gain, rate, control)
        super().__init__([kernel], len(model.c), int(control is not None), rate)
        # One step of the model with no gain gives what the sensors should read next.
        n, sensors = len(model.a), len(model.c)
        transition, b = _discretised(model, np.zeros((n, sensors)), rate, control)
        self._by_state, self._by_control = model.c @ transition[:n], model.c @ b[:, :n, sensors:]
        self._recent: Array = np.zeros((len(b), self._controls))  # controls, the newest first

    def reset(self) -> None:
        super().reset()
        self._recent[:] = 0

    def _run(self, measured: Array, known: Array) -> Array:
        self._recent = self._recent_with(known)
        return super()._run(measured, known)

    def _recent_with(self, known: Array) -> Array:
        return np.vstack([known[::-1], self._recent])[: len(self._recent)]

    def _coast(self, measured: Array, known: Array) -> Array:
        """It is given what its model expects, which leaves nothing to correct."""
        rows = []
        for row, control in zip(measured[:, None], known[:, None], strict=True):
            expected = np.einsum("lsc,lc->s", self._by_control, self._recent_with(control))
            if self._last:
                expected += self._by_state @ self._last[1]
            rows.append(self._run(np.where(np.isnan(row), expected, row), control))
        return np.vstack(rows)

    def _judge(self, measured: Array, taps: Array) -> None:
        later = slice(len(measured) // 2, None)
        misses = np.nan_to_num(measured[later] - taps[later, : len(self.model.a)] @ self.model.c.T)
        # Noise is not the model's fault, so only what lasts from one sample to the next counts.
        lasting, size = np.vdot(misses[1:], misses[:-1]), float(np.nansum(measured[later] ** 2))
        if len(misses) >= 200 and lasting > 0.5 * size:
            warn(
                f"The estimate misses the measurement by {np.sqrt(lasting / max(size, 1e-300)):.0%}, so "
                "it cannot be trusted. Check the model, the rate and the gain."
            )

    def _estimate(self, taps: Array) -> FieldEstimate:
        return FieldEstimate(taps[:, : len(self.model.a)], self.model.basis)


def observer_kernel(
    model: ReducedModel,
    gain: Gain,
    rate: float,
    control: DelayOperator | RationalFit | None,
    shown: Array | None = None,
    coefficients: int = 0,
) -> LinearSystem:
    """Its taps are `shown` times the coefficients and then so many of those; or else all of them."""
    n = len(model.a)
    injection = arrays.matrix("The gain", gain.matrix, n, len(model.c))
    transition, b = _discretised(model, injection, rate, control)
    if shown is not None:
        shown = np.pad(shown, [(0, 0), (0, len(transition) - n)])
    return LinearSystem(transition, b, shown, coefficients, observer=True)


def _discretised(
    model: ReducedModel, injection: Array, rate: float, control: DelayOperator | RationalFit | None
) -> tuple[Array, Array]:
    """A and B of x[k] = A x[k−1] + Σ B[lag] u[k − lag], where u is the sensors and the control."""
    n, sensors = injection.shape
    a = model.a - injection @ model.c
    known: Array = np.zeros((1, n, 0))
    if isinstance(control, RationalFit):
        arrays.matrix("The control's fit", control.c, n, None)
        a = np.block([[a, control.c], [np.zeros((len(control.a), n)), control.a]])
        known = np.concatenate([control.d, control.b])[None, :, None]
    elif control is not None:
        known = arrays.matrix("The control's taps", control.taps(rate), None, n)[:, :, None]
    driving = np.concatenate([np.zeros((len(known), len(a), sensors)), known], axis=2)
    driving[0, :n, :sensors] = injection
    transition, new, old = first_order_hold(a, 1 / arrays.positive("The rate", rate))
    none = np.zeros_like(driving[:1])
    b = np.concatenate([new @ driving, none]) + np.concatenate([none, old @ driving])
    return transition, b
