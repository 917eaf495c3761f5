"""The window: its panels, and the two timers that drive them."""

from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QTabWidget, QWidget

from embouchure.brass.tunes import choose_tune
from embouchure.errors import EmbouchureError
from embouchure.files.output import replacing
from embouchure.files.settings import UserSettings
from embouchure.gui.gauges import Meters
from embouchure.gui.keyboard import Keyboard
from embouchure.gui.parts import ask_to_open, ask_to_save, attempt, button, column, row
from embouchure.gui.player_panel import PlayerPanel
from embouchure.gui.recording import RecordingBar
from embouchure.gui.settings_panel import SettingsPanel
from embouchure.gui.status import Banner, StatusLine
from embouchure.gui.toolbar import Toolbar
from embouchure.gui.views.base import View
from embouchure.gui.views.bore import BoreView
from embouchure.gui.views.gestures import GesturesView
from embouchure.gui.views.loudspeaker import LoudspeakerView
from embouchure.gui.views.observer import ObserverView
from embouchure.gui.views.rack import RackView
from embouchure.gui.views.signals import SignalsView
from embouchure.gui.views.spectrum import SpectrumView
from embouchure.host.analysis import find_cycle
from embouchure.host.session import Session

FRAME_MS = 17
TEXT_MS = 125
# The first of these that a rack has steadies its traces.
_TRIGGERS = (
    "lip_position",
    "lip_position_est",
    "cone_position",
    "cone_position_est",
    "output_left",
)


class Window(QWidget):
    def __init__(self, session: Session, settings: UserSettings) -> None:
        super().__init__(windowTitle="Embouchure")
        self.session = session
        self.frames_drawn = 0
        self._rack = ""
        self.toolbar, self.recording = Toolbar(session, settings), RecordingBar(session, settings)
        self.player, self.settings = PlayerPanel(session, self.knock), SettingsPanel(session)
        self.banner, self.status = Banner(session), StatusLine(session)
        self.keyboard, self.meters = Keyboard(session), Meters()
        self.observer = ObserverView(session)
        others = (GesturesView, LoudspeakerView, BoreView, SignalsView, SpectrumView, RackView)
        self.views: list[View] = [self.observer, *(make(session) for make in others)]
        self.tabs = QTabWidget()
        for view in self.views:
            self.tabs.addTab(view, view.title)
        self.tabs.currentChanged.connect(lambda: self.refresh())
        self.freeze = button("Freeze", "Hold the plots; the sound goes on.", lambda: None, True)
        picture = button("Picture…", "Save the window as a PNG.", self._ask_for_picture)
        self.phrase = button("Phrase", "Start or stop the music.", self._toggle_phrase, True)
        self.panic = button("Panic", "Stop every note (Esc).", session.panic)
        score = button("MIDI file…", "Play a standard MIDI file.", self._ask_for_score)
        self._playing = QWidget()
        self._playing.setLayout(row(column(row(self.phrase, self.panic), score), self.keyboard))
        self._playing.setMinimumWidth(700)
        top = row(self.toolbar, self.recording, self.freeze, picture)
        top.setStretch(0, 1)
        bottom = row(self._playing, None, self.meters)
        bottom.setStretch(0, 100)
        self.keyboard.setMinimumWidth(500)
        self._playing.layout().setStretch(1, 1)  # type: ignore[union-attr]
        middle = row(self.player, column(self.tabs, self.banner), self.settings)
        layout = column(top, middle, bottom, self.status, margin=8)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.resize(1280, 690)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._timers = [
            QTimer(self, interval=ms, timerType=Qt.TimerType.PreciseTimer)
            for ms in (FRAME_MS, TEXT_MS)
        ]
        for timer, work in zip(self._timers, (self.animate, self.refresh), strict=True):
            timer.timeout.connect(work)
            timer.start()
        self.refresh()

    @property
    def view(self) -> View:
        return self.views[self.tabs.currentIndex()]

    def show_view(self, title: str) -> View:
        self.refresh()
        self.tabs.setCurrentIndex([view.title for view in self.views].index(title))
        return self.view

    def animate(self) -> None:
        if self.session.preset.rack != self._rack:
            self.refresh()
        scope = self.session.scope()
        scope.frozen = self.freeze.isChecked()
        trigger = next(name for name in _TRIGGERS if name in scope)
        cycle = find_cycle(scope.last(trigger, scope.rate // 12)) or find_cycle(
            scope.last(trigger, scope.rate // 3)
        )
        if self._rack == "brass":
            self.observer.watch.update(scope)
            self.keyboard.follow(round(scope.now("note") or scope.now("note_est")))
        self.player.animate(scope, cycle)
        self.view.animate(scope, cycle)
        taps = ("input", "output_left", "output_right")
        left, middle, right = (
            float(abs(scope.last(t, 2048)).max()) if t in scope else 0.0 for t in taps
        )
        self.meters.hear((left, middle, right))
        self.frames_drawn += 1

    def refresh(self) -> None:
        rack = self.session.preset.rack
        if rack != self._rack:
            self._rack = rack
            shown = [rack in (view.racks or (rack,)) for view in self.views]
            for index, visible in enumerate(shown):
                self.tabs.setTabVisible(index, visible)
            self.tabs.setCurrentIndex(shown.index(True))
            self._playing.setVisible(rack == "brass")
        scope = self.session.scope()
        self.phrase.setChecked(self.session.performer.demo or self.session.engine.bay.scoring)
        for panel in (self.toolbar, self.recording, self.settings, self.banner, self.status):
            panel.refresh()
        self.player.refresh(scope)
        self.view.refresh(scope)

    def knock(self) -> None:
        self.observer.watch.knocked(self.session.scope())
        self.session.knock()

    def save_picture(self, path: Path) -> None:
        with replacing(path) as draft:
            if not self.grab().save(str(draft)):
                raise EmbouchureError(f"{path} could not be written.")

    def showEvent(self, event: QEvent) -> None:
        self.windowHandle().installEventFilter(self)

    def closeEvent(self, event: QCloseEvent) -> None:
        for timer in self._timers:
            timer.stop()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Keys play wherever the focus is, unless something is being typed."""
        if event.type() == QEvent.Type.FocusOut:
            self.keyboard.release_all()
        if event.type() not in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease):
            return False
        assert isinstance(event, QKeyEvent)
        down, key = event.type() == QEvent.Type.KeyPress, event.key()
        held = event.modifiers() & (
            Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
        )
        if down and (
            held or QApplication.activePopupWidget() or isinstance(self.focusWidget(), QLineEdit)
        ):
            return False
        if event.isAutoRepeat():
            return key < 128
        if down and key in (Qt.Key.Key_Space, Qt.Key.Key_Escape):
            (self.knock if key == Qt.Key.Key_Space else self.session.panic)()
            return True
        return self._rack == "brass" and key < 128 and self.keyboard.type_key(chr(key), down)

    def _toggle_phrase(self) -> None:
        if self.phrase.isChecked():
            self.session.performer.play_tune(None)
        else:
            self.session.performer.stop_tune()

    def _ask_for_score(self) -> None:
        session = self.session
        if path := ask_to_open(self, "MIDI files", ".mid", ".midi"):
            attempt(
                session,
                lambda: session.performer.play_tune(
                    choose_tune(session.preset, path, None, None, None)
                ),
            )

    def _ask_for_picture(self) -> None:
        if path := ask_to_save(self, "Save a picture", "embouchure.png", ".png"):
            attempt(self.session, lambda: self.save_picture(path))
