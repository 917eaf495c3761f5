"""The variables of .mat and .npz files, as a table with their names for headings."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import InputError
from embouchure.files.tables.sheet import Line, Sheet, too_long

_MOST_COLUMNS = 16  # of a matrix that is taken for a table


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
        elif value.ndim == 2 and 0 < min(value.shape) <= _MOST_COLUMNS and np.isrealobj(value):
            table = value.T if len(value) > value.shape[1] else value
            names += [f"{name}{k}" for k in range(1, len(table) + 1)]
            columns += list(table.astype(float))
    if not columns:
        raise InputError(f"{path} holds no series of numbers.")
    if max(map(len, columns)) > most_rows:
        raise too_long(path, most_rows)
    sheet = Sheet(path, [*head, Line(0, "", names)], columns, None)
    for index, column in enumerate(columns):
        for row in np.flatnonzero(~np.isfinite(column))[:1].tolist():
            sheet.faults[index] = (row, "is not finite.")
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

                return list(
                    _numbers(path, loadmat(os.fspath(path), simplify_cells=True), most_rows)
                )
            with np.load(file) as archive:
                return list(_numbers(path, archive, most_rows))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each library fails in its own ways on a file that is cut off
            raise InputError(f"{path} is damaged, or not a {path.suffix} file ({error}).") from None


def _numbers(path: Path, stored: Mapping[str, Any], most_rows: int) -> Iterator[tuple[str, Any]]:
    """Numeric variables, those inside structures too."""
    for name in stored:
        if name.startswith(("__", "#")):
            continue
        value = stored[name]
        if isinstance(value, Mapping):
            yield from _numbers(path, value, most_rows)
        elif getattr(value, "attrs", {}).get("MATLAB_class") != b"char":
            if max(getattr(value, "shape", None) or (0,)) > most_rows:
                raise too_long(path, most_rows)
            array = np.squeeze(value if not isinstance(value, list) else "")
            if array.dtype.names == ("real", "imag"):
                array = array["real"] + 1j * array["imag"]
            if array.dtype.kind in "iufc":
                yield name, array
