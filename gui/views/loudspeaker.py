"""The cone, its observers, the power balance and the curves that make it distort."""

import numpy as np
import pyqtgraph as pg

from embouchure.dsp.metrics import distortion
from embouchure.gui import theme
from embouchure.gui.parts import column, row
from embouchure.gui.plots import Plot, nice
from embouchure.gui.views.base import View, grid
from embouchure.host.analysis import Cycle, find_cycle
from embouchure.host.scope import Scope
from embouchure.host.session import Session
from embouchure.phs.loudspeaker import driver

_CURVES = [("true", theme.TRUTH), ("particles", theme.FOURTH), ("estimated", theme.ESTIMATE)]
_POWERS = {"in": "power_supplied", "lost": "power_dissipated", "stored": "power_stored"}


class LoudspeakerView(View):
    title = "Loudspeaker"
    racks = ("brass", "loudspeaker")

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.traces = {
            "cone_position": Plot("Cone", "", "Position (mm)", _CURVES, 0.01),
            "cone_velocity": Plot("Cone", "", "Velocity (m/s)", _CURVES, 0.01),
            "coil_current": Plot(
                "Coil", "", "Current (A)", [("measured", theme.NOISE), *_CURVES], 1e-2
            ),
        }
        colours = (theme.TRUTH, theme.ESTIMATE, theme.THIRD)
        self.power = Plot(
            "Balance", "Time (ms)", "Power (W)", list(zip(_POWERS, colours, strict=True)), 1e-2
        )
        self.traces["coil_current"].set_labels("Time (ms)", "Current (A)")
        swept = [("", theme.NOISE), ("swept", theme.BRASS)]
        self.shapes = {
            driver.force_factor: Plot("Force factor", "Position (mm)", "Bl (T·m)", swept),
            driver.stiffness: Plot("Stiffness", "Position (mm)", "K (N/m)", swept),
            driver.inductance: Plot("Inductance", "Position (mm)", "Le (mH)", swept),
        }
        self._points = [pg.ScatterPlotItem(size=8, brush=theme.TEXT, pen=None) for _ in self.shapes]
        for plot, point in zip(self.shapes.values(), self._points, strict=True):
            plot.item.addItem(point)
        self.figures = theme.label(style="dim")
        self.warning = theme.label(style="alarm")
        plots = [*self.traces.values(), self.power]
        self.setLayout(
            column(
                row(self.figures, None, self.warning),
                grid(plots, 2),
                grid(list(self.shapes.values()), 3),
                margin=6,
            )
        )
        self.layout().setStretch(1, 2)  # type: ignore[union-attr]
        self.layout().setStretch(2, 1)  # type: ignore[union-attr]

    def needs(self, scope: Scope) -> dict[str, object]:
        return {} if "cone_position_est" in scope else {"cone.observer": "ekf"}

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        back, frames = self.triggered(scope, cycle)
        for name, plot in self.traces.items():
            taps = {"true": name, "estimated": f"{name}_est", "particles": f"{name}_particles"}
            taps |= {"measured": "measured_current"} if name == "coil_current" else {}
            plot.trace(scope, taps, back, frames)
        self.power.trace(scope, _POWERS, back, frames, 0.6)

    def refresh(self, scope: Scope) -> None:
        settings = self.session.rack.settings
        tap = "cone_position" if "cone_position" in scope else "cone_position_est"
        if tap not in scope:
            return
        moved, limit = scope.last(tap, scope.rate // 5), driver.excursion_limit(settings)
        edge = nice(1e3 * max(1.3 * min(limit, 0.02), float(abs(moved).max())))
        across, swept = np.linspace(-edge, edge, 101), np.linspace(moved.min(), moved.max(), 41)
        for (shape, plot), point in zip(self.shapes.items(), self._points, strict=True):
            unit = 1e3 if shape is driver.inductance else 1
            values = unit * shape(settings, across / 1e3)
            plot.draw(across, {"": values, "swept": values})
            plot.curves["swept"].setData(1e3 * swept, unit * shape(settings, swept))
            point.setData(1e3 * moved[-1:], unit * shape(settings, moved[-1:]))
            plot.set_across(-edge, edge)
            plot.set_up(0, nice(min(1.05 * float(values.max()), 1e9)))
        excursion = 1e3 * abs(moved).max()
        facts = [f"Excursion {excursion:.{2 if excursion >= 0.1 else 4}f} mm"]
        if "power_supplied" in scope:
            supplied, lost, stored = (scope.last(name, 4096) for name in _POWERS.values())
            peak = float(np.abs([supplied, lost]).max(initial=1e-30))
            facts.append(f"balance within {abs(supplied - lost - stored).max() / peak:.0e}")
        is_sine = "input" in scope and "lip_position_est" not in scope and "speaker_sound" in scope
        if is_sine and (cycle := find_cycle(scope.last("input", scope.rate // 2))):
            hertz = scope.rate / cycle.period
            given, heard = (
                distortion(scope.last(t, scope.rate // 2), scope.rate, hertz)
                for t in ("input", "speaker_sound")
            )
            facts += [f"distortion {heard:.2%}"] * (given < 0.005)
        if "coil_resistance_est" in scope:
            facts.append(
                f"Re {scope.now('coil_resistance_est'):.2f} Ω ({scope.now('coil_heating_est'):+z.0f} K)"
            )
        self.figures.setText(" · ".join(facts))
        limited = "voltage_limited" in scope and scope.last("voltage_limited", len(moved)).any()
        too_far = f"Beyond {1e3 * limit:.1f} mm" if abs(moved).max() > limit else ""
        self.warning.setText("Voltage limited" if limited else too_far)
