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
