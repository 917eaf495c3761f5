"""Opens the window for a session."""

import warnings
from collections.abc import Callable
from contextlib import suppress

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from embouchure.errors import EmbouchureError, EmbouchureWarning
from embouchure.files.settings import load_settings
from embouchure.gui import theme
from embouchure.host.play import Show
from embouchure.host.session import Session


def prepare_window() -> Show:
    """Start Qt now: it ends the program if there is no screen, and no take may be open by then."""
    existing = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else QApplication(["embouchure"])
    theme.apply(application)
    printer, early = warnings.showwarning, list[str]()
    tell: Callable[[str], None] = early.append

    def pass_on(message: Warning | str, category: type[Warning], *place: object) -> None:
        printer(message, category, *place)  # type: ignore[arg-type]
        if issubclass(category, EmbouchureWarning):
            tell(str(message))

    warnings.showwarning = pass_on  # type: ignore[assignment]

    def show(session: Session, finished: Callable[[], bool]) -> None:
        nonlocal tell
        session.notices.extend(early)
        tell = session.notices.append
        session.reconnect = True
        settings = load_settings()
        if settings.device and session.engine.wanted.device is None:
            with suppress(EmbouchureError):  # it is unplugged, and the default serves
                session.connect(device=settings.device)
        wanted = session.engine.wanted
        if (settings.rate and not wanted.rate) or (settings.block and not wanted.block):
            with suppress(EmbouchureError):
                session.connect(
                    rate=wanted.rate or settings.rate or None,
                    block=wanted.block or settings.block or None,
                )
        # The sound starts while the plots are still loading.
        session.start()
        from embouchure.gui.window import Window

        window = Window(session, settings)
        window.show()
        watchman = QTimer(window, interval=20)
        watchman.timeout.connect(lambda: finished() and application.exit())
        watchman.start()
        try:
            application.exec()
        finally:
            warnings.showwarning = printer
            watchman.stop()
            window.close()

    return show
