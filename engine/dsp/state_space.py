"""Linear systems in state-space form."""

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import InputError


def first_order_hold(a: Array, period: float) -> tuple[Array, Array, Array]:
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
