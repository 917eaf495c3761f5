"""What the window has to tell."""

import time

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QLabel, QWidget

from embouchure.gui import theme
from embouchure.gui.parts import row
from embouchure.host.session import Session

_SHOWN_SECONDS = 15


class Banner(QLabel):
    """The latest notices. They go after a while or at a click; a failure waits for the click."""

    def __init__(self, session: Session) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setObjectName("banner")
        self._session = session
        self._notices: dict[str, float] = {}
        theme.explain(self, "Click to dismiss.")

    def refresh(self) -> None:
        now, session = time.monotonic(), self._session
        while session.notices:
            self._notices[session.notices.popleft()] = now
        self._notices = {
            text: since
            for text, since in self._notices.items()
            if now - since < _SHOWN_SECONDS or text == session.failure
        }
        self.setText("\n".join(text[:400] for text in list(self._notices)[-2:]))
        self.setVisible(bool(self._notices))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._notices.clear()
        self.refresh()


class StatusLine(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._before = (0, 0.0)
        self._load = 0.0
        self.silence, self.figures = theme.label(style="alarm"), theme.label(style="dim")
        self.silence.setMinimumWidth(1)
        self.setLayout(row(self.silence, None, self.figures))

    def refresh(self) -> None:
        session = self._session
        status, busy, choice = (
            session.status,
            session.engine.busy_seconds,
            session.engine.driver.choice,
        )
        if status.frames - self._before[0] > status.rate // 2:
            self._load = (busy - self._before[1]) * status.rate / (status.frames - self._before[0])
            self._before = (status.frames, busy)
        self.silence.setText("" if choice.target else f"No sound. {choice.silence}")
        faults = session.rack.faults
        self.figures.setText(
            f"{status.rate} Hz · latency {1e3 * session.latency:.1f} ms"
            + f" · DSP load {self._load:.1%} · {status.xruns} xrun{'s' * (status.xruns != 1)}"
            + f" · {status.dropped_frames} frames dropped" * bool(status.dropped_frames)
            + f" · {faults} blocks muted" * bool(faults)
        )
