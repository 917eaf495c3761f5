"""Excel workbooks. The first sheet that holds a table is read."""

import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from embouchure.errors import InputError
from embouchure.files.tables import delimited
from embouchure.files.tables.sheet import Sheet, too_long


def read(path: Path, most_rows: int) -> Sheet:
    import openpyxl

    refusals = []
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it does not keep
        try:
            for page in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                try:
                    return delimited.parse(path, _as_text(page), most_rows)
                except InputError as refusal:
                    if str(refusal) == str(too_long(path, most_rows)):
                        raise
                    refusals.append(refusal)
        except InputError:
            raise
        except Exception as error:  # a damaged archive fails in its zip, its XML or its contents
            raise InputError(f"{path} is damaged, or not an .xlsx workbook ({error}).") from None
    raise refusals[0] if refusals else InputError(f"{path} has no sheet.")


def _as_text(page: Any) -> Iterator[str]:
    """With semicolons between the cells, and a line for each row."""
    page.reset_dimensions()  # some programs state them wrongly
    rows = page.iter_rows(values_only=True)
    while batch := list(islice(rows, 4000)):
        width = max(map(len, batch))
        cells = ([*map(_cell, row), *[""] * (width - len(row))] for row in batch)
        yield "".join(";".join(row) + "\n" for row in cells)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # which no reader could take for thousands
    return "" if value is None else " ".join(str(value).replace(";", ",").split())
