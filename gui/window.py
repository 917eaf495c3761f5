"""The window: its panels, and the two timers that drive them."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import QByteArray, QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QLineEdit,
    QTabWidget,
    QWidget,
)

from embouchure.errors import EmbouchureError
from embouchure.experiments.guided import Guided
from embouchure.files.output import replacing
from embouchure.files.settings import UserSettings, save_settings
from embouchure.gui import theme
from embouchure.gui.documents import SCORES, Documents
from embouchure.gui.gauges import Meters
from embouchure.gui.keyboard import Keyboard
from embouchure.gui.menus import Menus
from embouchure.gui.parts import ask_to_save, attempt, button, column, row
from embouchure.gui.player_panel import PlayerPanel
from embouchure.gui.recording import RecordingBar
from embouchure.gui.settings_panel import SettingsPanel
from embouchure.gui.status import Banner, StatusLine
from embouchure.gui.toolbar import Toolbar
from embouchure.gui.transport import Transport
from embouchure.gui.views.base import View
from embouchure.gui.views.bore import BoreView
from embouchure.gui.views.ensemble import EnsembleView
from embouchure.gui.views.gestures import GesturesView
from embouchure.gui.views.loudspeaker import LoudspeakerView
from embouchure.gui.views.observer import ObserverView
from embouchure.gui.views.rack import RackView
from embouchure.gui.views.signals import SignalsView
from embouchure.gui.views.spectrum import SpectrumView
from embouchure.host.analysis import find_cycle
from embouchure.host.scope import Scope
from embouchure.host.session import Session

FRAME_MS = 16
TEXT_MS = 125
_PRESSED_BY_SPACE = (QAbstractButton, QComboBox, QAbstractItemView)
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
        super().__init__(windowTitle="Embouchure[*]", acceptDrops=True)
        self.session = session
        self.frames_drawn = 0
        self._rack = ""
        self._stored = settings
        self._playing_as: object = None  # the preset and the source that the held picture is of
        self._opening = False  # whether the observer is still to be started wrong
        self.documents = Documents(self, session, settings)
        self.toolbar = Toolbar(session, settings, self.documents)
        self.recording, self.transport = RecordingBar(session, settings), Transport(session)
        self.look = theme.label(style="banner", wrap=True)
        self.look.hide()
        self.player, self.settings = PlayerPanel(session, self.knock), SettingsPanel(session)
        self.banner, self.status = Banner(session), StatusLine(session)
        self.keyboard, self.meters = Keyboard(session), Meters()
        self.observer = ObserverView(session)
        others = (
            GesturesView,
            LoudspeakerView,
            BoreView,
            SignalsView,
            SpectrumView,
            RackView,
            EnsembleView,
        )
        self.views: list[View] = [self.observer, *(make(session) for make in others)]
        self.tabs = QTabWidget()
        self.tabs.tabBar().setAccessibleName("Views")
        for view in self.views:
            self.tabs.addTab(view, view.title)
        self.freeze = button("Freeze", "Hold the plots; the sound goes on.", lambda: None, True)
        self.play_take = button(
            "Play take", "Hear the last take.", lambda: self.open_last_take(False)
        )
        self.observe_take = button(
            "Observe take",
            "Let the observer listen to the last take.",
            lambda: self.open_last_take(True),
        )
        self.phrase = button("Phrase", "Start or stop the music.", self._toggle_phrase, True)
        self.panic = button("Panic", "Stop every note (Esc).", session.panic)
        score = button(
            "MIDI file…",
            "Play a standard MIDI file.",
            lambda: self.documents.ask("MIDI files", *SCORES),
        )
        self._playing = QWidget()
        self._playing.setLayout(row(column(row(self.phrase, self.panic), score), self.keyboard))
        self._playing.setMinimumWidth(700)
        top = row(self.toolbar, self.recording, self.play_take, self.observe_take, self.freeze)
        top.setStretch(0, 1)
        bottom = row(self._playing, self.transport, None, self.meters)
        bottom.setStretch(0, 100)
        bottom.setStretch(1, 100)
        self.keyboard.setMinimumWidth(500)
        self._playing.layout().setStretch(1, 1)  # type: ignore[union-attr]
        middle = row(self.player, column(self.look, self.tabs, self.banner), self.settings)
        layout = column(top, middle, bottom, self.status, margin=6)
        layout.setStretch(1, 1)
        self.menus = Menus(self, settings)
        layout.setMenuBar(self.menus)
        self.setLayout(layout)
        self.resize(1280, 690)
        self.restoreGeometry(QByteArray.fromBase64(settings.geometry.encode(errors="replace")))
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFocus()
        self.tabs.currentChanged.connect(lambda: self._change_view())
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
        if self.session.rack.preset.rack != self._rack:
            self.refresh()
        scope = self.session.scope()
        scope.frozen = self.freeze.isChecked()
        trigger = next(name for name in _TRIGGERS if name in scope)
        cycle = find_cycle(scope.last(trigger, scope.rate // 12)) or find_cycle(
            scope.last(trigger, scope.rate // 3)
        )
        if self._rack == "brass":
            self.observer.watch.update(scope)
            self._start_wrong(scope)
            self.keyboard.follow(round(scope.now("note") or scope.now("note_est")))
        self.player.animate(scope, cycle, self.observer.watch.latest)
        self.observer.show_replay(self.player.replayed)
        self.view.animate(scope, cycle)
        taps = ("input", "output_left", "output_right")
        self.meters.hear(float(abs(scope.last(t, 2048)).max()) if t in scope else 0 for t in taps)
        self.frames_drawn += 1

    def refresh(self) -> None:
        rack = self.session.rack.preset.rack
        if rack != self._rack:
            self._rack = rack
            shown = [rack in (view.racks or (rack,)) for view in self.views]
            for index, visible in enumerate(shown):
                self.tabs.setTabVisible(index, visible)
            self.tabs.setCurrentIndex(shown.index(True))
        session = self.session
        source = (session.engine.wanted.input, session.rate)
        playing_as = (self.documents.loads, session.rack.preset.name, source)
        if playing_as != self._playing_as:
            self._playing_as, self._opening = playing_as, True
            self.observer.forget()
            self.look.hide()
            self._change_view()
        self._playing.setVisible(rack == "brass" and not session.engine.file_player)
        for take_button in (self.play_take, self.observe_take):
            take_button.setVisible(session.takes.last is not None)
        self.setWindowModified(self.documents.changed)
        scope = session.scope()
        self.phrase.setChecked(self.session.performer.demo or self.session.engine.bay.scoring)
        for panel in (
            self.toolbar,
            self.recording,
            self.settings,
            self.banner,
            self.status,
            self.transport,
            self.menus,
        ):
            panel.refresh()
        self.player.refresh(scope)
        self.view.refresh(scope)

    def knock(self, event: str = "knock") -> None:
        self._opening = False
        self.observer.watch.knocked(self.session.scope(), event)
        self.session.knock(event == "wrong start")

    def run_experiment(self, guided: Guided) -> None:
        if self.documents.load(guided.preset, synthetic=True):
            self.session.performer.stop_tune()
            if self.session.rack.preset.rack == "brass":
                self.session.performer.play_tune(None)
            view = self.show_view(guided.view)
            if isinstance(view, SignalsView):
                view.show_taps(guided.taps, guided.seconds)
            self.look.setText(guided.look)
            self.look.show()

    def open_last_take(self, observed: bool) -> None:
        session, take = self.session, self.session.takes.last
        if take and attempt(session, lambda: session.connect(input=take, loop=observed)):
            if player := session.engine.file_player:
                player.seek(0)
                player.pause(False)
            if observed:
                self.show_view("Observer" if self._rack == "brass" else "Signals")

    def _start_wrong(self, scope: Scope) -> None:
        """Lock-on is the first thing seen, so the observer is thrown off early in a note."""
        if self._opening and self.session.performer.demo and "lip_position" in scope:
            notes, blown = scope.trail("note", 0.25), scope.trail("mouth_pressure", 0.25) > 0
            young = (
                not blown[0] or notes[0] != notes[-1] or self.session.rack.settings["player.drone"]
            )
            if young and blown[-12:].all() and not np.ptp(notes[-12:]):
                self.knock("wrong start")

    def _change_view(self) -> None:
        """What the last view needed is put back, and what this one needs is started."""
        self.documents.give_back()
        self.documents.borrow(self.view.needs(self.session.scope()))
        self.view.refresh(self.session.scope())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        for url in event.mimeData().urls():
            if url.isLocalFile():
                self.documents.open(url.toLocalFile())

    def save_picture(self, path: Path) -> None:
        with replacing(path) as draft:
            if not self.grab().save(str(draft)):
                raise EmbouchureError(f"{path} could not be written.")

    def showEvent(self, event: QEvent) -> None:
        self.windowHandle().installEventFilter(self)

    def closeEvent(self, event: QCloseEvent) -> None:
        if event.spontaneous() and not self.documents.may_discard():
            event.ignore()
            return
        for timer in self._timers:
            timer.stop()
        self.observer.chi_curve.close()
        self._stored.geometry = bytes(self.saveGeometry().toBase64().data()).decode()
        save_settings(self._stored)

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
        if key == Qt.Key.Key_Space and isinstance(self.focusWidget(), _PRESSED_BY_SPACE):
            return False
        if down and key in (Qt.Key.Key_Space, Qt.Key.Key_Escape):
            (self.knock if key == Qt.Key.Key_Space else self.session.panic)()
            return True
        return self._rack == "brass" and key < 128 and self.keyboard.type_key(chr(key), down)

    def _toggle_phrase(self) -> None:
        if self.phrase.isChecked():
            self.session.performer.play_tune(None)
        else:
            self.session.performer.stop_tune()

    def ask_for_picture(self) -> None:
        if path := ask_to_save(self, "Save a picture", "embouchure.png", ".png"):
            attempt(self.session, lambda: self.save_picture(path))
