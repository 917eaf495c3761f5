import threading
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFileDialog, QInputDialog

from embouchure.exporting import export
from embouchure.gui import documents


def test_the_window_exports_while_it_draws_and_asks_before_it_replaces(window, monkeypatch):
    window.documents.load("circuit")
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("My  fuzz", True))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: "out")
    real, alive = export.export, threading.Event()

    def once_the_window_has_run(*arguments, **options):
        assert alive.wait(20)
        return real(*arguments, **options)

    monkeypatch.setattr(export, "export", once_the_window_has_run)
    (action,) = (a for a in window.menus.exports.actions() if "CLAP" in a.text())
    QTimer.singleShot(0, alive.set)
    action.trigger()
    bundle = Path("out/my-fuzz.clap")
    bundle.rename("first")
    bundle.write_bytes(b"old")
    for answer in (False, True):
        monkeypatch.setattr(documents, "ask_to_replace", lambda *_, answer=answer: answer)
        action.trigger()
        assert bundle.stat().st_size == (Path("first").stat().st_size if answer else 3)
