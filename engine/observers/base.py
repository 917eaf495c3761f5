"""What the observers share."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays
from embouchure.contract import Array
from embouchure.errors import EmbouchureError, InputError
from embouchure.kernels.processor import Processor

Estimate = TypeVar("Estimate")


class Observer(ABC, Generic[Estimate]):
    """Runs kernels one after the other. Row k of an estimate belongs to row k of the measurement."""

    def __init__(self, kernels: list[Processor], sensors: int, controls: int, rate: float) -> None:
        self.kernels = kernels
        self._sensors = sensors
        self._controls = controls
        for kernel in kernels:
            kernel.prepare(rate)

    def process(self, measured: ArrayLike, control: ArrayLike | None = None) -> Estimate:
        """Take the next samples: a row for each, and a column for each sensor or known input."""
        given = arrays.samples("The measurement", measured, self._sensors)
        known: Array = np.zeros((len(given), self._controls))
        if control is not None:
            if not self._controls:
                raise InputError("This observer has no known input, so it takes no control.")
            known = arrays.samples("The control", control, self._controls)
            if len(known) != len(given):
                raise InputError(f"There are {len(given)} measurements and {len(known)} controls.")
        signals = np.hstack([given, known]).T
        for kernel in self.kernels:
            faults = kernel.faults
            signals = kernel.run(signals)
            if kernel.faults > faults:
                self.reset()
                raise EmbouchureError(
                    "The estimate diverged; check the model, the gains and the rate."
                )
        return self._estimate(signals.T)

    def reset(self) -> None:
        """Forget all that was processed."""
        for kernel in self.kernels:
            kernel.reset()

    @abstractmethod
    def _estimate(self, taps: Array) -> Estimate: ...


def held_linearly(a: Array, period: float) -> tuple[Array, Array, Array]:
    """For x′ = A x + v with v straight between samples: x[k] = Φ x[k−1] + new v[k] + old v[k−1]."""
    from scipy.linalg import expm

    n = len(a)
    block = np.zeros((3 * n, 3 * n))
    block[:n, :n] = a * period
    block[: 2 * n, n:] += np.eye(2 * n)
    transition, whole, new = np.hsplit(expm(block)[:n], 3)
    return transition, period * new, period * (whole - new)


def check_observable(a: Array, c: Array, what: str) -> None:
    """The test of Popov, Belevitch and Hautus."""
    from scipy.linalg import matrix_balance

    balanced, scaling = matrix_balance(a)
    seen = c @ scaling
    size = max(float(np.linalg.norm(balanced, 2)), 1e-300)
    seen = seen / max(float(np.linalg.norm(seen, 2)), 1e-300)
    for pole in np.linalg.eigvals(balanced):
        pencil = np.vstack([(balanced - pole * np.eye(len(a))) / size, seen])
        if pole.imag >= 0 and np.linalg.svd(pencil, compute_uv=False)[-1] < 1e-9:
            raise InputError(
                f"{what} is unobservable: no sensor sees its mode at {abs(pole.imag):.4g} rad/s "
                f"(pole {pole:.4g}). Move a sensor off that mode's node, or add one."
            )
