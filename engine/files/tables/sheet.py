"""A table as it stands in its file, before its columns have a meaning."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from embouchure import limits
from embouchure.arrays import Array
from embouchure.errors import InputError

MOST_COLUMNS = 256  # of text or a workbook; further ones are not read
LARGEST = 1e100  # beyond any measurement, and its square is still finite


class TooLarge(InputError):
    """No other sheet of the workbook is tried after this."""


@dataclass(frozen=True)
class Line:
    """A line above the numbers."""

    number: int
    text: str
    cells: list[str]


@dataclass
class Sheet:
    path: Path
    head: list[Line]
    columns: list[Array]
    lines: NDArray[np.int32] | None  # of each row, from 1; a file of variables has none
    # By column, its first cell that is no plain number: the row, and the end of a sentence.
    faults: dict[int, tuple[int, str]] = field(default_factory=dict)
    empty_line: int = 0  # the first row amid the numbers that has separators and no values

    def where(self, row: int) -> str:
        """For the start of a message."""
        place = f"sample {row}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.path}, {place}"

    def column(self, index: int, name: str) -> Array:
        """A fault in a column matters only once that column is wanted."""
        if index in self.faults:
            row, cause = self.faults[index]
            raise InputError(f"{self.where(row)}: the {name} {cause}")
        return self.columns[index]

    @property
    def numeric(self) -> list[int]:
        """The columns that mostly hold numbers."""
        return [k for k, column in enumerate(self.columns) if np.isfinite(column[:99]).mean() > 0.5]


def check_cells(path: Path, cells: int) -> None:
    if cells > (most := limits.MOST_TABLE_CELLS):
        raise TooLarge(f"{path} has over {most:,} cells, which is the limit; save a part of it.")


def too_long(path: Path, most_rows: int) -> InputError:
    return TooLarge(f"{path} has over {most_rows:,} rows, which is the limit; save a part of it.")
