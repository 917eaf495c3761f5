"""The variables of .mat and .npz files, as a table with their names for headings."""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import InputError
from embouchure.files.tables import unpacking
from embouchure.files.tables.sheet import LARGEST, Line, Sheet, check_cells, too_long

_MOST_SERIES = 4096
_WIDEST_MATRIX = 16  # that is taken for a table


def read(path: Path, most_rows: int) -> Sheet:
    head, names, columns = [], [], list[Array]()
    for name, value in _load(path, most_rows):
        if value.size == 1:
            head.append(Line(0, f"{name} = {value.real.item()!r}", []))
        elif value.ndim == 1 and np.iscomplexobj(value):
            names += [f"real {name}", f"imaginary {name}"]
            columns += [value.real.astype(float), value.imag.astype(float)]
        elif value.ndim == 1 and value.size:
            names.append(name)
            columns.append(value.astype(float, copy=False))
        elif value.ndim == 2 and 0 < min(value.shape) <= _WIDEST_MATRIX and np.isrealobj(value):
            table = value.T if len(value) > value.shape[1] else value
            names += [f"{name}{k}" for k in range(1, len(table) + 1)]
            columns += list(table.astype(float))
    if not columns:
        raise InputError(f"{path} holds no series of numbers.")
    if len(columns) > _MOST_SERIES:
        raise unpacking.too_large(path)
    if max(map(len, columns)) > most_rows:
        raise too_long(path, most_rows)
    sheet = Sheet(path, [*head, Line(0, "", names)], columns, None)
    for index, column in enumerate(columns):
        usable = abs(column) < LARGEST
        for row in np.flatnonzero(~usable)[:1].tolist():
            cause = "is too large." if np.isfinite(column[row]) else "is not finite."
            sheet.faults[index] = (row, cause)
            columns[index] = np.where(usable, column, np.nan)
    return sheet


def _load(path: Path, most_rows: int) -> list[tuple[str, Any]]:
    with path.open("rb") as file:
        is_hdf5 = b"\x89HDF" in (file.read(4), file.read(512)[508:])
        file.seek(0)
        try:
            if is_hdf5:  # MATLAB's format 7.3
                import h5py

                with h5py.File(file) as stored:
                    return list(_numbers(path, stored, most_rows))
            if path.suffix.lower() == ".mat":
                from scipy.io import loadmat

                unpacking.check_matlab(path, file)
                return list(
                    _numbers(path, loadmat(os.fspath(path), simplify_cells=True), most_rows)
                )
            unpacking.check_archive(path)
            with np.load(file) as archive:
                return list(_numbers(path, archive, most_rows))
        except InputError:
            raise
        except MemoryError:  # a header may state any size
            raise unpacking.too_large(path) from None
        except Exception as error:  # each library fails in its own ways on a file that is cut off
            raise InputError(f"{path} is damaged, or not a {path.suffix} file ({error}).") from None


def _numbers(path: Path, stored: Mapping[str, Any], most_rows: int) -> Iterator[tuple[str, Any]]:
    """Numeric variables, those inside structures too."""
    cells = 0
    for count, (name, value) in enumerate(_variables(stored, set())):
        if count >= unpacking.MOST_VARIABLES:
            raise unpacking.too_large(path)
        if getattr(value, "attrs", {}).get("MATLAB_class") != b"char":
            shape = getattr(value, "shape", None) or (1,)
            if max(shape) > most_rows:
                raise too_long(path, most_rows)
            size = getattr(getattr(value, "dtype", None), "itemsize", 8)
            check_cells(path, cells := cells + math.prod(shape) * max(size // 8, 1))
            array = np.squeeze(value if not isinstance(value, list) else "")
            if array.dtype.names == ("real", "imag"):
                array = array["real"] + 1j * array["imag"]
            if array.dtype.kind in "iufc":
                yield name, array


def _variables(stored: Mapping[str, Any], seen: set[object]) -> Iterator[tuple[str, Any]]:
    for name in stored:
        if name.startswith(("__", "#")):
            continue
        if not isinstance(value := stored[name], Mapping):
            yield name, value
        elif (group := getattr(value, "id", id(value))) not in seen:  # HDF5 may link it many times
            seen.add(group)
            yield from _variables(value, seen)
