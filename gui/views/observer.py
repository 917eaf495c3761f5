"""Truth against estimate, how the estimate got there, and what χ does."""

import numpy as np
import pyqtgraph as pg

from embouchure.brass.fingering import note_name
from embouchure.brass.lip_observers import ILLUSTRATION
from embouchure.gui import theme
from embouchure.gui.parts import column
from embouchure.gui.plots import Plot, nice
from embouchure.gui.views.base import View, grid
from embouchure.host import lock_on
from embouchure.host.analysis import Cycle
from embouchure.host.chi_curve import CHIS, ChiCurve
from embouchure.host.lock_on import LockOn, LockOnWatch
from embouchure.host.scope import Scope
from embouchure.host.session import Session

_PAIR = [
    ("true", theme.TRUTH),
    ("neutral", theme.FOURTH),
    ("Kalman", theme.FOURTH),
    ("estimated", theme.ESTIMATE),
]
_CAPTIONS = {
    "neutral": (
        "The paper's observer hears the noisy pressure, and is told the gestures. χ pulls its wave to "
        "the measurement. Its lips are driven by the measurement itself, so they do not depend on χ."
    ),
    "kalman": "The Kalman observer hears the noisy pressure, and corrects its guess at the gestures.",
    "bore": "The lips are found from one sensor and the bore. Nothing of the player is known.",
}


def _taps(name: str) -> dict[str, str]:
    return {
        "true": name,
        "estimated": f"{name}_est",
        "neutral": f"{name}_neutral",
        "Kalman": f"{name}_kalman",
    }


class ObserverView(View):
    title = "Observer"
    racks = ("brass",)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.watch, self.chi_curve = LockOnWatch(), ChiCurve()
        self._drawn: LockOn | None = None
        self._note: int | None = None
        noisy = [("measured", theme.DIM)]
        self.meeting = Plot("Press Knock during a note", "Time after it (ms)", "ξ (mm)", _PAIR)
        self.cursor_line = pg.InfiniteLine(pen=pg.mkPen(theme.TEXT))
        self.meeting.item.addItem(self.cursor_line, ignoreBounds=True)
        curves = [
            (" ", theme.NOISE),
            ("wave", theme.FOURTH),
            ("sound", theme.THIRD),
            ("lips", theme.THIRD),
        ]
        self.convergence = Plot("Error", "Time after it (ms)", "Error (dB)", curves)
        self.convergence.set_across(0, 1e3 * lock_on.SECONDS)
        self.convergence.set_up(-60, 20)
        self.lips = Plot("Lip opening", "Time (ms)", "ξ (mm)", _PAIR, 0.1)
        self.wave = Plot("Outgoing wave", "Time (ms)", "p⁺ (kPa)", noisy + _PAIR, 0.1)
        self.bell = Plot(
            "At the sensor", "Time (ms)", "y (kPa)", [*noisy, ("predicted", theme.ESTIMATE)], 1e-3
        )
        self.chi = Plot(
            "The wave's error against χ", "χ (1/s)", "Error (%)", [("", theme.FOURTH)], 0.1
        )
        self.chi.item.getAxis("bottom").setTicks([[(k, f"{10**k:,}") for k in range(1, 5)]])
        self.chi.set_across(1, 5)
        self.dot = pg.ScatterPlotItem(size=9, brush=theme.BRASS, pen=None)
        self.chi.item.addItem(self.dot)
        self.caption = theme.label(style="dim", wrap=True)
        plots = [self.meeting, self.convergence, self.lips, self.wave, self.bell, self.chi]
        self._grid = grid(plots, 2)
        self.setLayout(column(self.caption, self._grid, margin=6))

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        back, frames = self.triggered(scope, cycle)
        self.lips.trace(scope, _taps("lip_position"), back, frames, 0.6)
        pipe = "p_plus_est" in scope
        self.wave.title = "Outgoing wave" if pipe else "In the mouthpiece"
        self.wave.set_labels("Time (ms)", "p⁺ (kPa)" if pipe else "p (kPa)")
        wave = _taps("p_plus" if pipe else "mouthpiece_pressure")
        self.wave.trace(scope, {"measured": "measured_p_plus", **wave}, back, frames)
        self.bell.trace(
            scope, {"measured": "measured", "predicted": "bell_pressure_est"}, back, frames
        )

    def show_replay(self, frame: int | None) -> None:
        self.cursor_line.setVisible(frame is not None)
        if frame is not None:
            self.cursor_line.setValue(1e3 * frame / self.session.rate)

    def refresh(self, scope: Scope) -> None:
        rack = self.session.rack
        self.caption.setText(ILLUSTRATION if rack.illustrative else _CAPTIONS[rack.observer])
        self.lips.title = "Lip opening" + " (illustration)" * rack.illustrative
        if self.watch.latest and self.watch.latest is not self._drawn:
            self._drawn = self.watch.latest
            self._draw_lock_on(self._drawn)
        for plot in (self.meeting, self.convergence):
            plot.widget.setVisible(bool(self._drawn))
        if self._grid.rowStretch(0) != bool(self._drawn):  # setting it lays the window out anew
            self._grid.setRowStretch(0, bool(self._drawn))
        self._draw_chi(scope)

    def forget(self) -> None:
        """The held picture belongs to one instrument and one source."""
        self.watch.latest = self._drawn = self._note = None
        self.chi_curve.forget()

    def _draw_lock_on(self, held: LockOn) -> None:
        error = next(iter(held.decibels.values()))
        outcome = f"still {10 ** (error[-1] / 20):.0%} off"
        if held.lock_time is not None:
            outcome = f"locked in {1e3 * held.lock_time:.0f} ms"
        self.meeting.title = f"After the {held.event}"
        self.convergence.title = outcome.capitalize()
        frames = np.arange(0, held.shown, max(1, held.shown // 600))
        lips = {name: 1e3 * values[frames] for name, values in held.lips.items()}
        self.meeting.set_across(0, 1e3 * held.shown / held.rate)
        self.meeting.set_up(
            *(sign * nice(max((sign * v).max() for v in lips.values())) for sign in (-1, 1))
        )
        self.meeting.draw(1e3 * frames / held.rate, lips)
        lines = {
            name: values[:: max(1, len(error) // 400)] for name, values in held.decibels.items()
        }
        count = len(next(iter(lines.values())))
        lines |= {" ": np.full(count, -20.0)} if "true" in lips else {}
        self.convergence.draw(np.linspace(0, 1e3 * lock_on.SECONDS, count), lines)

    def _draw_chi(self, scope: Scope) -> None:
        preset = self.session.rack.solo_preset
        possible = "lip_position" in scope and "neutral" in self.session.rack.units
        self.chi.widget.setVisible(possible)
        if not possible:
            return
        middle = (preset.settings["player.lowest"] + preset.settings["player.highest"]) // 2
        resting = None if preset.settings["player.drone"] else self._note or middle
        self._note = round(scope.now("note")) or resting
        self.chi_curve.ask(preset, self._note)
        errors, note = self.chi_curve.errors, self.chi_curve.note
        if errors is not None:
            self.chi.title = "The wave's error against χ" + (
                f", on {note_name(note)}" if note else ""
            )
            self.chi.draw(np.log10(CHIS), {"": 100 * errors})
            self.chi.set_up(0, nice(105 * errors.max()))
            place = np.log10(max(preset.settings["observer.chi"], CHIS[0]))
            self.dot.setData([place], [100 * np.interp(place, np.log10(CHIS), errors)])
