"""The figure of a take."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from embouchure.arrays import Array
from embouchure.files.figures import ESTIMATE, compare, display_unit, envelope
from embouchure.rack.contract import Tap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
        label = textwrap.fill(tap.label.removesuffix(", estimated"), 16) + (
            f"\n({unit})" if unit else ""
        )
        for axes, view in zip(row, (slice(0, frames), slice(start, start + close)), strict=True):
            truth, estimate = (
                envelope(states[key][view]) * scale if key in states else None
                for key in (name, f"{name}_est")
            )
            points = len(envelope(first[view]))
            time = np.linspace(view.start, min(view.stop, frames) - 1, points) / rate
            compare(axes, time, truth, estimate, label if axes is row[0] else "")
            axes.ticklabel_format(useOffset=False)
            if estimate is not None and f"{name}_std" in states:
                found, spread = states[f"{name}_est"][view], 2 * states[f"{name}_std"][view]
                _band(axes, time, scale * (found - spread), scale * (found + spread))
    if f"{names[0]}_est" in states:
        grid[0, 0].legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderpad=0
        )
    grid[-1, 1].locator_params("x", nbins=5)
    for axes in grid[-1]:
        axes.set_xlabel("Time (s)")


def _band(axes: Axes, time: Array, low: Array, high: Array) -> None:
    """Where nothing is known the band is huge, and must not set the scale."""
    bottom, top = axes.get_ylim()
    if len(low) > len(time):
        low, high = np.repeat(envelope(low)[::2], 2), np.repeat(envelope(high)[1::2], 2)
    axes.fill_between(time, low, high, color=ESTIMATE, alpha=0.25, linewidth=0, label="± 2σ")
    axes.set_ylim(bottom - 0.15 * (top - bottom), top + 0.15 * (top - bottom))
