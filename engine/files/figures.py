"""Saved figures. matplotlib is loaded only when one is drawn."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from embouchure.arrays import Array
from embouchure.files.output import Outputs, replacing
from embouchure.files.text import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg")
# From Okabe and Ito's palette, which survives colour blindness.
TRUTH, ESTIMATE, THIRD, FOURTH, NOISE = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#bbbbbb"
_PREFIXED = {"m": (1e3, "mm"), "Pa": (1e-3, "kPa")}


def display_unit(unit: str) -> tuple[float, str]:
    """The factor and the unit in which a quantity is easiest to read."""
    return _PREFIXED.get(unit, (1.0, unit))


@contextmanager
def figure(path: PathLike | None, force: bool) -> Iterator[Figure]:
    """A figure that is saved at the end, or shown if there is no path."""
    if path is None:
        from matplotlib import pyplot

        yield pyplot.figure(figsize=(12, 8), layout="constrained")
        pyplot.show()
        return
    from matplotlib.figure import Figure

    target = Outputs(force).claim(path, *SUFFIXES)
    drawn = Figure(figsize=(12, 8), layout="constrained")
    yield drawn
    with replacing(target) as draft:
        drawn.savefig(draft, dpi=110)


def compare(
    axes: Axes, time: Array, truth: Array | None, estimate: Array | None, label: str
) -> None:
    if truth is not None:
        axes.plot(time, truth, color=TRUTH, linewidth=1.2, label="true")
    if estimate is not None:
        axes.plot(time, estimate, color=ESTIMATE, linewidth=0.9, label="estimated")
    axes.set_ylabel(label)
    axes.grid(alpha=0.3)


def envelope(signal: Array, columns: int = 4000) -> Array:
    """At most twice `columns` points that draw like the whole signal."""
    if len(signal) <= 2 * columns:
        return signal
    edges = np.linspace(0, len(signal), columns, endpoint=False).astype(int)
    return np.ravel([np.minimum.reduceat(signal, edges), np.maximum.reduceat(signal, edges)], "F")
