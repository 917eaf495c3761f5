"""The panel on the left: the lips or another plant, the note and the lock."""

import time
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QFrame, QWidget

from embouchure.brass.fingering import fingering, pitch_of
from embouchure.brass.listening.notes import written_name
from embouchure.gui import theme
from embouchure.gui.gauges import Lamp, Needle, Valves
from embouchure.gui.lips import LipsDrawing
from embouchure.gui.parts import attempt, button, column, row
from embouchure.gui.plants import PLANTS, PlantDrawing
from embouchure.gui.plots import Reach
from embouchure.host.analysis import Cycle
from embouchure.host.engine import SYNTH
from embouchure.host.lock_on import LockOn
from embouchure.host.scope import Scope
from embouchure.host.session import Session

_SLOW_PERIOD = 2.0  # s
_REPLAY = 6.0  # s
_HINT = (
    "The observer is a second model, which estimates the lips from the sound. Play the keys or a "
    "MIDI controller. Then knock it, add noise, or give it wrong values."
)


class PlayerPanel(QFrame):
    def __init__(self, session: Session, knock: Callable[[], None]) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.setFixedWidth(222)
        self._session = session
        self._cycle: Cycle | None = None
        self._reach = Reach(2e-4)
        self.lips, self.lamp, self.needle, self.valves = LipsDrawing(), Lamp(), Needle(), Valves()
        self.legend, self.lock = theme.label(style="dim"), theme.label()
        self.note, self.cents = theme.label(style="large"), theme.label(style="dim")
        self.fingering, self.about = theme.label(style="dim"), theme.label(style="dim", wrap=True)
        self.hint = theme.label(_HINT, "dim", wrap=True)
        for centred in (self.legend, self.fingering):
            centred.setAlignment(Qt.AlignmentFlag.AlignCenter)
        theme.explain(self.lock, "Judged from the sound alone: by how well the model explains it.")
        self.knock = button(
            "Knock", "Throw the observer's state off, and watch it recover (Space).", knock
        )
        self.monitor = self._connection("Hear the input", "monitor")
        self.resynth = self._connection("Resynthesise", "resynth")
        theme.explain(
            self.resynth, "The gestures found play the instrument. A microphone will feed back."
        )
        self.heading, self.plant = theme.label(style="heading"), PlantDrawing()
        self.replay: tuple[LockOn, float] | None = None  # and when it began
        self.replayed: int | None = None  # the frame of it that is drawn
        self._brass = QWidget()
        self._brass.setLayout(
            column(
                row(self.note, None, self.cents),
                self.needle,
                self.valves,
                self.fingering,
                row(self.lamp, self.lock, None),
            )
        )
        self.setLayout(
            column(
                self.heading,
                self.lips,
                self.plant,
                self.legend,
                self.about,
                self._brass,
                self.knock,
                self.monitor,
                self.resynth,
                None,
                self.hint,
                margin=10,
            )
        )

    def animate(self, scope: Scope, cycle: Cycle | None, held: LockOn | None) -> None:
        self._cycle = cycle
        if "lip_position_est" not in scope:
            self.plant.animate(self._session.rack.preset.rack, scope)
            return
        held = held if held and "true" in held.lips else None
        if held and not (self.replay and self.replay[0] is held):
            self.replay = (held, time.monotonic())
        share = (time.monotonic() - self.replay[1]) / _REPLAY if held and self.replay else 1
        self.replayed = int(share * held.shown) if held and share < 1 else None
        frames = round(cycle.back(cycle.period + 1)) if cycle else 1
        moment = int(time.monotonic() / _SLOW_PERIOD % 1 * cycle.period) if cycle else 0
        estimated = scope.last("lip_position_est", frames)
        true = scope.last("lip_position", frames) if "lip_position" in scope else None
        moment = min(moment, len(estimated) - 1)
        if held and self.replayed is not None:
            true, estimated, moment = held.lips["true"], held.lips["estimated"], self.replayed
        reach = self._reach.follow(float((estimated if true is None else true).max()))
        self.lips.set_openings(
            None if true is None else true[moment] / reach, estimated[moment] / reach
        )
        was_lit = self.lamp.lit
        self.lamp.light(bool(scope.last("lock", scope.rate // 40).min()))
        if self.lamp.lit != was_lit:
            self._show_lock(scope)

    def _show_lock(self, scope: Scope) -> None:
        lit, heard = self.lamp.lit, self._session.engine.wanted.input != SYNTH
        state = f"{'Locked' if lit else 'Not locked'} · fit {max(scope.now('fit'), 0):.2f}"
        self.lock.setText(state if lit or heard or scope.now("mouth_pressure") else "At rest")

    def refresh(self, scope: Scope) -> None:
        session = self._session
        preset, heard = session.rack.preset, session.engine.wanted.input != SYNTH
        settings = session.rack.settings
        brass = preset.rack == "brass"
        self.about.setText(preset.description[:300])
        shown = {
            self._brass: brass,
            self.lips: brass,
            self.plant: not brass,
            self.about: not brass,
            self.legend: preset.rack not in ("circuit", "thru"),
            self.knock: bool(session.rack.bound("knock")),
            self.monitor: heard,
            self.resynth: heard and brass,
            self.hint: brass and not heard,
        }
        # Hiding comes first: the window grows at once to hold all that is shown, and stays so.
        for part in sorted(shown, key=shown.__getitem__):
            part.setVisible(shown[part])
        lips = "Lips, in slow motion" if self.replayed is None else "The lock-on, replayed"
        lips = "Lips: only an illustration" if session.rack.illustrative else lips
        self.heading.setText(PLANTS[preset.rack][0] if preset.rack in PLANTS else lips)
        self.monitor.setChecked(session.rack.routing.monitor)
        self.resynth.setChecked(session.rack.routing.resynth)
        self.legend.setText(
            "outline: estimated" if heard and brass else "solid: true · outline: estimated"
        )
        self._show_lock(scope)
        hertz = scope.now("pitch_est") if heard else 0
        if self._cycle and scope.now("mouth_pressure"):
            hertz = scope.rate / self._cycle.period
        pitch = pitch_of(hertz, settings["player.concert_pitch"]) if hertz else None
        self.needle.cents = None if pitch is None else 100 * (pitch - round(pitch))
        self.note.setText("–" if pitch is None else written_name(round(pitch), settings))
        self.cents.setText(
            "" if pitch is None else f"{hertz:.1f} Hz · {round(self.needle.cents or 0):+d} cents"
        )
        fingered = round(scope.now("note_est" if heard else "note"))
        self.valves.kind = settings["player.fingering"]
        self.valves.fingering = fingering(settings, fingered) if fingered else None
        self.fingering.setText(str(self.valves.fingering or " "))
        self.needle.update()
        self.valves.update()

    def _connection(self, text: str, name: str) -> QCheckBox:
        box, session = QCheckBox(text), self._session
        box.setAccessibleName(text)
        box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        box.clicked.connect(
            lambda: attempt(session, lambda: session.connect(**{name: box.isChecked()}))
        )
        return box
