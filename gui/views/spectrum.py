"""The spectrum of the output, and of the input if there is one."""

import numpy as np

from embouchure.gui import theme
from embouchure.gui.parts import column
from embouchure.gui.plots import Plot
from embouchure.gui.views.base import View
from embouchure.host.analysis import Cycle, spectrum
from embouchure.host.scope import Scope
from embouchure.host.session import Session

_EDGES = np.geomspace(20, 20e3, 601)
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
        self.setLayout(column(self.plot.widget, margin=6))

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        frames = 1 << round(np.log2(scope.rate / 6))
        taps = {"input": "input", "output": "output_left"}
        levels = {
            n: spectrum(scope.last(t, frames), scope.rate, _EDGES)
            for n, t in taps.items()
            if t in scope
        }
        self.plot.draw(np.log10(_EDGES[:-1] * _EDGES[1:]) / 2, levels)
