"""The on-screen keyboard, which the computer's keys play too."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from embouchure.brass.fingering import note_name
from embouchure.gui import theme
from embouchure.host.session import Session

LETTERS = "AWSEDFTGYHUJKOLP"
_BLACK = (1, 3, 6, 8, 10)


class Keyboard(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setFixedHeight(58)
        self.setAccessibleName("Piano keys")
        self._session = session
        self._range = range(0)
        self._first = 60  # the note of the first letter
        self._sounding = 0
        self._held: dict[str, int] = {}
        theme.explain(
            self,
            "Click, or type the letters; Z and X shift them by an octave. "
            "The mouth pressure slider sets the loudness.",
        )

    def follow(self, sounding: int) -> None:
        preset = self._session.rack.preset
        players = preset.instruments.values() or [preset.settings]
        lowest, highest = (
            [each[f"player.{end}"] for each in players] for end in ("lowest", "highest")
        )
        notes = range(min(lowest), max(highest) + 1)
        if notes != self._range:
            self._range, self._first = (
                notes,
                12 * round((notes.start + notes.stop - len(LETTERS)) / 24),
            )
        elif sounding == self._sounding:
            return
        self._sounding = sounding
        self.update()

    def type_key(self, letter: str, down: bool) -> bool:
        """Say whether the key is one of ours."""
        if letter in ("Z", "X"):
            moved = self._first + (12 if letter == "X" else -12) * down
            if self._range.start - len(LETTERS) < moved < self._range.stop:
                self._first = moved
                self.update()
        elif len(letter) == 1 and letter in LETTERS:
            self._hold(letter, self._first + LETTERS.index(letter) if down else None)
        else:
            return False
        return True

    def release_all(self) -> None:
        for holder in list(self._held):
            self._hold(holder, None)

    def keys(self) -> list[tuple[int, QRectF]]:
        """White keys, and then the black ones that lie on them."""
        whites = [note for note in self._range if note % 12 not in _BLACK]
        width, height = self.width() / max(len(whites), 1), self.height()
        keys = [
            (note, QRectF(place * width, 0, width - 1, height)) for place, note in enumerate(whites)
        ]
        # A narrow C has its name and its letter below the black keys.
        depth = max(height - 2 * self.fontMetrics().height(), 0.4 * height)
        for note in sorted(set(self._range) - set(whites)):
            edge = width * sum(white < note for white in whites)
            keys.append((note, QRectF(edge - 0.3 * width, 0, 0.6 * width, depth)))
        return keys

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._hold("mouse", self._note_at(event.position()))

    mouseMoveEvent = mousePressEvent

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._hold("mouse", None)

    def paintEvent(self, event: QPaintEvent) -> None:
        bottom = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
        with QPainter(self) as painter:
            for note, place in self.keys():
                black = note % 12 in _BLACK
                plain = theme.RAISED if black else "#d8dade"
                painter.fillRect(place, QColor(theme.BRASS if note == self._sounding else plain))
                painter.setPen(QColor(theme.TEXT if black else theme.NOISE))
                letter = (
                    LETTERS[note - self._first] if 0 <= note - self._first < len(LETTERS) else ""
                )
                name = note_name(note) if note % 12 == 0 else ""
                painter.drawText(
                    place.adjusted(0, 0, 0, -2), bottom, "\n".join(filter(None, (name, letter)))
                )

    def _note_at(self, point: QPointF) -> int | None:
        return next((note for note, place in reversed(self.keys()) if place.contains(point)), None)

    def _hold(self, holder: str, note: int | None) -> None:
        """The new note starts before the old one ends, which slurs them."""
        before = self._held.pop(holder, None)
        if note is not None and 0 <= note < 128:
            self._held[holder] = note
            if note != before:
                self._session.press(note)
        if before is not None and before not in self._held.values():
            self._session.release(before)
