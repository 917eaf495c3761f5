"""Tables of numbers, as spreadsheets and instruments save them."""

import csv
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from embouchure import limits
from embouchure.arrays import Array
from embouchure.errors import InputError, warn
from embouchure.files.text import PathLike, read_text

_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "%", "*", "//", "!")
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?")
_WHOLE = re.compile(r"[-+−]?(?:0|[1-9]\d{0,2}([.,]\d{3})*)")
# A name, then perhaps a unit: "time (ms)", "time [ms]", "time/ms", "time_ms", "time in ms".
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|(?:/|\sin\s|[\s_,])\s*([^\s_/,]+))")
_PREFIXES = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}


@dataclass(frozen=True)
class Quantity:
    """What a column may be called, and its units with their size in SI."""

    names: tuple[str, ...]
    units: Mapping[str, float]

    def factor(self, unit: str) -> float | None:
        unit = unit.strip(" ()[]").casefold()
        for spelling in (unit, unit.removesuffix("s")):
            if not unit or spelling in self.units:
                return self.units.get(spelling, 1.0)
            for prefix, size in _PREFIXES.items():
                if spelling.startswith(prefix) and spelling[len(prefix) :] in self.units:
                    return size * self.units[spelling[len(prefix) :]]
        return None


@dataclass(frozen=True)
class Table:
    path: Path
    columns: dict[str, Array]
    lines: NDArray[np.int_]  # of each row in the file, from 1


def read_table(
    name: PathLike, quantities: Mapping[str, Quantity], unnamed: tuple[str, ...] = ()
) -> Table:
    """The columns that are among `quantities`. With no header, they are those in `unnamed`."""
    path = Path(name)
    text = read_text(name, limits.TABLE_BYTES).replace("\xa0", " ")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    rows = [(n, line) for n, line in lines if not line.lstrip(' \t"').startswith(_COMMENTS)]
    delimiter = _delimiter(path, [line for _, line in rows])
    cells = [(n, _split(line, delimiter)) for n, line in rows]
    # Rows of data are as wide as each other, which a date or a setting in the title is not.
    width = int(np.median([_numbers(row) for _, row in cells[len(cells) // 2 :][:51]]))
    first = next((i for i, (_, row) in enumerate(cells) if _numbers(row) >= max(width, 2)), None)
    if first is None:
        raise InputError(f"{path} has no rows of numbers.")
    head = [(n, line) for n, line in lines[:1000] if n < cells[first][0]]
    found, header_line, header = _header(path, head, delimiter, quantities)
    if not found:
        if not unnamed or width != len(unnamed):
            raise InputError(
                f"{path}, line {cells[first][0]}: no header above it names the columns, so they are "
                "ambiguous. Add a line such as: time,voltage,current"
            )
        found = {quantity: (index, 1.0) for index, quantity in enumerate(unnamed)}
    else:
        # A first row with a hole in it is data too, and must not pass for a title.
        first = next(i for i, (n, row) in enumerate(cells) if n > header_line and _numbers(row))
    body = cells[first:]
    while not _numbers(body[-1][1]):
        body.pop()
    for n, row in body if delimiter in ", " and header else ():
        if _numbers(row[len(header) :]):
            raise InputError(
                f"{path}, line {n}: {len(row)} values under {len(header)} headings is ambiguous. If "
                "the commas are decimal, save the file with semicolons or tabs between the columns."
            )
    needed = max(index for index, _ in found.values())
    if len(body) > 1 and len(body[-1][1]) <= needed and not text.endswith("\n"):
        warn(f"{path} is cut off in line {body.pop()[0]}, which is left out.")
    titles = [title.strip().strip('"').casefold() for title in header] or unnamed
    columns = {q: size * _column(path, body, at, titles[at]) for q, (at, size) in found.items()}
    return Table(path, columns, np.array([n for n, _ in body]))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    if '"' in line:
        return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _numbers(row: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in row)


def _delimiter(path: Path, lines: list[str]) -> str:
    """The first that parts most lines into numbers; a comma only if it is not a decimal one."""
    sample = lines[len(lines) // 2 :][:200]
    for delimiter in _DELIMITERS:
        rows = [_split(line, delimiter) for line in sample]
        if delimiter == "," and all(
            len(line.split()) > 1
            and _numbers(line.split()) == len(line.split())
            and ", " not in line
            for line in sample
        ):
            continue
        if 2 * sum(_numbers(row) >= 2 for row in rows) > len(rows):
            return delimiter
    raise InputError(f"{path} has no rows of two or more numbers; is it a table of measurements?")


def _header(
    path: Path, head: list[tuple[int, str]], delimiter: str, quantities: Mapping[str, Quantity]
) -> tuple[dict[str, tuple[int, float]], int, list[str]]:
    """Each quantity's column and factor, from the last line that names two of them."""
    for place in reversed(range(len(head))):
        number, line = head[place]
        line = line.lstrip("".join(_COMMENTS) + " ")
        if delimiter == " ":
            line = re.sub(r"\s+(?=[(\[])", "", line)
        # A comment may name the columns with other separators than the rows use.
        cells = max((_split(line, d) for d in (delimiter, ",", ";")), key=len)
        below = _split(head[place + 1][1], delimiter) if place + 1 < len(head) else []
        if below and (head[place + 1][1].lstrip().startswith(_COMMENTS) or _numbers(below)):
            below = []
        named: dict[str, list[tuple[int, str]]] = {}
        for index, cell in enumerate(cells):
            heading = cell.strip().strip('"').casefold()
            match = _HEADING.fullmatch(heading)
            for key, quantity in quantities.items():
                if heading in quantity.names:
                    unit = below[index] if len(below) == len(cells) else ""
                    named.setdefault(key, []).append((index, unit))
                elif match and match[1] in quantity.names:
                    unit = match[2] or match[3] or ""
                    # "current_limit" is another column; "current (amps)" is this one.
                    if match[2] is not None or quantity.factor(unit):
                        named.setdefault(key, []).append((index, unit))
        if len(named) < 2:
            continue
        found = {}
        for key, ((index, unit), *others) in named.items():
            if others:
                raise InputError(
                    f"{path}, line {number}: columns {index + 1} and {others[0][0] + 1} could both "
                    f"be the {key}, which is ambiguous; rename or remove one."
                )
            factor = quantities[key].factor(unit)
            if factor is None:
                raise InputError(f"{path}, line {number}: the {key} has the unknown unit {unit!r}.")
            found[key] = (index, factor)
        return found, number, cells
    return {}, 0, []


def _refuse_thousands(path: Path, lines: list[int], cells: list[str], quantity: str) -> None:
    """A column of 1,234 beside 287 is likelier to hold whole numbers than fractions."""
    grouped = []
    for row, cell in enumerate(cells):
        if not (match := _WHOLE.fullmatch(cell)):
            return
        grouped += [row] * bool(match[1])
    if grouped and len(cells) - len(grouped) - cells.count("0") > 2:
        raise InputError(
            f"{path}, line {lines[grouped[0]]}: the {quantity} {cells[grouped[0]]!r} is ambiguous. "
            "Save it without thousands separators."
        )


def _column(path: Path, body: list[tuple[int, list[str]]], index: int, quantity: str) -> Array:
    cells = [row[index].strip() if index < len(row) else "" for _, row in body]
    marks = [next((i for i, cell in enumerate(cells) if mark in cell), None) for mark in ",."]
    if marks[0] is not None and marks[1] is not None:
        later = max(marks[0], marks[1])
        raise InputError(
            f"{path}, line {body[later][0]}: the {quantity} {cells[later]!r} is ambiguous, because "
            "this column has both commas and points. Save it without thousands separators."
        )
    _refuse_thousands(path, [n for n, _ in body], cells, quantity)
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = value = float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            cause = f"is {cell[:40]!r}, not a number" if cell else "is missing"
            raise InputError(f"{path}, line {body[row][0]}: the {quantity} {cause}.")
    return values
