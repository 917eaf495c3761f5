"""What the observers share."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays
from embouchure.arrays import Array
from embouchure.errors import EmbouchureError, InputError
from embouchure.kernels.processor import Processor

Estimate = TypeVar("Estimate")


class Observer(ABC, Generic[Estimate]):
    """Runs kernels one after the other. Row k of an estimate belongs to row k of the measurement."""

    def __init__(self, kernels: list[Processor], sensors: int, controls: int, rate: float) -> None:
        self.kernels = kernels
        self._sensors = sensors
        self._controls = controls
        self._rate = rate
        self._last: tuple[Array, Array] | None = None  # the last measurement, and the taps there
        for kernel in kernels:
            kernel.prepare(rate)

    def process(self, measured: ArrayLike, control: ArrayLike | None = None) -> Estimate:
        """Take the next samples: a row for each, and a column for each sensor or known input.

        A measurement that is masked or NaN is missing, and the observer coasts on its model.
        """
        given = arrays.measurements("The measurement", measured, self._sensors)
        known: Array = np.zeros((len(given), self._controls))
        if control is not None:
            if not self._controls:
                raise InputError("This observer has no known input, so it takes no control.")
            known = arrays.samples("The control", control, self._controls)
            if len(known) != len(given):
                raise InputError(f"There are {len(given)} measurements and {len(known)} controls.")
        missing = np.isnan(given.sum(axis=1))
        parts = []
        for rows in np.split(np.arange(len(given)), np.flatnonzero(np.diff(missing)) + 1):
            run = self._coast if missing[rows].any() else self._run
            parts.append(run(given[rows], known[rows]))
        taps = np.vstack(parts)
        self._judge(given, taps)
        return self._estimate(taps)

    def _run(self, measured: Array, known: Array) -> Array:
        signals = np.hstack([measured, known]).T
        for kernel in self.kernels:
            faults = kernel.faults
            signals = kernel.run(signals)
            if kernel.faults > faults:
                self.reset()
                raise EmbouchureError(
                    "The estimate diverged; check the model, the gains and the rate."
                )
        if len(measured):
            self._last = (measured[-1], signals[:, -1])
        return signals.T

    def _coast(self, measured: Array, known: Array) -> Array:
        """Run through samples of which some measurement is NaN. By default the kernel does so."""
        return self._run(measured, known)

    def _judge(self, measured: Array, taps: Array) -> None:
        """Warn, if the estimate does not explain the measurement."""
        return

    def reset(self) -> None:
        """Forget all that was processed."""
        self._last = None
        for kernel in self.kernels:
            kernel.reset()

    @abstractmethod
    def _estimate(self, taps: Array) -> Estimate: ...
