"""The lips in the mouthpiece, seen from the side."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QLinearGradient,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QTransform,
)
from PySide6.QtWidgets import QWidget

from embouchure.gui import theme

_WIDEST = 26.0  # half of the opening at full reach, in the drawing's units of 200 by 150


def _lip(opening: float) -> QPainterPath:
    """The upper lip. It swings outwards as it opens, and flattens where it meets the other."""
    edge, out = -max(opening, 0) * _WIDEST, 9 * opening
    squash = 16 * max(-opening, 0)
    path = QPainterPath(QPointF(24, -72))
    path.cubicTo(16, -40, 22, edge, 52 - squash, edge)
    path.lineTo(66 + out + squash, edge)
    path.cubicTo(98 + out + squash, edge, 98 + out + squash, -40, 74, -50)
    path.cubicTo(68, -56, 64, -64, 62, -72)
    return path


class LipsDrawing(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(150)
        self.true: float | None = None
        self.estimated = 0.0
        theme.explain(
            self, "One period of the lips, stretched to two seconds. Air flows to the right."
        )

    def set_openings(self, true: float | None, estimated: float) -> None:
        """As shares of the widest opening; below zero the lips press on each other."""
        self.true = None if true is None else min(max(true, -1), 1.3)
        self.estimated = min(max(estimated, -1), 1.3)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate((self.width() - 200) / 2, self.height() / 2)
            gap = _WIDEST * max(self.estimated if self.true is None else self.true, 0)
            air = QLinearGradient(0, 0, 200, 0)
            for place, alpha in ((0, 10), (0.35, 70), (1, 0)):
                air.setColorAt(place, QColor(228, 230, 234, alpha))
            painter.fillRect(QRectF(0, -0.8 * gap, 200, 1.6 * gap), air)
            cup = QPainterPath(QPointF(82, -50))
            cup.cubicTo(72, -52, 72, -66, 86, -66)
            cup.cubicTo(140, -66, 146, -22, 200, -20)
            cup.lineTo(200, -10)
            cup.cubicTo(136, -8, 140, -50, 82, -50)
            for side in (1, -1):
                painter.setTransform(QTransform.fromScale(1, side), combine=True)
                if self.true is not None:
                    painter.fillPath(_lip(self.true), QColor("#2f7fb0"))
                painter.fillPath(cup, QColor("#8a7440"))
                pen = QPen(QColor(theme.ESTIMATE), 1.6, Qt.PenStyle.SolidLine)
                painter.strokePath(_lip(self.estimated), pen)
