"""States files: every tap at the processing rate, as .npz or .csv, written as the run goes."""

import csv
import io
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import InputError
from embouchure.files.output import spreadsheet_text
from embouchure.files.text import PathLike, readable

FORMAT = 1
SUFFIXES = (".npz", ".csv")


class CsvWriter:
    """A `time` column in seconds, then one column per signal."""

    def __init__(self, path: Path, rate: float, names: Sequence[str]) -> None:
        self._file = path.open("w", encoding="utf-8", newline="")
        self._rate = rate
        self._frames = 0
        csv.writer(self._file, lineterminator="\n").writerow(
            ["time", *map(spreadsheet_text, names)]
        )

    def write(self, signals: Array) -> None:
        time = (self._frames + np.arange(signals.shape[1])) / self._rate
        self._frames += signals.shape[1]
        np.savetxt(self._file, np.vstack([time, signals]).T, "%.12g", ",")

    def close(self) -> None:
        self._file.close()


class NpzWriter:
    """An archive stores one array after another, so each signal waits in a file of its own."""

    def __init__(self, path: Path, rate: float, names: Sequence[str]) -> None:
        self._archive = zipfile.ZipFile(path, "w")
        self._rate = rate
        self._frames = 0
        self._columns = {name: tempfile.TemporaryFile(dir=path.parent) for name in names}  # noqa: SIM115

    def write(self, signals: Array) -> None:
        for column, signal in zip(self._columns.values(), signals, strict=True):
            column.write(np.ascontiguousarray(signal, "<f8").data)
        self._frames += signals.shape[1]

    def close(self) -> None:
        header = {"descr": "<f8", "fortran_order": False, "shape": (self._frames,)}
        with self._archive as archive:
            for name, value in (("format", FORMAT), ("rate", self._rate)):
                buffer = io.BytesIO()
                np.save(buffer, value)
                archive.writestr(zipfile.ZipInfo(f"{name}.npy"), buffer.getvalue())
            for name, column in self._columns.items():
                with column, archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                    np.lib.format.write_array_header_1_0(entry, header)
                    column.truncate(8 * self._frames)
                    column.seek(0)
                    shutil.copyfileobj(column, entry, 1 << 20)


def states_writer(path: Path, rate: float, names: Sequence[str]) -> CsvWriter | NpzWriter:
    return (CsvWriter if path.suffix.lower() == ".csv" else NpzWriter)(path, rate, names)


def read_states(name: PathLike) -> tuple[dict[str, Array], int]:
    """The signals of a states file, and their rate."""
    path = readable(name)
    try:
        if path.suffix.lower() == ".csv":
            with path.open(encoding="utf-8-sig", newline="") as file:
                names = next(csv.reader(file))
                states = dict(zip(names, np.loadtxt(file, delimiter=",", ndmin=2).T, strict=True))
            time = states.pop("time")
            return states, round((len(time) - 1) / (time[-1] - time[0]))
        with np.load(path) as archive:
            states = dict(archive)
        version, rate = int(states.pop("format")), int(states.pop("rate"))
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a states file, or is damaged ({error}).") from None
    if version > FORMAT:
        raise InputError(f"{path} has the newer format {version}; upgrade Embouchure to open it.")
    return states, rate
