"""A file as the source: its overview with the notes, and pause, seek and loop."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from embouchure.gui import theme
from embouchure.gui.parts import attempt, button, column, row
from embouchure.host.overview import COLUMNS, Overview
from embouchure.host.session import Session


class Timeline(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.overview: Overview | None = None
        self._session = session
        self.setFixedHeight(58)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAccessibleName("Position in the file")
        theme.explain(self, "Click to go there. The arrow keys move by two seconds.")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if player := self._session.engine.file_player:
            player.seek(event.position().x() / self.width() * player.source.seconds)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps: dict[int, float] = {Qt.Key.Key_Left: -2, Qt.Key.Key_Right: 2, Qt.Key.Key_Home: -1e9}
        if (player := self._session.engine.file_player) and event.key() in steps:
            player.seek(player.position + steps[event.key()])

    def paintEvent(self, event: QPaintEvent) -> None:
        player, overview = self._session.engine.file_player, self.overview
        if not (player and overview):
            return
        width, height = self.width(), self.height()
        scale, notes = width / player.source.seconds, list(overview.notes)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.PANEL))
            sizes, grey = (
                overview.peaks * (height / (overview.peaks.max() or 1)),
                QColor(theme.LINE),
            )
            for place, size in enumerate(sizes.tolist()):
                painter.fillRect(
                    QRectF(place * width / COLUMNS, (height - size) / 2, 2, size), grey
                )
            low, high = (end((note.note for note in notes), default=0) for end in (min, max))
            painter.setPen(QColor(theme.TEXT))
            for note in notes:
                top = 14 + (height - 20) * (high - note.note + 0.5) / (high - low + 1)
                bar = QRectF(note.start * scale, top, max(note.seconds * scale - 1, 1), 3)
                painter.fillRect(bar, QColor(theme.ESTIMATE))
                if bar.width() > 22:
                    painter.drawText(bar.topLeft().toPoint().x(), round(top) - 2, note.name)
            painter.fillRect(QRectF(player.position * scale - 1, 0, 2, height), QColor(theme.TEXT))


class Transport(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: object = None
        self.timeline = Timeline(session)
        self.pause = button("Pause", "Hold the file where it is.", self._pause, True)
        self.loop = button("Loop", "Start again at the end.", self._loop, True)
        self.clock = theme.label(style="dim")
        layout = row(column(row(self.pause, self.loop), self.clock), self.timeline)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def refresh(self) -> None:
        player, preset = self._session.engine.file_player, self._session.rack.preset
        self.setVisible(bool(player))
        wanted = player and (
            player.source.path,
            preset.name,
            preset.settings["input.transposition"],
        )
        if wanted != self._shown:
            self._shown = wanted
            if self.timeline.overview:
                self.timeline.overview.cancelled = True
            self.timeline.overview = Overview(player.source, preset) if player else None
        if player:
            self.pause.setChecked(player.paused)
            self.loop.setChecked(player.loop)
            times = (divmod(int(time), 60) for time in (player.position, player.source.seconds))
            self.clock.setText(" / ".join(f"{minutes}:{seconds:02}" for minutes, seconds in times))
            self.timeline.update()

    def _pause(self) -> None:
        if player := self._session.engine.file_player:
            player.pause(self.pause.isChecked())

    def _loop(self) -> None:
        attempt(self._session, lambda: self._session.connect(loop=self.loop.isChecked()))
