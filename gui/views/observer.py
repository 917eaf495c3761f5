"""Truth against estimate, and how the estimate got there."""

import numpy as np

from embouchure.gui import theme
from embouchure.gui.parts import column
from embouchure.gui.plots import Plot
from embouchure.gui.views.base import View, grid
from embouchure.host.analysis import CONVERGENCE_SECONDS, Convergence, ConvergenceWatch, Cycle
from embouchure.host.scope import Scope
from embouchure.host.session import Session

_PAIR = [
    ("true", theme.TRUTH),
    ("neutral", theme.FOURTH),
    ("Kalman", theme.FOURTH),
    ("estimated", theme.ESTIMATE),
]
_SYNTHETIC = (
    "The observer hears only the noisy bell pressure. From that it works out the lips and the wave."
)
_REAL = "A real sound has no true trace. These lips are the model's explanation of it, not a measurement."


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
        self.watch = ConvergenceWatch()
        self._drawn: Convergence | None = None
        noisy = [("measured", theme.DIM)]
        self.lips = Plot("Lip opening", "Time (ms)", "ξ (mm)", _PAIR, 0.1)
        self.wave = Plot("Outgoing wave", "Time (ms)", "p⁺ (kPa)", noisy + _PAIR, 0.1)
        self.bell = Plot(
            "At the bell", "Time (ms)", "y (kPa)", [*noisy, ("predicted", theme.ESTIMATE)], 0.1
        )
        curves = [(" ", theme.NOISE), ("", theme.THIRD)]
        self.convergence = Plot(
            "Press Knock, or play a note", "Time after it (ms)", "Error (dB)", curves
        )
        self.convergence.set_across(0, 1e3 * CONVERGENCE_SECONDS)
        self.convergence.set_up(-60, 20)
        self.caption = theme.label(style="dim", wrap=True)
        plots = [self.lips, self.wave, self.bell, self.convergence]
        self.setLayout(column(self.caption, grid(plots, 2), margin=6))

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        back, frames = self.triggered(scope, cycle)
        self.lips.trace(scope, _taps("lip_position"), back, frames, 0.6)
        self.wave.trace(scope, {"measured": "measured_p_plus", **_taps("p_plus")}, back, frames)
        self.bell.trace(
            scope, {"measured": "measured", "predicted": "bell_pressure_est"}, back, frames
        )

    def refresh(self, scope: Scope) -> None:
        self.caption.setText(_SYNTHETIC if "lip_position" in scope else _REAL)
        latest = self.watch.latest
        if latest and latest is not self._drawn:
            self._drawn, locked = latest, latest.lock_time
            outcome = f"still {10 ** (latest.decibels[-1] / 20):.0%} off"
            if locked is not None:
                outcome = f"locked in {1e3 * locked:.0f} ms"
            self.convergence.title = f"After the {latest.event}: {outcome}"
            error = latest.decibels[:: max(1, len(latest.decibels) // 400)]
            lines = (
                {"": error, " ": np.full(len(error), -20.0)}
                if "lip_position" in scope
                else {"": error}
            )
            self.convergence.draw(np.linspace(0, 1e3 * CONVERGENCE_SECONDS, len(error)), lines)
