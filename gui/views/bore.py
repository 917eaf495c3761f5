"""The pressure along a pipe in slow motion, or a real bore's shape and impedance."""

import time

import numpy as np
import pyqtgraph as pg

from embouchure.brass.bore.parameters import is_real_bore, profile_of, resonances_of, resonator_of
from embouchure.brass.fingering import SOUND_SPEED, round_trip
from embouchure.gui import theme
from embouchure.gui.parts import column
from embouchure.gui.plots import Plot, nice
from embouchure.gui.views.base import View
from embouchure.host.analysis import Cycle, bore_fields, wave_fields
from embouchure.host.scope import Scope
from embouchure.host.session import Session

_SLOW_PERIOD = 4.0  # s
_PLACES = np.linspace(0, 1, 141)


class BoreView(View):
    title = "Bore"
    racks = ("brass",)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        curves = [("true", theme.TRUTH), ("estimated", theme.ESTIMATE)]
        across = "Distance from the lips (m)"
        self.plot = Plot("Pressure along the pipe", across, "Pressure (kPa)", curves, 1)
        self.profile = Plot(
            "Profile", across, "Radius (mm)", [("", theme.BRASS), (" ", theme.BRASS)]
        )
        self.impedance = Plot(
            "Input impedance", "Frequency (Hz)", "|Z| (MPa·s/m³)", [("", theme.TRUTH)]
        )
        self.harmonics = pg.ScatterPlotItem(size=9, brush=theme.ESTIMATE_LINE, pen=None)
        self.impedance.item.addItem(self.harmonics)
        self.caption = theme.label(style="dim", wrap=True)
        self._hertz = 0.0
        widgets = (plot.widget for plot in (self.plot, self.profile, self.impedance))
        self.setLayout(column(self.caption, *widgets, margin=6))

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        settings = self.session.rack.settings
        self._hertz = scope.now("pitch_est") or (scope.rate / cycle.period if cycle else 0)
        if is_real_bore(settings):
            return
        phase = time.monotonic() / _SLOW_PERIOD % 1
        back = max(round(cycle.back(cycle.period + 1) - phase * cycle.period), 1) if cycle else 1
        length = settings["brass.length"]
        if "bore_pressure" in scope:
            fields = dict(
                zip(("true", "estimated"), bore_fields(scope, settings, _PLACES, back), strict=True)
            )
        else:
            fields = wave_fields(scope, _PLACES, back)
            length = (
                scope.now("round_trip") or scope.now("round_trip_guess")
            ) * SOUND_SPEED / 2 or length
        self.plot.set_across(0, max(nice(length), settings["brass.length"]))
        self.plot.draw(_PLACES * length, {name: field / 1e3 for name, field in fields.items()}, 1)

    def refresh(self, scope: Scope) -> None:
        settings = self.session.rack.settings
        real = is_real_bore(settings)
        self.plot.widget.setVisible(not real)
        self.impedance.widget.setVisible(real)
        self.profile.widget.setVisible(real and bool(settings["resonator.profile"]))
        if real:
            text = "The dots are the harmonics of the note. Those that lie on peaks hold it steady."
            self._draw_real_bore(scope)
        elif "bore_pressure" not in scope:
            text = "In slow motion: the wave that leaves the lips, plus the one that the bell sends back."
            text += " It is only an illustration." * self.session.rack.illustrative
        elif scope.now("note"):
            text = (
                "A note changes the pipe. This is still the preset's own, fed with the note's wave."
            )
        else:
            text = "In slow motion. The estimate comes from one noisy probe, 1.8% of the way along."
        self.caption.setText(text)

    def _draw_real_bore(self, scope: Scope) -> None:
        settings = self.session.rack.settings
        if settings["resonator.profile"]:
            place, radius = profile_of(settings).T
            self.profile.set_across(place[0], place[-1])
            self.profile.draw(place, {"": 1e3 * radius, " ": -1e3 * radius}, 1)
        # Valves or a slide lengthen the bore, which lowers all its peaks.
        stretch = (scope.now("round_trip") or round_trip(settings)) / round_trip(settings)
        impedance, top = (
            resonator_of(settings).impedance,
            1.1 * resonances_of(settings)[:16][-1].hertz,
        )
        hertz = np.linspace(10, top, 900)
        self.impedance.set_across(0, top)
        self.impedance.draw(hertz, {"": abs(impedance(stretch * hertz)) / 1e6}, 0)
        lines = np.arange(self._hertz, top, self._hertz) if self._hertz > 10 else np.zeros(0)
        self.harmonics.setData(lines, abs(impedance(stretch * lines)) / 1e6)
