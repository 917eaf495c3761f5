"""Which column of a sheet is which quantity, and in what unit."""

import re
from collections.abc import Mapping

from embouchure.arrays import Array
from embouchure.errors import InputError, suggestion
from embouchure.files.tables.delimited import decimal_commas
from embouchure.files.tables.quantities import FREQUENCY, TIME, Quantity, parts
from embouchure.files.tables.sheet import Line, Sheet

_VALUE = r"[\s:=,;\"]*([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)([\s,;\"]*)([^\s,;\"]*)"
_UNIT = r"(?:[(\[](\S{0,20}?)[)\]])?"
_STEP = r"sampl\w*[ _]?(?:interval|period|time)|time[ _]?(?:step|increment)"
_STEP += r"|delta[ _]?[tx]|dt|(?:x[ _]?)?incr?(?:ement)?"
_RATE = r"sampl\w*[ _]?(?:rate|freq\w*)|rate|fs"


class Columns:
    """`places` has the quantities that the headings name. `assign` adds others."""

    def __init__(self, sheet: Sheet, quantities: Mapping[str, Quantity]) -> None:
        self.sheet = sheet
        self.quantities = quantities
        self.places: dict[str, int] = {}
        self.rivals: dict[str, int] = {}  # a second column that could be the same quantity
        self.taken: list[str] = []  # a sentence for each column that was read
        rows = [(line, self._aligned(line)) for line in sheet.head[-40:] if "=" not in line.text]
        self._rows = [(line, cells) for line, cells in rows if cells]
        # Of the lines that name most quantities, the last holds the headings.
        scored = [(self._score(cells), k) for k, (_, cells) in enumerate(self._rows)]
        score, best = max(scored, default=(0, None))
        if not score:  # then the first of the last lines that are as wide as the table
            wide = [k for k, (_, cells) in enumerate(self._rows) if all(cells[:2])]
            best = wide[-1] if wide else None
        self._header = None if best is None else self._rows[best][0]
        self.headings = [""] * len(sheet.columns) if best is None else self._rows[best][1]
        self._refuse_extra_values(score)
        self._name_columns()

    def _aligned(self, line: Line) -> list[str]:
        """A line's cells over the columns, if it could be headings or units."""
        cells, width = line.cells, len(self.sheet.columns)
        if len(cells) == width + 1 and cells[0].lower().rstrip(":") in ("unit", "units"):
            cells = cells[1:]
        if len(cells) == width - 1 and self._has_row_names():
            cells = ["", *cells]
        return [*cells, *[""] * width][:width] if sum(map(bool, cells)) >= 2 else []

    def _has_row_names(self) -> bool:
        """R writes no heading over them."""
        first = self.sheet.columns[0][:20]
        steps = first[1:] - first[:-1]
        return 0 not in self.sheet.numeric or bool(
            (steps == 1).all() and len(self.sheet.columns) > 2
        )

    def _score(self, cells: list[str]) -> float:
        """A bare unit counts for less than a name, so that a row of units is not taken for names."""
        known = self.quantities.values()
        named = sum(any(q.unit_in(cell) is not None for q in known) for cell in cells)
        units = sum(any(q.factor(cell, own=True) for q in known) for cell in cells)
        channels = sum(bool(re.match(r"ch(an(nel)?)?\W?\w\b", cell, re.I)) for cell in cells)
        score = named + 0.6 * channels + 0.3 * (units - named if units > named else 0)
        return score if score >= 0.6 and (named + channels + units > 1 or len(cells) < 4) else 0

    def _refuse_extra_values(self, score: float) -> None:
        header, numeric, lines = self._header, self.sheet.numeric, self.sheet.lines
        if score >= 2 and header and lines is not None and "," in header.text:
            named = len(header.cells) + self._has_row_names()
            if numeric and numeric[-1] >= named:
                raise decimal_commas(self.sheet.path, lines[0], numeric[-1] + 1, len(header.cells))

    def _name_columns(self) -> None:
        for key, quantity in self.quantities.items():
            found = [k for k, h in enumerate(self.headings) if quantity.unit_in(h) is not None]
            if found:
                self.places[key] = found[0]
            if found[1:]:
                self.rivals[key] = found[1]
        # A unit alone tells the quantity, if just one column is in it.
        for key, quantity in self.quantities.items():
            found = [k for k in self.sheet.numeric if self._unit_over(k, quantity, own=True)]
            if key not in self.places and len(found) == 1 and found[0] in self.spare:
                self.places[key] = found[0]

    @property
    def spare(self) -> list[int]:
        """The columns of numbers that are no quantity yet."""
        return [k for k in self.sheet.numeric if k not in self.places.values()]

    @property
    def listing(self) -> str:
        """For a message: what the file has."""
        return ", ".join(f"{k + 1} {self.headings[k]}".strip() for k in self.sheet.numeric[:12])

    def assign(self, key: str, column: int | str) -> None:
        """By its index, or as a user names it: by heading, or by number from 1."""
        if isinstance(column, str):
            wanted = column.strip().casefold()
            spellings = [(h.casefold(), parts(h)[0]) for h in self.headings]
            found = [k for k, names in enumerate(spellings) if wanted in names and wanted]
            found += [int(wanted) - 1] if wanted.isdecimal() and len(wanted) < 9 else []
            if not found or found[0] not in self.sheet.numeric:
                raise InputError(
                    f"{self.sheet.path} has no column {column!r}.{suggestion(column, self.headings)} "
                    f"Its columns are: {self.listing}."
                )
            column = found[0]
        self.places = {k: index for k, index in self.places.items() if index != column}
        self.places[key] = column
        self.rivals.pop(key, None)

    def unit(self, key: str) -> str:
        """From the heading, a row of units, or a remark above the table; "" if there is none."""
        index, quantity = self.places[key], self.quantities[key]
        unit = quantity.unit_in(self.headings[index]) or self._unit_over(index, quantity)
        if unit:
            return unit
        names = "|".join(re.escape(name) for name in quantity.names if len(name) > 1)
        names += r"|horizontal|x" * (quantity is TIME)
        remarks = "\n".join(
            line.text[:1000] for line in self.sheet.head if line is not self._header
        )
        for subject in (rf"(?:{names})\W{{0,3}}(?:units?|is|are)?", r"units?|dimensions|values"):
            pattern = (
                rf"\b(?:{subject})(?:\s+(?:are\s+)?in\s+|[ \t]*[:=,;(\[/\t][ \t\"]*)([^\s,;)\]\"]+)"
            )
            for unit in re.findall(pattern, remarks, re.I):
                if quantity.factor(unit, own=subject.startswith("units") and bool(quantity.units)):
                    return str(unit)
        return ""

    def _unit_over(self, index: int, quantity: Quantity, own: bool = False) -> str:
        """The unit in a row of units, or in a heading such as "CH1 (mV)"."""
        header = self._header.number if self._header else 0
        for line, cells in sorted(self._rows, key=lambda row: abs(row[0].number - header)):
            if line is self._header:
                # A heading of one letter is a name: "A" beside "B" is a channel, and no ampere.
                bare = cells[index] if len(cells[index]) > 1 or cells[index] == "V" else ""
                candidates = [parts(cells[index])[1], bare]
            else:
                near = (
                    abs(line.number - header) <= 2
                    and len(line.cells) >= len(self.sheet.numeric) - 1
                )
                candidates = [cells[index]] * (near or "unit" in line.text.lower())
            for unit in candidates:
                if quantity.factor(unit, own) or (not own and unit.lower().startswith("db")):
                    return unit
        return ""

    def read(self, key: str, assumed: str = "") -> Array:
        """A quantity in SI units. `assumed` is its unit if the file names none."""
        sheet, index, quantity = self.sheet, self.places[key], self.quantities[key]
        line = f", line {self._header.number}" if self._header and self._header.number else ""
        if key in self.rivals:
            raise InputError(
                f"{sheet.path}{line}: columns {index + 1} and {self.rivals[key] + 1} could both "
                f"be the {key}, which is ambiguous; rename or remove one"
                + (", or choose with --columns." if key in ("voltage", "current") else ".")
            )
        stated = self.unit(key)
        unit = stated or assumed
        factor = quantity.factor(unit) if unit else 1.0
        if factor is None:
            raise InputError(
                f"{sheet.path}{line}: the {key} has the unknown unit {unit.casefold()!r}; "
                f"save it in {quantity.symbol}."
            )
        values = sheet.column(index, key)
        if any(len(sheet.columns[other]) != len(values) for other in self.places.values()):
            raise InputError(f"{sheet.path}: its variables differ in length.")
        heading = f" ({self.headings[index]})" if self.headings[index] else ""
        how = f"in {unit}" if stated else f"taken to be in {unit or quantity.symbol}"
        self.taken.append(f"Column {index + 1}{heading} is the {key}, {how}.")
        return values if factor == 1 else factor * values

    def stated_rate(self) -> float | None:
        """From a time step or a rate in the lines above the table."""
        head = self.sheet.head
        texts = [line.text[:1000] for line in head]
        # Some oscilloscopes put the value under its name.
        for above, below in zip(head, head[1:], strict=False):  # noqa: RUF007
            texts += [
                f"{name[:100]} {value[:100]}"
                for name, value in zip(above.cells, below.cells, strict=False)
                if not re.search(r"\d", name[:100])
            ]
        for names, quantity, power in ((_STEP, TIME, -1), (_RATE, FREQUENCY, 1)):
            for text in texts:
                if match := re.search(rf"(?<![\w.])(?:{names})\b\s*{_UNIT}{_VALUE}", text, re.I):
                    value = _stated(quantity, *match.groups(""))
                    if 1e-300 < value < 1e300:
                        return float(value**power)
        return None


def _stated(quantity: Quantity, bracketed: str, number: str, gap: str, word: str) -> float:
    """A value in SI units, from `name (bracketed) = number word`; 0 if it could be misread."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):  # thousands, or a decimal comma
        return 0
    value, word = float(number.replace(",", ".")), word.rstrip(".)]")
    for unit in (bracketed, word):
        if size := quantity.factor(re.sub(r"(?i)s(a|amples?)?/s(ec(ond)?)?|sps", "Hz", unit)):
            return value * size
    # What follows may be an unknown unit or the rest of the number, as in 48k, 48 000 and 1/48000.
    follows = gap == " " and re.fullmatch(r"\d{3}|[/*×]|[^\W\d]{1,3}", word)
    return 0 if bracketed or follows or (word and not gap) else value
