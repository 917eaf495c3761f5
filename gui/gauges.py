"""Small painted indicators."""

import math
from collections.abc import Iterable

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from embouchure.brass.fingering import Fingering
from embouchure.gui import theme


class Lamp(QWidget):
    """A filled disc when lit and a ring when not, so that it does not depend on colour."""

    def __init__(self) -> None:
        super().__init__()
        self.lit = False
        self.setFixedSize(18, 18)

    def light(self, lit: bool) -> None:
        if lit != self.lit:
            self.lit = lit
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(theme.THIRD if self.lit else theme.DIM), 1.5))
            painter.setBrush(QColor(theme.THIRD if self.lit else theme.PANEL))
            painter.drawEllipse(QPointF(9, 9), 7, 7)


class Needle(QWidget):
    """Cents from −50 to 50."""

    def __init__(self) -> None:
        super().__init__()
        self.cents: float | None = None
        self.setFixedHeight(16)

    def paintEvent(self, event: QPaintEvent) -> None:
        middle, reach = self.width() / 2, self.width() / 2 - 3
        with QPainter(self) as painter:
            for mark in range(-5, 6):
                height = 4 if mark else 14
                painter.fillRect(
                    QRectF(middle + mark * reach / 5, 8 - height / 2, 1, height), QColor(theme.DIM)
                )
            if self.cents is not None:
                colour = QColor(theme.THIRD if abs(self.cents) <= 5 else theme.ESTIMATE)
                painter.fillRect(QRectF(middle + self.cents / 50 * reach - 1, 0, 3, 16), colour)


class Valves(QWidget):
    """The valves that are down, or where the slide is."""

    def __init__(self) -> None:
        super().__init__()
        self.kind = "valves"
        self.fingering: Fingering | None = None
        self.setFixedHeight(26)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.kind == "stretch":
            return
        if self.kind == "slide":
            count, marked = 7, {self.fingering.drop + 1} if self.fingering else set()
        else:
            marked = set(self.fingering.valves) if self.fingering else set()
            count = max(3, *marked, 0)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for number in range(1, count + 1):
                place = QRectF(self.width() / 2 + 27 * (number - 1 - count / 2) + 2, 2, 22, 22)
                painter.setPen(QColor(theme.BRASS))
                painter.setBrush(QColor(theme.BRASS if number in marked else theme.PANEL))
                painter.drawEllipse(place)
                painter.setPen(QColor(theme.BACK if number in marked else theme.DIM))
                painter.drawText(place, Qt.AlignmentFlag.AlignCenter, str(number))


class Meters(QWidget):
    """Peak levels over 60 dB, which fall back slowly."""

    def __init__(self) -> None:
        super().__init__()
        self.levels = dict.fromkeys(("In", "L", "R"), -60.0)
        self.setFixedSize(150, 54)
        theme.explain(self, "Peak levels of the input and the output, from −60 to 0 dBFS.")

    def hear(self, peaks: Iterable[float]) -> None:
        for name, peak in zip(self.levels, peaks, strict=True):
            self.levels[name] = max(20 * math.log10(max(peak, 1e-3)), self.levels[name] - 0.6)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(QColor(theme.DIM))
            for place, (name, level) in enumerate(self.levels.items()):
                painter.drawText(QRectF(0, 18 * place, 20, 18), Qt.AlignmentFlag.AlignCenter, name)
                bar = QRectF(22, 18 * place + 5, 126, 8)
                painter.fillRect(bar, QColor(theme.RAISED))
                bar.setWidth(126 * min(1 + level / 60, 1))
                painter.fillRect(bar, QColor(theme.ALARM if level > -0.5 else theme.THIRD))
