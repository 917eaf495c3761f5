"""Excel workbooks. The first sheet that holds a table is read."""

import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from embouchure.errors import InputError
from embouchure.files.tables import delimited, unpacking
from embouchure.files.tables.sheet import MOST_COLUMNS, Sheet, TooLarge, too_long

_MOST_RATIO = 100  # by which a workbook may have been packed; real ones reach about 20
_EXCEL_ROWS = 1 << 20


def read(path: Path, most_rows: int) -> Sheet:
    import openpyxl

    refusals = []
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it does not keep
        try:
            unpacking.check_archive(path, _MOST_RATIO)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for page in book.worksheets:
                try:
                    return delimited.parse(path, _as_text(path, page), most_rows)
                except TooLarge:
                    raise
                except InputError as refusal:
                    refusals.append(refusal)
        except InputError:
            raise
        except Exception as error:  # a damaged archive fails in its zip, its XML or its contents
            raise InputError(f"{path} is damaged, or not an .xlsx workbook ({error}).") from None
    raise refusals[0] if refusals else InputError(f"{path} has no sheet.")


def _as_text(path: Path, page: Any) -> Iterator[str]:
    """With semicolons between the cells, and a line for each row."""
    page.reset_dimensions()  # some programs state them wrongly
    rows, count = page.iter_rows(values_only=True), 0
    while batch := [row[:MOST_COLUMNS] for row in islice(rows, 4000)]:
        if (count := count + len(batch)) > _EXCEL_ROWS:  # empty ones take no room in the file
            raise too_long(path, _EXCEL_ROWS)
        width = max(map(len, batch))
        cells = ([*map(_cell, row), *[""] * (width - len(row))] for row in batch)
        yield "".join(";".join(row) + "\n" for row in cells)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # which no reader could take for thousands
    return "" if value is None else " ".join(str(value).replace(";", ",").split())
