"""The player's gestures over time, as the Kalman observer finds them."""

from collections import deque

import numpy as np

from embouchure.brass.listening import calibration
from embouchure.gui import theme
from embouchure.gui.parts import attempt, button, column, row
from embouchure.gui.plots import Plot
from embouchure.gui.views.base import View, grid
from embouchure.host.analysis import Cycle
from embouchure.host.scope import TRAIL_RATE, Scope
from embouchure.host.session import Session
from embouchure.phs.loudspeaker.driver import LOUDSPEAKER

SECONDS = 6
_LISTENING = 2.5  # s
_BAND = "#7d5c14"
_CURVES = [("± 2σ", _BAND), (" ", _BAND), ("true", theme.TRUTH), ("estimated", theme.ESTIMATE)]


class GesturesView(View):
    title = "Gestures"
    racks = ("brass",)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._calibrating_until: int | None = None
        self._pitches, self._seen = deque([0.0], SECONDS * TRAIL_RATE), 0
        self.pressure = Plot("Mouth pressure", "", "p_m (kPa)", _CURVES, 1)
        self.lips = Plot("Lip resonance", "", "ω (rad/s)", _CURVES, 100)
        self.pitch = Plot("Pitch", "Time (s)", "Pitch (Hz)", [("", theme.ESTIMATE)], 100)
        self.fit = Plot(
            "Sound explained", "Time (s)", "Share", [("lock", theme.NOISE), ("fit", theme.THIRD)]
        )
        self.fit.set_up(0, 1)
        self.caption = theme.label(style="dim", wrap=True)
        self.calibrate = button(
            "Calibrate", "Play a comfortable note, which is taken for mezzo-forte.", self._calibrate
        )
        top = row(self.caption, self.calibrate)
        top.setStretch(0, 1)
        self.setLayout(
            column(top, grid([self.pressure, self.lips, self.pitch, self.fit], 2), margin=6)
        )

    def needs(self, scope: Scope) -> dict[str, object]:
        if "omega_std" in scope:
            return {}
        pipe = "p_plus_est" in scope
        return {"observer.compare": True} if pipe else {"observer.kind": "kalman"}

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        time = np.arange(-SECONDS * TRAIL_RATE, 0) / TRAIL_RATE

        def trails(**taps: str) -> dict[str, np.ndarray]:
            # The observer may have started with this tab, and has nothing to say of earlier notes.
            return {
                name: scope.trail(tap, SECONDS)[-max(scope.known(tap), 1) :]
                for name, tap in taps.items()
                if tap in scope
            }

        suffix = "_kalman" if "omega_kalman" in scope else "_est"
        for plot, name, scale in ((self.pressure, "mouth_pressure", 1e-3), (self.lips, "omega", 1)):
            data = trails(true=name, estimated=name + suffix, spread=f"{name}_std")
            if "spread" in data:
                known = min(len(data["spread"]), len(data["estimated"]))
                middle = data["estimated"][-known:]
                spread = 2 * np.minimum(data.pop("spread")[-known:], 0.5 * middle)
                data |= {"± 2σ": middle + spread, " ": middle - spread}
            plot.draw(time, {curve: scale * values for curve, values in data.items()}, 0)
        # A drone has no pitch tracker, so its pitch is that of the lips' cycle.
        fresh = (scope.frames - self._seen) * TRAIL_RATE // scope.rate
        if 0 <= fresh < TRAIL_RATE:
            self._seen += fresh * scope.rate // TRAIL_RATE
        else:  # the tab was away, or the rack is new
            self._seen, fresh = scope.frames, 1
            self._pitches.clear()
        self._pitches.extend([scope.rate / cycle.period if cycle else 0.0] * fresh)
        self.pitch.draw(time, trails(**{"": "pitch_est"}) or {"": np.array(self._pitches)}, 0)
        judged = "_kalman" if "fit_kalman" in scope else ""
        self.fit.draw(time, trails(fit=f"fit{judged}", lock=f"lock{judged}"))
        for plot in (self.pressure, self.lips, self.pitch, self.fit):
            plot.set_across(-SECONDS, 0)

    def refresh(self, scope: Scope) -> None:
        session, settings = self.session, self.session.rack.settings
        heard = session.rack.illustrative
        relative = heard and not settings["input.sensitivity"]
        self.calibrate.setVisible(heard)
        self.pressure.set_labels("", "p_m (relative)" if relative else "p_m (kPa)")
        if self._calibrating_until is not None:
            text = "Play a comfortable note, and hold it…"
            if session.status.frames > self._calibrating_until:
                self._finish_calibration(scope)
        elif relative:
            text = (
                "Breath is judged by timbre and level. Pressures are relative until you calibrate."
            )
        else:
            text = "Mouth pressure and lip resonance, found from the sound alone."
        self.caption.setText(text)

    def _calibrate(self) -> None:
        self._calibrating_until = self.session.status.frames + round(_LISTENING * self.session.rate)

    def _finish_calibration(self, scope: Scope) -> None:
        session, self._calibrating_until = self.session, None
        heard = {tap: scope.trail(tap, _LISTENING) for tap in calibration.TAPS if tap in scope}
        found = heard and calibration.sensitivity(
            heard, TRAIL_RATE, session.rack.settings, session.rate, LOUDSPEAKER
        )
        if found and attempt(session, lambda: session.set("input.sensitivity", found)):
            session.notices.append("Calibrated. Save the preset to keep it.")
        else:
            session.notices.append(
                "No steady note was heard; hold one for two seconds, and try again."
            )
