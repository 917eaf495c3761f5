"""An input that reaches each point of a field after a delay of its own."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays
from embouchure.arrays import Array, Spectrum
from embouchure.dsp.vector_fitting import partial_fractions, realise, relocate, stacked
from embouchure.errors import InputError


@dataclass(frozen=True)
class RationalFit:
    """The stable system z′ = A z + b U, F U ≈ C z + d U, and its relative RMS error in the band."""

    a: Array
    b: Array
    c: Array
    d: Array
    error: float


class DelayOperator:
    """(F U)_i(t) = Σ_j weights[i, j] U(t − delays[j]). `Basis.delayed` makes one."""

    def __init__(self, weights: ArrayLike, delays: ArrayLike) -> None:
        self.delays = arrays.matrix("The delays", delays, 1, None)[0]
        self.weights = arrays.matrix("The weights", weights, None, len(self.delays))
        if self.delays.min() < 0:
            raise InputError("A delay is negative, which would need the future.")

    def response(self, omega: ArrayLike) -> Spectrum:
        """A row for each angular frequency, and a column for each mode."""
        return np.asarray(
            np.exp(-1j * np.outer(np.asarray(omega, float), self.delays)) @ self.weights.T
        )

    def taps(self, rate: float) -> Array:
        """A row for each lag. They are exact for an input that is straight between its samples."""
        places = self.delays * arrays.positive("The rate", rate)
        if places.max() > 1e6:
            raise InputError("The longest delay is over a million samples; use its rational fit.")
        whole = places.astype(int)
        taps = np.zeros((whole.max() + 2, len(self.weights)))
        np.add.at(taps, whole, (self.weights * (1 - places + whole)).T)
        np.add.at(taps, whole + 1, (self.weights * (places - whole)).T)
        return taps

    def rational(self, order: int, band: float) -> RationalFit:
        """Common poles for all modes up to `band` rad/s, by vector fitting."""
        if order < 1:
            raise InputError(f"The order is {order}; it must be 1 or more.")
        s = 1j * np.linspace(0, arrays.positive("The band", band), 40 + 12 * order)
        target = self.response(s.imag)
        poles: Spectrum = (1j - 0.1) * np.linspace(0, band, order // 2 + 1)[1:]
        poles = np.concatenate([poles, [-band] * (order % 2)])
        for _ in range(20):
            poles = relocate(poles, s, target, np.ones(len(s)))
        (a, b), terms = realise(poles), partial_fractions(poles, s)
        residues = np.linalg.lstsq(stacked(terms), stacked(target))[0]
        error = np.linalg.norm(terms @ residues - target) / np.linalg.norm(target)
        return RationalFit(a, b, residues[:-1].T.real, residues[-1], float(error))
