"""Observer gains with a bound on the L2 gain from disturbance to error."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays
from embouchure.arrays import Array
from embouchure.dsp.state_space import check_observable
from embouchure.errors import InputError

_MARGIN = 1.2  # at the least γ itself the gain is infinite


@dataclass(frozen=True)
class Gain:
    """The gain L, the bound γ that it meets, and the least bound that any gain could."""

    matrix: Array
    gamma: float
    least_gamma: float


def l2_gain(
    a: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    *,
    weight: ArrayLike | None = None,
    sensor_noise: float | None = None,
    gamma: float | None = None,
) -> Gain:
    """A gain for x′ = A x + B f, y = C x, from A P + P Aᵀ + P (QᵀQ − k CᵀC) P + B Bᵀ/γ² = 0.

    Parameters
    ----------
    weight
        Q, which picks the error that counts; by default all of it.
    sensor_noise
        r, for y = C x + r n. The bound then holds from (f, n), with k = γ²/r² and L = k P Cᵀ.
        Without it the form is the paper's: k = 2 and L = P Cᵀ.
    gamma
        The bound to meet; by default 1.2 times the least.
    """
    a = arrays.square("A", a)
    b, c = arrays.matrix("B", b, len(a), None), arrays.matrix("C", c, None, len(a))
    q = np.eye(len(a)) if weight is None else arrays.matrix("The weight", weight, None, len(a))
    if sensor_noise is not None:
        arrays.positive("sensor_noise", sensor_noise)
    if not q.any():
        raise InputError("The weight is zero, so no error counts.")
    if not b.any():
        raise InputError("B is zero: with no disturbance there is no gain to bound.")
    check_observable(a, c, "The model")

    def attempt(bound: float) -> Array | None:
        k = 2 if sensor_noise is None else (bound / sensor_noise) ** 2
        p = _riccati(a, q.T @ q - k * c.T @ c, b @ b.T / bound**2)
        return None if p is None else p @ c.T * (1 if sensor_noise is None else k)

    high = float(np.linalg.norm(b, 2) * np.linalg.norm(q, 2) / (np.linalg.norm(a, 2) or 1))
    for _ in range(25):
        if attempt(high) is not None:
            break
        high *= 3
    else:
        raise InputError(
            "No γ can be reached: the sensors see some mode too faintly. Move or add one"
            + ("." if sensor_noise else ", or give sensor_noise, whose form asks less.")
        )
    low = high * 1e-8
    while high > 1.0002 * low:
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if attempt(middle) is None else (low, middle)
    bound = _MARGIN * high if gamma is None else arrays.positive("gamma", gamma)
    matrix = attempt(bound)
    if matrix is None:
        raise InputError(
            f"γ = {bound:.4g} cannot be reached: with these sensors the least is {high:.4g}."
        )
    return Gain(matrix, bound, high)


def _riccati(a: Array, r: Array, s: Array) -> Array | None:
    """The stabilising, non-negative solution of A P + P Aᵀ + P R P + S = 0, if there is one."""
    from scipy.linalg import schur

    n = len(a)
    balance = np.sqrt((np.linalg.norm(r) or 1) / np.linalg.norm(s))
    hamiltonian = np.block([[a.T, r / balance], [-s * balance, -a]])
    poles = np.linalg.eigvals(hamiltonian)
    if abs(poles.real).min() < 1e-9 * abs(poles).max():
        return None
    try:
        vectors = schur(hamiltonian, sort="lhp")[1]
        p = np.linalg.solve(vectors[:n, :n].T, vectors[n:, :n].T) / balance
    except np.linalg.LinAlgError:
        return None
    p = (p + p.T) / 2
    spectrum = np.linalg.eigvalsh(p)
    return np.asarray(p) if spectrum[0] > -1e-8 * spectrum[-1] else None
