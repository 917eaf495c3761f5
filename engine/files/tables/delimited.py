"""Text tables. The first piece of a file shows its layout, and the rest is read at numpy's speed."""

import csv
import math
import re
from array import array
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from embouchure.arrays import Array
from embouchure.errors import InputError, warn
from embouchure.files.tables.sheet import LARGEST, MOST_COLUMNS, Line, Sheet, check_cells, too_long
from embouchure.files.text import text_pieces

_DELIMITERS = ("\t", ";", ",", "|", " ")
_MISSING = array("d", [math.nan] * MOST_COLUMNS)
# A spreadsheet's error values, such as #N/A, start as comments do, but are data.
_COMMENT = re.compile(r"""[ \t"]*(?:#(?!N/?[AV]|DIV/0|[A-Z]+[!?]|##+\s*[,;\t])|[%*!]|//)""")
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?")
_WHOLE = re.compile(r"[-+−]?(?:0|[1-9]\d{0,2}([.,]\d{3})*)")
_HOLE = re.compile(r"|#.*|n/?an?|-+|[-+]?(inf|infinity|∞)|[^\d=:]+ [-+]?\d[\d.,e+-]*", re.I)
_SPACED = re.compile(r'"([^"]*)"|([^\s(\[]+(?:\s*[(\[][^)\]]{0,200}+[)\]])?)')
# East Asian input methods type digits and brackets at full width.
_PLAIN = {0xA0: " ", **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}}
_NO_SEPARATORS = "Save it without thousands separators."


def read(path: Path, most_rows: int) -> Sheet:
    if path.stat().st_size > 4 * most_rows and _has_more_lines(path, most_rows + 10_000):
        raise too_long(path, most_rows)
    return parse(path, text_pieces(path), most_rows)


def _has_more_lines(path: Path, most: int) -> bool:
    lines = 0
    with path.open("rb") as file:
        while lines <= most and (data := file.read(1 << 22)):
            octets = np.frombuffer(data, np.uint8)
            lines += int(np.count_nonzero(octets == 10) or np.count_nonzero(octets == 13))
    return lines > most


def parse(path: Path, pieces: Iterable[str], most_rows: int) -> Sheet:
    """`pieces` are whole lines."""
    pieces = (piece if piece.isascii() else piece.translate(_PLAIN) for piece in pieces)
    opening = next(pieces, "")
    reader = _Reader(path, opening)
    number, piece = 1, ""
    for piece in chain([opening], pieces):
        lines = piece.removesuffix("\n").split("\n")
        if number == 1 or not reader.add_quickly(piece, lines, number):
            reader.add(lines, number)
        number += len(lines)
        if reader.rows > most_rows + 1000:  # a footer is still among them
            raise too_long(path, most_rows)
    sheet = reader.finish(cut_off=not piece.endswith("\n"))
    if len(sheet.columns[0]) > most_rows:
        raise too_long(path, most_rows)
    return sheet


class _Reader:
    def __init__(self, path: Path, opening: str) -> None:
        lines = list(enumerate(opening.split("\n"), 1))
        rows = [(n, line) for n, line in lines if _is_data(line)]
        self.rows = 0
        self._path = path
        self._delimiter = delimiter = _delimiter(path, [line for _, line in rows])
        later = [split(line, delimiter) for _, line in rows[len(rows) // 2 :][:51]]
        # Rows of data are as wide as each other, which a date or a setting in the title is not.
        numbers = max(int(np.median([_numbers(row) for row in later])), 2)
        self._cells = int(np.median([len(row) for row in later]))
        self._width = min(self._cells, MOST_COLUMNS)
        counts = ((k, _numbers(split(line, delimiter))) for k, (_, line) in enumerate(rows))
        first = next((k for k, count in counts if count >= numbers), None)
        if first is None:
            raise InputError(f"{path} has no rows of numbers.")
        while first and self._has_holes(rows[first - 1][1], split(rows[first][1], delimiter)):
            first -= 1
        self._first = rows[first][0]
        self._head = [
            Line(n, line, _headings(line, delimiter, self._cells))
            for n, line in lines[: self._first - 1][-1000:]
            if line.strip(' \t,;|"')
        ]
        self._titles = {line.text.strip() for line in self._head}
        self._blocks: list[Array] = []
        self._lines: list[NDArray[np.int32]] = []
        self._faults: dict[int, tuple[int, str]] = {}
        self._marks: dict[int, str] = {}  # each column's decimal mark
        self._empty_line = 0
        self._last: list[str] = []
        self._refuse_thousands([split(line, delimiter) for _, line in rows[first:][:2000]])

    def _has_holes(self, line: str, below: list[str]) -> bool:
        """A first row with a hole or a spoilt number in it is data too, and must not pass for a title."""
        row = split(line, self._delimiter)
        holes = (_HOLE.fullmatch(cell.strip()) for cell in row)
        filled = _numbers(row)
        return len(row) == len(below) and filled > 0 and filled + sum(map(bool, holes)) == len(row)

    def _refuse_thousands(self, rows: list[list[str]]) -> None:
        """A column of 1,234 beside 287 is likelier to hold whole numbers than fractions."""
        for index in range(self._width):
            cells = [row[index].strip() for row in rows if index < len(row)]
            matches = [_WHOLE.fullmatch(cell) for cell in cells]
            grouped = [k for k, match in enumerate(matches) if match and match[1]]
            if all(matches) and grouped and len(cells) - len(grouped) - cells.count("0") > 2:
                cause = f"{cells[grouped[0]]!r} is ambiguous. {_NO_SEPARATORS}"
                self._faults[index] = (grouped[0], cause)

    def add_quickly(self, piece: str, lines: list[str], number: int) -> bool:
        """Take lines that are all plain rows of numbers, or say that they are not."""
        delimiter = self._delimiter
        mark = "," if delimiter != "," and "," in piece else "."
        if (mark == "," and "." in piece) or set(self._marks.values()) - {mark}:
            return False
        if delimiter != " " and piece.count(delimiter) != (self._cells - 1) * len(lines):
            return False
        used = np.flatnonzero(np.isfinite(self._blocks[0]).any(axis=0)).tolist()
        try:
            numbers = np.loadtxt(
                piece.replace(",", ".").split("\n") if mark == "," else lines,
                comments=None,
                delimiter=None if delimiter == " " else delimiter,
                quotechar='"',
                usecols=None if len(used) == self._cells else used,
                ndmin=2,
            )
        except ValueError:
            return False
        if numbers.shape != (len(lines), len(used)) or not (abs(numbers) < LARGEST).all():
            return False
        block = np.full((len(lines), self._width), np.nan)
        block[:, used] = numbers
        self._keep(block, number + np.arange(len(lines)))
        self._last = split(lines[-1], delimiter)
        return True

    def add(self, lines: list[str], number: int) -> None:
        values, places, shortest = array("d"), list[int](), self._width
        for n, line in enumerate(lines, number):
            if n < self._first or line.strip() in self._titles:  # a page may repeat its headings
                continue
            if not _is_data(line):
                if line.strip(" ") and not line.strip(' \t,;|"'):
                    self._empty_line = self._empty_line or n
                continue
            self._last = split(line, self._delimiter)
            cells, row = self._last[: self._width], self.rows + len(places)
            values.extend([self._value(cell.strip(), row, k) for k, cell in enumerate(cells)])
            if len(cells) < self._width:
                values.extend(_MISSING[len(cells) : self._width])
                for index in range(len(cells), shortest):
                    self._faults.setdefault(index, (row, "is missing."))
                shortest = min(shortest, len(cells))
            if _numbers(self._last[self._cells :]) and self._delimiter == ",":
                raise decimal_commas(self._path, n, len(self._last), self._cells)
            places.append(n)
        self._keep(np.reshape(values, (-1, self._width)), np.array(places))

    def _value(self, cell: str, row: int, index: int) -> float:
        for mark in ",.":
            if mark in cell and self._marks.setdefault(index, mark) != mark:
                cause = "is ambiguous, because this column has both commas and points."
                self._faults.setdefault(index, (row, f"{cell!r} {cause} {_NO_SEPARATORS}"))
        try:
            value = float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = math.nan
        if abs(value) < LARGEST and "_" not in cell:
            return value
        cause = f"is {cell[:40]!r}, not a number." if cell else "is missing."
        if LARGEST <= abs(value) < math.inf:
            cause = f"is {value:g}, which is too large."
        self._faults.setdefault(index, (row, cause))
        return math.nan

    def _keep(self, block: Array, lines: NDArray[np.int_]) -> None:
        check_cells(self._path, (self.rows + len(block)) * self._width)
        self._blocks.append(block)
        self._lines.append(lines.astype(np.int32))
        self.rows += len(block)

    def finish(self, cut_off: bool) -> Sheet:
        lines = np.concatenate(self._lines)
        filled = np.concatenate([np.isfinite(block).any(axis=1) for block in self._blocks])
        end = len(filled) - int(filled[::-1].argmax())  # what follows is a footer
        if cut_off and end == len(filled) > 1 and len(self._last) < self._cells:
            end -= 1
            warn(f"{self._path} is cut off in line {lines[end]}, which is left out.")
        columns = [
            np.concatenate([block[:, index] for block in self._blocks])[:end]
            for index in range(self._width)
        ]
        faults = {index: fault for index, fault in self._faults.items() if fault[0] < end}
        empty = self._empty_line if self._empty_line < lines[end - 1] else 0
        return Sheet(self._path, self._head, columns, lines[:end], faults, empty)


def decimal_commas(path: Path, line: int, values: int, headings: int) -> InputError:
    return InputError(
        f"{path}, line {line}: {values} values under {headings} headings is ambiguous. If the "
        "commas are decimal, save the file with semicolons or tabs between the columns."
    )


def _is_data(line: str) -> bool:
    return bool(line.strip(' \t,;|"-=\f')) and not _COMMENT.match(line)


def split(line: str, delimiter: str) -> list[str]:
    line = line[:100_000].partition(" # ")[0]
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return line.split(delimiter)


def _headings(line: str, delimiter: str, width: int) -> list[str]:
    """A comment may name the columns with other separators than the rows use."""
    line = line[:10_000].lstrip("#%*/! ")
    spaced = [a or b for a, b in _SPACED.findall(line) if b not in (",", ";")]
    own = spaced if delimiter == " " else split(line, delimiter)
    ways = [own, split(line, ","), split(line, ";")]
    cells = next((way for way in ways if len(way) == width), max(ways, key=len))
    return [cell.strip().strip('"') for cell in (cells if len(cells) > 1 else spaced)]


def _numbers(row: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in row)


def _delimiter(path: Path, lines: list[str]) -> str:
    """The first that parts most lines into numbers; a comma only if it is not a decimal one."""
    sample = lines[len(lines) // 2 :][:200]
    spaced = all(
        _numbers(line.split()) == len(line.split()) > 1 and ", " not in line for line in sample
    )
    for delimiter in _DELIMITERS:
        rows = [split(line, delimiter) for line in sample]
        # Tabs that line columns up come in runs, and among spaces.
        padded = delimiter == "\t" and spaced and len({len(row) for row in rows}) > 1
        if (delimiter == "," and spaced) or padded:
            continue
        if 2 * sum(_numbers(row) >= 2 for row in rows) > len(rows):
            return delimiter
    raise InputError(f"{path} has no rows of two or more numbers; is it a table of measurements?")
