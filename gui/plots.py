"""Plots that are quick to draw: thin pens, and ranges that seldom move."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtWidgets import QGraphicsItem

from embouchure.arrays import Array
from embouchure.files import figures
from embouchure.gui import theme
from embouchure.host.scope import Scope


def nice(value: float) -> float:
    """The next round number up."""
    decade = 10 ** math.floor(math.log10(max(value, 1e-12)))
    return float(
        next(step * decade for step in (1, 1.5, 2, 3, 5, 7.5, 10, 15) if step * decade >= value)
    )


def _pen(name: str, colour: str) -> Any:
    if name == "true":
        pen = pg.mkPen(theme.TRUTH_BAND, width=4)
        pen.setCapStyle(Qt.PenCapStyle.SquareCap)
        return pen
    return pg.mkPen(theme.ESTIMATE_LINE if name == "estimated" else colour, width=1)


def _thinned(values: Array, stride: int) -> Array:
    """Over a long span the largest of each stride is kept, so that a spike is not lost."""
    if stride < 32:
        return values[::stride]
    rows = values[: len(values) // stride * stride].reshape(-1, stride)
    return np.asarray(rows[np.arange(len(rows)), abs(rows).argmax(axis=1)])


class _Curve(pg.PlotCurveItem):  # type: ignore[misc]
    def boundingRect(self) -> QRectF:
        """All of the plot: to find the data's own bounds takes as long as to draw them."""
        view = self.getViewBox()
        return QRectF(view.viewRect()) if isinstance(view, pg.ViewBox) else QRectF()

    def show_data(self, across: Array, up: Array) -> None:
        """A silent or frozen trace is not painted again."""
        if not (np.array_equal(up, self.yData) and np.array_equal(across, self.xData)):
            self.setData(across, up, skipFiniteCheck=True)


class Reach:
    """A round upper bound that grows at once, and shrinks only after a while."""

    def __init__(self, least: float) -> None:
        self.value = self._least = least
        self._idle = 0

    def follow(self, peak: float) -> float:
        if math.isfinite(peak):
            self._idle = self._idle + 1 if 1e-3 * self._least < peak < 0.4 * self.value else 0
            if peak > self.value or self._idle > 40:
                self.value, self._idle = max(nice(1.1 * peak), self._least), 0
        return self.value


class Plot:
    """`curves` are (name, colour) from back to front; those that have data are in the legend."""

    def __init__(
        self,
        title: str,
        across: str,
        up: str,
        curves: Sequence[tuple[str, str]],
        least: float = 1e-3,
    ) -> None:
        self.widget: Any = pg.PlotWidget(background=theme.PANEL, enableMenu=False)
        self.widget.setMinimumSize(150, 80)
        self.widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.widget.setAccessibleName(f"Plot: {title}")
        self.item = item = self.widget.getPlotItem()
        item.hideButtons()
        item.setMouseEnabled(False, False)
        item.disableAutoRange()
        item.getAxis("left").setWidth(58)
        item.layout.setContentsMargins(0, 2, 10, 0)
        for side in ("left", "bottom"):
            axis = item.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.DIM)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1, maxTextLevel=1)
            axis.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.curves = {name: _Curve(pen=_pen(name, c)) for name, c in curves}
        self._colours = dict(curves)
        for curve in self.curves.values():
            item.addItem(curve, ignoreBounds=True)
        self.title = title
        self._reach = Reach(least)
        self._state: dict[str, object] = {}
        self.set_labels(across, up)
        self.draw(np.zeros(0), {})

    def _changed(self, what: str, value: object) -> bool:
        changed, self._state[what] = self._state.get(what) != value, value
        return changed

    def set_labels(self, across: str, up: str) -> None:
        if self._changed("labels", (across, up)):
            self.item.setLabel("left", html.escape(up))
            if across:
                self.item.setLabel("bottom", html.escape(across))

    def set_across(self, low: float, high: float) -> None:
        if self._changed("across", (low, high)):
            self.item.setXRange(low, high, padding=0)

    def set_up(self, low: float, high: float) -> None:
        if self._changed("up", (low, high)):
            self.item.setYRange(low, high, padding=0.02)

    def draw(self, across: Array, data: dict[str, Array], below: float | None = None) -> None:
        """With `below`, the range follows the data, and goes that share as far under zero.

        A curve shorter than `across` lies at its end.
        """
        for name, curve in self.curves.items():
            if name in data:
                curve.show_data(across[len(across) - len(data[name]) :], data[name])
            curve.setVisible(name in data)
        if self._changed("legend", (self.title, *data)):
            named = [name for name in reversed(self.curves) if name in data and name.strip()]
            legend = "".join(
                f"&nbsp; <span style='color:{self._colours[name]}'>━&nbsp;{html.escape(name)}</span>"
                for name in named
            )
            self.item.setTitle(html.escape(self.title) + legend, color=theme.TEXT, size="8.5pt")
            # Else a long title would push the plot out of its widget.
            self.item.titleLabel.setMinimumWidth(1)
        if below is not None and data and len(across):
            top = max(max(v.max(), -v.min() / below if below else 0) for v in data.values())
            reach = self._reach.follow(float(top))
            self.set_up(-below * reach, reach)

    def trace(
        self, scope: Scope, taps: dict[str, str], back: float, frames: int, below: float = 1
    ) -> None:
        """Draw taps by curve, for `frames` samples from `back` before the newest, against ms."""
        whole, stride = math.ceil(back), math.ceil(frames / (0.9 * self.widget.width()))
        present = {name: tap for name, tap in taps.items() if tap in scope}
        data = {
            name: figures.display_unit(scope.taps[tap].unit)[0]
            * _thinned(scope.last(tap, whole)[:frames], stride)
            for name, tap in present.items()
        }
        count = min((len(values) for values in data.values()), default=0)
        self.set_across(0, 1e3 * frames / scope.rate)
        self.draw((stride * np.arange(count) - (whole - back)) * (1e3 / scope.rate), data, below)
