"""The record button, its clock and its options."""

from functools import partial
from pathlib import Path

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QFileDialog, QMenu, QToolButton, QWidget

from embouchure.files.settings import UserSettings, save_settings
from embouchure.gui import theme
from embouchure.gui.parts import ask_to_save, attempt, button, row
from embouchure.host.recorder import dated_name
from embouchure.host.session import Session


class RecordingBar(QWidget):
    def __init__(self, session: Session, settings: UserSettings) -> None:
        super().__init__()
        self._session = session
        self._settings = settings
        self.record = button(
            "● Record", "Record the output to a dated WAV (Ctrl+R).", self.toggle, True
        )
        self.record.setObjectName("record")
        self.clock = theme.label("0:00", "dim")
        self.clock.setMinimumWidth(34)
        menu = QMenu(self)
        menu.addAction("Record as…", self._record_as)
        menu.addAction("Folder for takes…", self._choose_folder)
        menu.addSeparator()
        depths = QActionGroup(self)
        for depth, text in (("16", "16-bit"), ("24", "24-bit"), ("float", "Floating point")):
            action = depths.addAction(menu.addAction(text, partial(self._remember, "depth", depth)))
            action.setCheckable(True)
            action.setChecked(depth == settings.depth)
        menu.addSeparator()
        keep = menu.addAction("Keep the input, states and preset too")
        keep.setCheckable(True)
        keep.setChecked(settings.keep)
        keep.toggled.connect(partial(self._remember, "keep"))
        options = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        options.setText("▾")
        options.setMenu(menu)
        options.setAccessibleName("Recording options")
        theme.explain(options, "Where and how takes are saved.")
        layout = row(self.record, options, self.clock)
        layout.setSpacing(3)
        self.setLayout(layout)

    def refresh(self) -> None:
        recorder = self._session.takes.recorder
        self.record.setChecked(bool(recorder))
        if recorder:
            self.clock.setText("{}:{:02}".format(*divmod(int(recorder.seconds), 60)))

    def toggle(self) -> None:
        session = self._session
        if recorder := session.takes.recorder:
            session.stop_recording()
            if not recorder.failure:
                path = recorder.paths.audio or recorder.paths.states or Path()
                session.notices.append(f"Saved {path.resolve()} ({recorder.seconds:.1f} s).")
        else:
            self._start(dated_name(Path(self._settings.take_folder)), force=False)
        self.refresh()

    def _start(self, path: Path, force: bool) -> None:
        session, settings = self._session, self._settings
        # The dialog asked only about the WAV, so what is kept beside it is never replaced unasked.
        beside = [path.with_suffix(suffix) for suffix in (".npz", ".toml", ".input.wav")]
        force = force and not (settings.keep and any(other.exists() for other in beside))
        attempt(
            session,
            lambda: session.record(path, depth=settings.depth, keep=settings.keep, force=force),
        )

    def _record_as(self) -> None:
        suggested = dated_name(Path(self._settings.take_folder))
        if path := ask_to_save(self, "Record as", str(suggested), ".wav"):
            self._start(path, force=True)

    def _choose_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(
            self, "Folder for takes", self._settings.take_folder
        ):
            self._remember("take_folder", folder)

    def _remember(self, name: str, value: object) -> None:
        setattr(self._settings, name, value)
        save_settings(self._settings)
