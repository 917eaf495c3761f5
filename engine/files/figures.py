"""Saved figures. matplotlib is loaded only when one is drawn."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from embouchure.contract import Array, Tap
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


def draw_states(
    drawn: Figure,
    states: Mapping[str, Array],
    taps: Mapping[str, Tap],
    rate: float,
    shown: Sequence[str],
) -> None:
    """A row per quantity: the whole run on the left, and a close view at its loudest."""
    names = [name for name in shown if name in states or f"{name}_est" in states]
    first = states.get(names[0], states.get(f"{names[0]}_est"))
    assert first is not None
    frames, close = len(first), round(0.04 * rate)
    later = abs(first[frames // 4 :])
    start = max(0, min(frames // 4 + int(later.argmax()) if len(later) else 0, frames - close))
    grid = drawn.subplots(len(names), 2, sharex="col", squeeze=False, width_ratios=(3, 2))
    for row, name in zip(grid, names, strict=True):
        tap = taps.get(name) or taps[f"{name}_est"]
        scale, unit = display_unit(tap.unit)
        label = tap.label.removesuffix(", estimated") + (f"\n({unit})" if unit else "")
        for axes, view in zip(row, (slice(0, frames), slice(start, start + close)), strict=True):
            truth, estimate = (
                envelope(states[key][view]) * scale if key in states else None
                for key in (name, f"{name}_est")
            )
            points = len(envelope(first[view]))
            time = np.linspace(view.start, min(view.stop, frames) - 1, points) / rate
            compare(axes, time, truth, estimate, label if axes is row[0] else "")
    if f"{names[0]}_est" in states:
        grid[0, 0].legend(loc="upper right", ncols=2)
    for axes in grid[-1]:
        axes.set_xlabel("Time (s)")


def envelope(signal: Array, columns: int = 4000) -> Array:
    """At most twice `columns` points that draw like the whole signal."""
    if len(signal) <= 2 * columns:
        return signal
    edges = np.linspace(0, len(signal), columns, endpoint=False).astype(int)
    return np.ravel([np.minimum.reduceat(signal, edges), np.maximum.reduceat(signal, edges)], "F")
