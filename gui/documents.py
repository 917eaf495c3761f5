"""Opening and saving: presets, sounds, MIDI files and bores, with the list of recent ones."""

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QProgressDialog, QWidget

from embouchure.catalogue import NETLIST
from embouchure.errors import EmbouchureWarning
from embouchure.files.settings import UserSettings, save_settings
from embouchure.gui.parts import ask_to_open, ask_to_save, attempt
from embouchure.host.engine import SYNTH
from embouchure.host.session import Session
from embouchure.plugins.folders import usual_folders
from embouchure.preset_library import PresetLike, save_preset
from embouchure.rack.preset import Preset

PRESETS, SCORES = (".toml",), (".mid", ".midi")
BORES = (".txt", ".csv", ".dat", ".tsv", ".mat", ".xlsx")
SOUNDS = (".wav", ".flac", ".aif", ".aiff", ".ogg", ".mp3", ".m4a", ".mp4", ".mov", ".webm")
_RECENT = 8


def _stateless(preset: Preset) -> Preset:
    """A plugin's state drifts by itself, which is no edit."""
    return replace(preset, inserts=tuple(replace(insert, state="") for insert in preset.inserts))


class Documents:
    def __init__(self, parent: QWidget, session: Session, settings: UserSettings) -> None:
        self.loads = 0  # how many presets have been loaded
        # For each setting that a view has changed, the user's value and the view's.
        self._borrowed: dict[str, tuple[object, object]] = {}
        self._parent, self._session, self._settings = parent, session, settings
        self._saved: Preset | None = _stateless(session.rack.preset)

    @property
    def preset(self) -> Preset:
        """As the user has set it."""
        return self._as_set(self._session.preset)

    def _as_set(self, preset: Preset) -> Preset:
        return replace(preset, settings={**preset.settings, **self._owed()})

    def _owed(self) -> dict[str, object]:
        """The user's values of borrowed settings. One that was set again since is the user's own."""
        now = self._session.rack.preset.settings
        return {key: own for key, (own, lent) in self._borrowed.items() if now[key] == lent}

    def borrow(self, needed: Mapping[str, object]) -> None:
        """Change settings for a view, until `give_back`. That is no edit, and is not saved."""
        now = self._session.rack.preset.settings
        self._borrowed = {key: (now[key], value) for key, value in needed.items()}
        self._set(needed)

    def give_back(self) -> None:
        self._set(self._owed())
        self._borrowed = {}

    def _set(self, settings: Mapping[str, object]) -> None:
        for key, value in settings.items():
            attempt(self._session, partial(self._session.set, key, value))

    @property
    def changed(self) -> bool:
        now = _stateless(self._as_set(self._session.rack.preset))
        return now != self._saved and not self._session.auto

    def may_discard(self) -> bool:
        if not self.changed:
            return True
        answer = ask_about_changes(self._parent)
        return answer == QMessageBox.StandardButton.Discard or (
            answer == QMessageBox.StandardButton.Save and self.save()
        )

    def load(self, preset: PresetLike, synthetic: bool = False) -> bool:
        session = self._session
        if not self.may_discard():
            return False
        if synthetic and session.engine.wanted.input != SYNTH:
            attempt(session, lambda: session.connect(input=SYNTH))
        if loaded := attempt(session, lambda: session.load(preset)):
            self._saved, self._borrowed = _stateless(session.rack.preset), {}
            self.loads += 1
        return loaded

    def save(self) -> bool:
        preset = self.preset
        path = ask_to_save(self._parent, "Save the preset", f"{preset.name}.toml", *PRESETS)
        if not (path and attempt(self._session, lambda: save_preset(preset, path, force=True))):
            return False
        self._saved = _stateless(preset)
        self._session.notices.append(f"Saved {path}.")
        self._remember(path)
        return True

    def export(self, kind: str) -> None:
        from embouchure.exporting.export import bundle_path, export

        preset = self.preset
        name, accepted = QInputDialog.getText(
            self._parent,
            "Export",
            "The name that your DAW shows:",
            text=f"Embouchure {preset.name}",
        )
        home = usual_folders(kind)[0]
        start = str(home if home.is_dir() else Path.home())
        folder = accepted and QFileDialog.getExistingDirectory(self._parent, "Export into", start)
        if not folder:
            return
        bundle = bundle_path(kind, folder, name)
        if (replacing := bundle.exists()) and not ask_to_replace(self._parent, bundle):
            return

        def write() -> list[str]:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", EmbouchureWarning)
                made = export(preset, format=kind, output=folder, name=name, force=replacing)
            return [*(str(warning.message) for warning in caught), made.advice]

        notices = self._session.notices
        attempt(self._session, lambda: notices.extend(_wait(self._parent, "Exporting…", write)))

    def ask(self, title: str, *suffixes: str, fingering: str = "natural") -> None:
        if name := ask_to_open(self._parent, title, *suffixes):
            self.open(name, fingering)

    def open(self, name: str, fingering: str = "natural") -> None:
        """By its suffix. Whatever has no known one is tried as a sound."""
        session, suffix = self._session, Path(name).suffix.lower()
        if suffix in PRESETS:
            opened = self.load(name)
        elif suffix in SCORES:
            opened = attempt(session, lambda: self._play_score(name))
        elif NETLIST.fullmatch(name):
            opened = attempt(session, lambda: session.add_insert(name))
        elif suffix in BORES:
            opened = attempt(session, lambda: self._open_bore(name, fingering))
        else:
            opened = attempt(session, lambda: session.connect(input=name))
        if opened:
            self._remember(Path(name))

    def _play_score(self, name: str) -> None:
        session = self._session
        edited = self.changed
        session.performer.play_tune(session.cast(name))
        self._saved = self._saved if edited else _stateless(self._as_set(session.rack.preset))

    def _open_bore(self, name: str, fingering: str) -> None:
        from embouchure.fitting.instrument import instrument

        made = instrument(name, valves=fingering == "valves", slide=fingering == "slide")
        if self.load(made.preset):
            self._saved = None

    def _remember(self, path: Path) -> None:
        recent = dict.fromkeys([str(path.resolve()), *self._settings.recent])
        self._settings.recent = list(recent)[:_RECENT]
        save_settings(self._settings)


def ask_about_changes(parent: QWidget) -> QMessageBox.StandardButton:
    buttons = QMessageBox.StandardButton
    return QMessageBox.question(
        parent,
        "Embouchure",
        "The preset has changes that are not saved. Save them?",
        buttons.Save | buttons.Discard | buttons.Cancel,
    )


def ask_to_replace(parent: QWidget, bundle: Path) -> bool:
    question = f"{bundle.name} exists. Replace it? Projects that use it will get the new one."
    return QMessageBox.question(parent, "Export", question) == QMessageBox.StandardButton.Yes


def _wait(parent: QWidget, text: str, work: Callable[[], list[str]]) -> list[str]:
    """The work has a thread of its own, so that the window goes on drawing."""
    dialog = QProgressDialog(text, "", 0, 0, parent)
    dialog.setWindowTitle("Embouchure")
    dialog.setWindowFlag(Qt.WindowType.WindowCloseButtonHint, False)
    dialog.setCancelButton(None)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        timer = QTimer(dialog)
        timer.timeout.connect(lambda: dialog.accept() if future.done() else None)
        timer.start(30)
        while not future.done():  # Escape closes the dialog, but cannot interrupt the work
            dialog.exec()
    dialog.deleteLater()
    return future.result()
