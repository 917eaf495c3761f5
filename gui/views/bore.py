"""The pressure along the pipe, in slow motion."""

import time

import numpy as np

from embouchure.gui import theme
from embouchure.gui.parts import attempt, button, column, row
from embouchure.gui.plots import Plot
from embouchure.gui.views.base import View
from embouchure.host.analysis import Cycle, bore_fields
from embouchure.host.scope import Scope
from embouchure.host.session import Session

_SLOW_PERIOD = 4.0  # s


class BoreView(View):
    title = "Bore"
    racks = ("brass",)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        curves = [("true", theme.TRUTH), ("estimated", theme.ESTIMATE)]
        self.plot = Plot(
            "Pressure along the pipe", "Distance from the lips (m)", "Pressure (kPa)", curves, 1
        )
        self.caption = theme.label(style="dim", wrap=True)
        self.start = button("Observe the bore", "It needs the paper's plain cylinder.", self._start)
        top = row(self.caption, self.start)
        top.setStretch(0, 1)
        self.setLayout(column(top, self.plot.widget, margin=6))

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        settings, data = self.session.preset.settings, {}
        places = np.linspace(0, 1, 141)
        if "bore_pressure" in scope:
            phase = time.monotonic() / _SLOW_PERIOD % 1
            back = round(cycle.back(cycle.period + 1) - phase * cycle.period) if cycle else 1
            true, found = bore_fields(scope, settings, places, max(back, 1))
            data = {"true": true / 1e3, "estimated": found / 1e3}
        self.plot.set_across(0, settings["brass.length"])
        self.plot.draw(places * settings["brass.length"], data, 1)

    def refresh(self, scope: Scope) -> None:
        running = "bore_pressure" in scope
        self.start.setVisible(not running)
        self.start.setText("Observe the bore" if self._possible(scope) else "Play the paper's pipe")
        if not running:
            text = (
                "One probe near the lips is enough to know the pressure all along a plain cylinder."
            )
        elif scope.now("note"):
            text = (
                "A note changes the pipe. This is still the preset's own, fed with the note's wave."
            )
        else:
            text = "In slow motion. The estimate comes from one noisy probe, 1.8% of the way along."
        self.caption.setText(text)

    def _possible(self, scope: Scope) -> bool:
        settings = self.session.preset.settings
        return "p_plus" in scope and not (settings["brass.cutoff"] or settings["brass.turnover"])

    def _start(self) -> None:
        session = self.session
        if self._possible(session.scope()):
            attempt(session, lambda: session.set("bore.enabled", True))
        elif attempt(session, lambda: session.connect(input="synth")):
            attempt(session, lambda: session.load("bore"))
