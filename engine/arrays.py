"""The types of arrays, and checks for those that users pass in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embouchure.errors import InputError
from embouchure.limits import check_range

Array = NDArray[np.floating[Any]]
Spectrum = NDArray[Any]  # complex, or real where there is no phase


def finite(name: str, value: ArrayLike) -> Array:
    array = _real(name, value)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        kind = "masked" if np.ma.is_masked(value) else "not finite"
        raise InputError(f"{name} has a value that is {kind}, at index {place}.")
    return array


def _real(name: str, value: ArrayLike) -> Array:
    """A masked value becomes NaN."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        if np.ma.isMaskedArray(value) or (
            isinstance(value, list | tuple) and any(map(np.ma.isMaskedArray, value))
        ):
            value = np.ma.filled(np.ma.array(value, float), np.nan)
        return np.array(value.toarray() if hasattr(value, "toarray") else value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a regular array of real numbers.") from None


def matrix(name: str, value: ArrayLike, rows: int | None, columns: int | None) -> Array:
    """None leaves a size free. A plain list is taken as one row or one column, whichever fits."""
    array = finite(name, value)
    if array.ndim < 2:
        array = array.reshape((1, -1) if rows == 1 or (rows is None and columns != 1) else (-1, 1))
    wanted = (rows, columns)
    if array.ndim != 2 or any(w not in (None, n) for w, n in zip(wanted, array.shape, strict=True)):
        shape = " × ".join("any" if size is None else str(size) for size in wanted)
        raise InputError(f"{name} has the shape {np.shape(value)}; it must be {shape}.")
    return array


def square(name: str, value: ArrayLike) -> Array:
    array = np.atleast_2d(finite(name, value))
    if not array.size:
        raise InputError(f"{name} is empty.")
    return matrix(name, array, len(array), len(array))


def samples(name: str, value: ArrayLike, channels: int) -> Array:
    """One row per sample and one column per channel. One channel may come as a plain list."""
    if np.ndim(value) < 2 and channels > 1:
        raise InputError(f"{name} needs a row per sample and {channels} columns.")
    return matrix(name, value, None, channels)


def measurements(name: str, value: ArrayLike, channels: int) -> Array:
    """As `samples`, but a value may be missing: masked or NaN. It comes back as NaN."""
    array = _real(name, value)
    missing = np.isnan(array)
    checked = samples(name, np.where(missing, 0, array), channels)
    return np.where(missing.reshape(checked.shape), np.nan, checked)


def positive(name: str, value: float, or_zero: bool = False) -> float:
    if not (np.isfinite(value) and (value > 0 or (or_zero and value == 0))):
        raise InputError(f"{name} is {value!r}; it must be {'zero or ' * or_zero}positive.")
    return float(value)


def whole(name: str, value: float, low: int, high: int) -> int:
    check_range(name, value, low, high)
    if value != int(value):
        raise InputError(f"{name} is {value:g}; it must be a whole number.")
    return int(value)


def is_symmetric(array: Array) -> bool:
    return bool(abs(array - array.T).max() <= 1e-9 * abs(array).max())


def is_definite(array: Array, or_singular: bool = False) -> bool:
    """Whether it is symmetric and positive definite, or at least semi-definite."""
    spectrum = np.linalg.eigvalsh((array + array.T) / 2)
    least = (-1e-12 if or_singular else 1e-14) * abs(spectrum).max()
    return is_symmetric(array) and bool(spectrum[0] > least or (or_singular and not array.any()))
