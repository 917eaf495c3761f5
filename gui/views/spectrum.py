"""The spectrum of the output, and of the input if there is one, and a spectrogram."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from embouchure.gui import theme
from embouchure.gui.parts import column
from embouchure.gui.plots import Plot
from embouchure.gui.views.base import View
from embouchure.host.analysis import Cycle, spectrum
from embouchure.host.scope import Scope
from embouchure.host.session import Session

_EDGES = np.geomspace(20, 20e3, 601)
_SECONDS, _COLUMN_RATE = 6, 40
_MARKS = (20, 50, 100, 200, 500, 1000, 2000, 5000, 10000)


class SpectrumView(View):
    title = "Spectrum"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        curves = [("input", theme.DIM), ("output", theme.TRUTH)]
        self.plot = Plot("Spectrum", "Frequency (Hz)", "Level (dBFS)", curves)
        self.plot.item.getAxis("bottom").setTicks(
            [[(np.log10(mark), str(mark)) for mark in _MARKS]]
        )
        self.plot.set_across(*np.log10(_EDGES[[0, -1]]))
        self.plot.set_up(-120, 0)
        self.history = Plot("Spectrogram", "Time (s)", "Frequency (Hz)", [])
        self.history.item.getAxis("left").setTicks([[(np.log10(m), str(m)) for m in _MARKS[1::2]]])
        self.history.set_across(-_SECONDS, 0)
        self.history.set_up(*np.log10(_EDGES[[0, -1]]))
        self._columns, self._seen = np.zeros((_SECONDS * _COLUMN_RATE, 200), np.uint8), 0
        self.image = pg.ImageItem(
            self._columns, lut=pg.colormap.get("magma").getLookupTable(), levels=(0, 255)
        )
        self.image.setRect(QRectF(-_SECONDS, np.log10(_EDGES[0]), _SECONDS, 3))
        self.history.item.addItem(self.image)
        self.setLayout(column(self.plot.widget, self.history.widget, margin=6))

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        frames = 1 << round(np.log2(scope.rate / 6))
        taps = {"input": "input", "output": "output_left"}
        levels = {
            n: spectrum(scope.last(t, frames), scope.rate, _EDGES)
            for n, t in taps.items()
            if t in scope
        }
        self.plot.draw(np.log10(_EDGES[:-1] * _EDGES[1:]) / 2, levels)
        due, self._seen = (
            scope.frames * _COLUMN_RATE // scope.rate - self._seen,
            scope.frames * _COLUMN_RATE // scope.rate,
        )
        if due > 0:
            heard = (
                levels["input" if self.session.rack.routing.inlet else "output"]
                .reshape(-1, 3)
                .max(axis=1)
            )
            self._columns = np.roll(self._columns, -due, axis=0)
            self._columns[-due:] = np.clip((heard + 100) * 2.8, 0, 255) * (due < _COLUMN_RATE)
            self.image.setImage(self._columns, autoLevels=False)
