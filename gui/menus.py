"""The menu bar."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QMessageBox

from embouchure import __version__
from embouchure.experiments.guided import guided_experiments
from embouchure.files.settings import UserSettings, save_settings
from embouchure.gui import documents
from embouchure.gui.parts import attempt
from embouchure.plugins.description import FORMATS

if TYPE_CHECKING:
    from embouchure.gui.window import Window

_KEYS = QKeySequence.StandardKey
_RATES = (0, 44100, 48000, 88200, 96000)
_BLOCKS = (0, 32, 64, 128, 256, 512, 1024)
_HELP = """\
An observer is a second model, which listens to the instrument and estimates what it cannot hear, \
such as the lips. Blue is the truth, and yellow is the estimate.

A W S E D F T G Y H U J K O L P play notes, and Z and X shift them by an octave.
Space knocks the observer. Esc stops every note.
Tab moves between the controls, and Ctrl+1 to Ctrl+8 between the views.
Right-click a setting, or press the menu key, for MIDI learn.
Drop a sound, a MIDI file, a bore or a preset on the window to open it.

The Experiments menu has things to try. The manual is in the folder docs of the source, and \
“embouchure --help” lists the commands."""


def _add(
    menu: QMenu, text: str, action: Callable[[], object], key: str | QKeySequence.StandardKey = ""
) -> QAction:
    made = menu.addAction(text)
    made.setShortcut(QKeySequence(key))
    made.triggered.connect(lambda: action())
    return made


class Menus(QMenuBar):
    def __init__(self, window: Window, settings: UserSettings) -> None:
        super().__init__()
        self._window, self._settings = window, settings
        self._file_menu()
        audio = self.addMenu("&Audio")
        _add(audio, "&Record", window.recording.toggle, "Ctrl+R")
        self.take_actions = [
            _add(audio, "&Play the last take", partial(window.open_last_take, False), "Ctrl+P"),
            _add(audio, "&Observe the last take", partial(window.open_last_take, True), "Ctrl+T"),
        ]
        _add(audio, "Pa&nic", window.session.panic)
        audio.addSeparator()
        self.rates, self.blocks = audio.addMenu("Sample r&ate"), audio.addMenu("&Block size")
        self.rates.aboutToShow.connect(lambda: self._offer(self.rates, "rate", _RATES))
        self.blocks.aboutToShow.connect(lambda: self._offer(self.blocks, "block", _BLOCKS))
        views = self.addMenu("&View")
        self.view_actions = [
            _add(views, view.title, partial(window.show_view, view.title), f"Ctrl+{number}")
            for number, view in enumerate(window.views, 1)
        ]
        views.addSeparator()
        _add(views, "&Freeze the plots", window.freeze.toggle, "Ctrl+F")
        self.experiments = self.addMenu("&Experiments")
        self.experiments.setToolTipsVisible(True)
        for guided in guided_experiments().values():
            _add(self.experiments, guided.title, partial(window.run_experiment, guided)).setToolTip(
                guided.look
            )
        helping = self.addMenu("&Help")
        _add(helping, "&Keys and hints", partial(self._tell, _HELP), _KEYS.HelpContents)
        about = f"Embouchure {__version__}: a brass instrument, its observers and a loudspeaker."
        _add(helping, "&About", partial(self._tell, about))

    def refresh(self) -> None:
        for action in self.take_actions:
            action.setEnabled(self._window.session.takes.last is not None)
        for index, action in enumerate(self.view_actions):
            action.setEnabled(self._window.tabs.isTabVisible(index))

    def _file_menu(self) -> None:
        window, files = self._window, self._window.documents
        self.file = menu = self.addMenu("&File")
        kinds = (
            documents.PRESETS
            + documents.SOUNDS
            + documents.SCORES
            + documents.BORES
            + (".cir", ".net")
        )
        _add(
            menu,
            "&Open…",
            partial(files.ask, "Presets, sounds, MIDI files, bores and netlists", *kinds),
            _KEYS.Open,
        )
        self.exports = menu.addMenu("&Export as a plugin")
        for kind in FORMATS:
            _add(self.exports, f"&{kind.upper()}…", partial(files.export, kind))
        bores = menu.addMenu("Open a &bore or impedance curve")
        for text, fingering in (
            ("&As it is…", "natural"),
            ("With &valves…", "valves"),
            ("With a &slide…", "slide"),
        ):
            _add(
                bores,
                text,
                partial(files.ask, "Bores and curves", *documents.BORES, fingering=fingering),
            )
        self.recent = menu.addMenu("Open &recent")
        self.recent.aboutToShow.connect(self._list_recent)
        menu.addSeparator()
        _add(menu, "&Save the preset…", files.save, _KEYS.Save)
        _add(menu, "Save a &picture…", window.ask_for_picture)
        menu.addSeparator()
        _add(menu, "&Quit", lambda: files.may_discard() and window.close(), "Ctrl+Q")

    def _list_recent(self) -> None:
        self.recent.clear()
        for name in self._settings.recent:
            _add(self.recent, name.replace("&", "&&"), partial(self._window.documents.open, name))
        if not self._settings.recent:
            self.recent.addAction("Nothing yet").setEnabled(False)

    def _offer(self, menu: QMenu, name: str, values: tuple[int, ...]) -> None:
        session = self._window.session
        menu.clear()
        for value in values:
            text = (
                f"{value} Hz"
                if name == "rate"
                else f"{value} frames ({1e3 * value / session.rate:.1f} ms)"
            )
            action = _add(
                menu, text if value else "The device's own", partial(self._choose, name, value)
            )
            action.setCheckable(True)
            action.setChecked(value == (getattr(session.engine.wanted, name) or 0))

    def _choose(self, name: str, value: int) -> None:
        session = self._window.session
        change = {
            "rate": session.engine.wanted.rate,
            "block": session.engine.wanted.block,
            name: value or None,
        }
        if attempt(session, lambda: session.connect(rate=change["rate"], block=change["block"])):
            setattr(self._settings, name, value)
            save_settings(self._settings)
            session.notices.append(f"The latency is now {1e3 * session.latency:.1f} ms.")

    def _tell(self, text: str) -> None:
        box = QMessageBox(QMessageBox.Icon.NoIcon, "Embouchure", text, parent=self._window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.open()
