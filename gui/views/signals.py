"""Any tap, with its estimate if it has one."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from embouchure.files import figures
from embouchure.gui import theme
from embouchure.gui.parts import Chooser, ask_to_save, attempt, button, column, row
from embouchure.gui.plots import Plot
from embouchure.gui.views.base import View, grid
from embouchure.host.analysis import Cycle
from embouchure.host.recorder import TakePaths
from embouchure.host.scope import TRAIL_RATE, Scope
from embouchure.host.session import Session
from embouchure.racks import RACKS

_ROWS = 3
_SPANS = (("A few periods", "0"), ("100 ms", "0.1"), ("1 s", "1"), ("5 s", "5"), ("20 s", "20"))
_USUAL_SPAN = {"sliding-mode": "0.1", "multi-observer": "5"}


class SignalsView(View):
    title = "Signals"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.taps = [""] * _ROWS
        self._rack, self._seconds = "", "0"
        curves = [("true", theme.TRUTH), ("estimated", theme.ESTIMATE), ("", theme.TRUTH)]
        self.plots = [Plot("", "", "", curves, 1e-6) for _ in range(_ROWS)]
        self.choosers = [
            Chooser("The tap in this plot.", partial(self._choose, k)) for k in range(_ROWS)
        ]
        self.span = Chooser("How much time is shown.", partial(setattr, self, "_seconds"), 9)
        self.record = button(
            "Record taps…", "Save these taps as .npz or .csv.", self._ask_to_record
        )
        self.setLayout(
            column(row(*self.choosers, self.span, self.record), grid(self.plots, 1), margin=6)
        )

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        seconds = float(self._seconds)
        back, frames = (
            (round(seconds * scope.rate),) * 2 if seconds else self.triggered(scope, cycle, 4)
        )
        for plot, name in zip(self.plots, self.taps, strict=True):
            if name not in scope:
                continue
            taps = (
                {"true": name, "estimated": f"{name}_est"} if f"{name}_est" in scope else {"": name}
            )
            scale, unit = figures.display_unit(scope.taps[name].unit)
            plot.title = scope.taps[name].label
            plot.set_labels(
                f"Time ({'s' if seconds > 1 else 'ms'})" * (plot is self.plots[-1]), unit
            )
            if seconds > 1:
                data = {curve: scale * scope.trail(tap, seconds) for curve, tap in taps.items()}
                plot.set_across(-seconds, 0)
                plot.draw(np.arange(-seconds * TRAIL_RATE, 0) / TRAIL_RATE, data, 1)
            else:
                plot.trace(scope, taps, back, frames)

    def refresh(self, scope: Scope) -> None:
        rack = self.session.rack.preset.rack
        if rack != self._rack:
            self._rack, self._seconds, self.taps = rack, _USUAL_SPAN.get(rack, "0"), [""] * _ROWS
        usual = [name for name in (*RACKS[rack].shown, *scope.taps) if name in scope]
        for place, chooser in enumerate(self.choosers):
            if self.taps[place] not in scope:
                self.taps[place] = next((name for name in usual if name not in self.taps), usual[0])
            chooser.offer([(name, name) for name in scope.taps], self.taps[place])
        self.span.offer(_SPANS, self._seconds)
        self.record.setEnabled(not self.session.takes.recorder)

    def show_taps(self, taps: Sequence[str], seconds: float) -> None:
        self._rack, self.taps, self._seconds = (
            self.session.rack.preset.rack,
            list(taps),
            f"{seconds:g}",
        )

    def record_to(self, path: Path) -> None:
        known = self.session.rack.taps
        names = dict.fromkeys(n for tap in self.taps for n in (tap, f"{tap}_est") if n in known)
        paths = TakePaths(states=path, taps=tuple(names))
        attempt(self.session, lambda: self.session.takes.start(paths, "24", force=True))

    def _choose(self, place: int, name: str) -> None:
        self.taps[place] = name

    def _ask_to_record(self) -> None:
        if path := ask_to_save(self, "Record taps", "taps.npz", ".npz", ".csv"):
            self.record_to(path)
