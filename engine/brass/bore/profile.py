"""Bore profiles: rows of position and radius, and openwind's rows of shapes."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from embouchure import limits
from embouchure.arrays import Array
from embouchure.errors import InputError, suggestion
from embouchure.files.tables.columns import Columns
from embouchure.files.tables.quantities import METRES, Quantity
from embouchure.files.tables.sheet import too_long

LONGEST = 20.0  # m
RADII = (3e-4, 0.6)  # m
_POSITIONS = "x position distance length z pos abscissa axis depth station"
QUANTITIES = {
    "position": Quantity(
        (*_POSITIONS.split(), "axial position", "axial distance"), {}, "m", METRES
    ),
    "radius": Quantity(("r", "radius", "rad", "radii", "rayon", "bore radius"), {}, "m", METRES),
    "diameter": Quantity(
        (
            "d",
            "diameter",
            "dia",
            "diam",
            "ø",
            "⌀",
            "id",
            "bore diameter",
            "inner diameter",
            "durchmesser",
        ),
        {},
        "m",
        METRES,
    ),
}
# How many parameters each shape takes; a spline takes any even number.
_SHAPES = {
    "linear": 0,
    "cone": 0,
    "cylinder": 0,
    "exponential": 0,
    "bessel": 1,
    "circle": 1,
    "spline": -1,
}
_MOST_NUMBERS = 250_000  # in a file of shapes
_NUMBER = r"[-+−~]?[.,]?\d\S*"


def has_shapes(text: str) -> bool:
    """Whether some row has four numbers and then a word, or all of them have just four."""
    rows = [cells for _, cells in _rows(text[:100_000])]
    named = any(len(row) > 4 and row[4][0].isalpha() and _is_number(row[3]) for row in rows)
    return named or (bool(rows) and all(len(row) == 4 for row in rows) and _joined(rows))


def _joined(rows: list[list[str]]) -> bool:
    return all(above[1] == below[0] for above, below in zip(rows, rows[1:], strict=False))  # noqa: RUF007


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(_NUMBER, cell))


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("#")[0].strip(" \t,;|")
        # A comma parts the cells only where nothing else does, or where a space or a letter follows.
        parted = re.search(r",[\s\"A-Za-z]", line) or not re.search(r"[\s;|]", line)
        cells = re.findall(r'"[^"]*"|[^\s;|,"]+' if parted else r'[^\s;|"]+', line)
        cells = [cell.strip('" ') for cell in cells if cell.strip('" ')]
        if len(cells) > 1 and _is_number(cells[0]) and _is_number(cells[1]):
            yield number, cells


def _option(path: Path, text: str, name: str) -> str:
    match = re.search(rf'^(?:[^\S\n]|")*+!\s*{name}\s*=\s*([^\s,;#"]*)', text, re.M | re.I)
    value = match[1].lower() if match else ""
    if name == "diameter" and value not in ("", "true", "false"):
        raise InputError(f"{path}: `! diameter` is {value!r}; it must be True or False.")
    if name == "unit" and value and not QUANTITIES["position"].factor(value):
        raise InputError(f"{path}: `! unit` is {value!r}; it must be m or mm.")
    return value


def from_columns(columns: Columns) -> Array:
    """Rows of (x, r) in metres."""
    sheet = columns.sheet
    head = "\n".join(line.text for line in sheet.head)
    width = "radius" if "radius" in columns.places else "diameter"
    if width not in columns.places:
        width = "radius"
        columns.assign(width, columns.spare[-1])
    if "position" not in columns.places:
        columns.assign("position", columns.spare[0])
    unit = _option(sheet.path, head, "unit") or columns.unit("position") or columns.unit(width)
    halved = width == "diameter" or _option(sheet.path, head, "diameter") == "true"
    x, r = columns.read("position", unit), columns.read(width, unit) / (2 if halved else 1)
    return _checked(np.column_stack([x, r]), sheet.where)


def from_shapes(path: Path, text: str) -> Array:
    if text.count("\n") > limits.MOST_CURVE_POINTS:
        raise too_long(path, limits.MOST_CURVE_POINTS)
    scale = QUANTITIES["position"].factor(_option(path, text, "unit")) or 1.0
    across = scale / (2 if _option(path, text, "diameter") == "true" else 1)
    parts, lines, numbers = list[Array](), list[int](), 0
    for number, cells in _rows(text):
        where = f"{path}, line {number}"
        numbers += len(cells)
        if numbers > _MOST_NUMBERS or len(lines) > limits.MOST_CURVE_POINTS:
            raise InputError(f"{where}: the bore has too many parts; give it as rows of x and r.")
        shape = cells.pop(4).lower() if len(cells) > 4 else "linear"
        values = [_number(cell, where) for cell in cells]
        if len(values) == 2:
            parts.append(np.array([values]) * (scale, across))
        else:
            if parts and abs(values[0] * scale - parts[-1][-1, 0]) > 1e-6:
                raise InputError(
                    f"{where}: this part starts at {values[0]:g}, but the one before ends at "
                    f"{parts[-1][-1, 0] / scale:g}. Positions may neither go back nor leave a gap."
                )
            parts.append(_shape(shape, values, scale, across, where))
        lines += [number] * len(parts[-1])
    return _checked(np.vstack(parts), lambda row: f"{path}, line {lines[row]}")


def _number(cell: str, where: str) -> float:
    try:  # openwind marks a value that it may optimise as ~1.5 or 0<~1.5<2
        value = float(cell.rpartition("~")[2].partition("<")[0].replace(",", ".").replace("−", "-"))
    except ValueError:
        value = np.nan
    if not abs(value) < 1e9:
        raise InputError(f"{where}: {cell[:40]!r} is not a number that a bore could have.")
    return value


def _shape(shape: str, values: list[float], scale: float, across: float, where: str) -> Array:
    if shape not in _SHAPES:
        raise InputError(
            f"{where}: there is no shape {shape!r}.{suggestion(shape, _SHAPES)} "
            f"There are: {', '.join(_SHAPES)}."
        )
    more, wanted = values[4:], _SHAPES[shape]
    if len(values) < 4 or (len(more) != wanted if wanted >= 0 else len(more) % 2):
        count = f"{wanted} parameter(s)" if wanted >= 0 else "its knots' positions and then radii"
        raise InputError(f"{where}: {shape} needs x0 x1 r0 r1, its name, and {count}.")
    ends = np.array([values[:2], values[2:4]]).T * (scale, across)
    (x0, r0), (x1, r1) = _checked(ends, lambda _: where, whole=False)
    if x1 - x0 < 1e-12 or shape in ("linear", "cone", "cylinder"):
        return np.asarray(ends)
    share = (1 - np.cos(np.linspace(0, np.pi, 201))) / 2  # closer near the ends, where bells flare
    x = x0 + share * (x1 - x0)
    with np.errstate(all="ignore"):
        if shape == "exponential":
            r = r0 * (r1 / r0) ** share
        elif shape == "bessel":
            r = r0 * (1 + share * ((r0 / r1) ** (1 / np.float64(more[0])) - 1)) ** -more[0]
        elif shape == "circle":
            r = _arc(x, ends, more[0] * scale)
        else:
            from scipy.interpolate import CubicSpline

            places, radii = np.reshape(more, (2, -1)) * [[scale], [across]]
            if np.diff([x0, *places, x1]).min() < 1e-12:
                raise InputError(f"{where}: the spline's knots must lie in order between its ends.")
            r = CubicSpline([x0, *places, x1], [r0, *radii, r1], bc_type="natural")(x)
    if not np.isfinite(r).all():
        raise InputError(
            f"{where}: no {shape} with the parameter {more[0]:g} joins these two ends."
        )
    return np.column_stack([x, r])


def _arc(x: Array, ends: Array, curvature_radius: float) -> Array:
    """With a positive radius, the circle's centre lies outside the bore."""
    chord, side = ends[1] - ends[0], np.sign(curvature_radius)
    rise = np.sqrt(curvature_radius**2 / (chord @ chord) - 0.25)
    centre = ends.mean(axis=0) + side * rise * np.array([-chord[1], chord[0]])
    return np.asarray(
        centre[1] - side * np.sqrt(np.maximum(curvature_radius**2 - (x - centre[0]) ** 2, 0))
    )


def _checked(profile: Array, where: Callable[[int], str], whole: bool = True) -> Array:
    x, r = profile.T
    for row in np.flatnonzero(r <= 0)[:1].tolist():
        sign = "negative" if r[row] else "zero"
        raise InputError(f"{where(row)}: the radius is {sign} ({r[row]:g} m); it must be positive.")
    for row in np.flatnonzero(np.diff(x) < -1e-9)[:1].tolist():
        raise InputError(
            f"{where(row + 1)}: the position goes back, from {x[row]:g} to {x[row + 1]:g} m. List the "
            "bore in order, from the mouthpiece to the bell."
        )
    for row in np.flatnonzero((r > RADII[1]) | (x - x[0] > LONGEST))[:1].tolist():
        raise InputError(
            f"{where(row)}: a radius of {r[row]:g} m at {x[row]:g} m is too large for an instrument. "
            "If these are millimetres, add the line `! unit = mm` or head the columns x (mm), r (mm)."
        )
    for row in np.flatnonzero(r < RADII[0])[:1].tolist():
        raise InputError(f"{where(row)}: a radius of {r[row]:g} m is too small; check the unit.")
    if whole and x[-1] - x[0] < 0.1:
        raise InputError(
            f"{where(len(x) - 1)}: the bore is only {x[-1] - x[0]:g} m long; check the unit."
        )
    if whole and r[0] > 0.03 and r[0] > 2 * r[-1]:
        raise InputError(
            f"{where(0)}: the bore starts at its bell; list it from the mouthpiece on."
        )
    return np.column_stack([np.maximum.accumulate(x - x[0] * whole), r])
