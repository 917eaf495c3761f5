"""Rational fits with stable poles, by the vector fitting of Gustavsen and Semlyen.

Poles are listed once: those of a conjugate pair by the one with a positive imaginary part.
"""

import numpy as np

from embouchure.arrays import Array, Spectrum


def partial_fractions(poles: Spectrum, s: Spectrum) -> Spectrum:
    """A row for each s: the states' responses in the system of `realise`, and then a 1."""
    terms = []
    for pole in poles:
        upper, lower = 1 / (s - pole), 1 / (s - pole.conjugate())
        terms += [upper + lower, 1j * (upper - lower)] if pole.imag else [upper]
    return np.column_stack([*terms, np.ones(len(s))])


def realise(poles: Spectrum) -> tuple[Array, Array]:
    """A and b of a real system with these poles."""
    b = np.concatenate([[2.0, 0.0] if pole.imag else [1.0] for pole in poles])
    a = np.zeros((len(b), len(b)))
    for pole, k in zip(poles, np.flatnonzero(b), strict=True):
        size = 2 if pole.imag else 1
        block = np.array([[pole.real, pole.imag], [-pole.imag, pole.real]])
        a[k : k + size, k : k + size] = block[:size, :size]
    return a, b


def stacked(values: Spectrum, imaginary: float = 1.0) -> Array:
    """Complex equations as real ones, with this weight on their imaginary parts."""
    return np.concatenate([values.real, imaginary * values.imag])


def triangle(matrix: Array) -> Array:
    """R of its QR decomposition, which has the same least-squares solution."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def relocate(
    poles: Spectrum, s: Spectrum, targets: Spectrum, weights: Spectrum, imaginary: float = 1.0
) -> Spectrum:
    """Better poles, common to all columns of `targets`."""
    terms = partial_fractions(poles, s) * weights[:, None]
    size = terms.shape[1]
    # Each target's own residues are projected out, which leaves the shared denominator.
    rest = np.vstack(
        [
            triangle(stacked(np.hstack([terms, target[:, None] * terms]), imaginary))[size:, size:]
            for target in targets.T
        ]
    )
    scales = np.linalg.norm(rest[:, :-1], axis=0) + 1e-300
    shared = np.linalg.lstsq(rest[:, :-1] / scales, -rest[:, -1])[0] / scales
    a, b = realise(poles)
    moved = np.linalg.eigvals(a - np.outer(b, shared)).astype(complex)
    moved = moved[moved.imag >= 0]
    return np.asarray(-np.maximum(abs(moved.real), 1e-6 * abs(s).max()) + 1j * moved.imag)
