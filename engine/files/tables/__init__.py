"""Tables of numbers, as spreadsheets, instruments and scientific programs save them."""

from embouchure import limits
from embouchure.errors import InputError
from embouchure.files.tables.sheet import Sheet
from embouchure.files.text import PathLike, readable


def read_sheet(name: PathLike, most_rows: int) -> Sheet:
    """A text table, an .xlsx workbook, or the variables of a .mat or .npz file."""
    from embouchure.files.tables import delimited, variables, workbook

    path = readable(name, limits.TABLE_BYTES)
    suffix = path.suffix.lower()
    if suffix in (".mat", ".npz"):
        return variables.read(path, most_rows)
    if suffix in (".xlsx", ".xlsm"):
        return workbook.read(path, most_rows)
    if suffix in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path} is a kind of workbook that is not read; save it as .xlsx or CSV.")
    return delimited.read(path, most_rows)
