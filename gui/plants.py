"""The plant of each rack that has no lips: the truth is solid, and the estimate an outline."""

import time
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from embouchure.arrays import Array
from embouchure.gui import theme
from embouchure.gui.plots import Reach
from embouchure.host.analysis import find_cycle
from embouchure.host.scope import Scope

# A title and the taps that are drawn, each with its estimate.
PLANTS = {
    "loudspeaker": ("The cone, in slow motion", ("cone_position",)),
    "duct": ("The middle of the duct", ("duct_pressure", "duct_velocity")),
    "sliding-mode": ("The masses, in slow motion", tuple(f"mass_{k}_position" for k in (1, 2, 3))),
    "multi-observer": ("The phase plane", ("x1", "x2")),
    "circuit": ("Output against input", ("input", "circuit_output")),
    "thru": ("Right against left", ("output_left", "output_right")),
}
_PLANES = ("multi-observer", "circuit", "thru")
_SLOW_PERIOD = 2.0  # s


class PlantDrawing(QWidget):
    """Its own units run from −100 to 100 across."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(200)
        self.setAccessibleName("Drawing of the plant")
        self.shapes: dict[str, list[Array]] = {}  # by suffix, each tap as a share of its reach
        self._rack, self._slow = "", (0.0, dict[str, list[Array]]())
        self._reaches: list[Reach] = []

    def animate(self, rack: str, scope: Scope) -> None:
        taps = PLANTS[rack][1]
        if rack != self._rack:
            self._rack, self._reaches, self._slow = rack, [Reach(1e-9) for _ in taps], (0, {})
        started, now = self._slow[0], time.monotonic()
        if rack in _PLANES:
            self.shapes = self._read(scope, taps, 0 if rack == "multi-observer" else 1200)
        else:
            # One period is caught, and played out slowly.
            if now - started > _SLOW_PERIOD:
                first = taps[0] if taps[0] in scope else f"{taps[0]}_est"
                cycle = find_cycle(scope.last(first, scope.rate // 2))
                frames = round(cycle.back(cycle.period)) if cycle else scope.rate // 30
                shapes = self._read(scope, taps, frames)
                length = round(cycle.period) if cycle else frames
                self._slow = now, {end: [v[:length] for v in each] for end, each in shapes.items()}
            phase = (now - self._slow[0]) / _SLOW_PERIOD % 1
            self.shapes = {
                end: [values[int(phase * len(values)) :][:1] for values in each]
                for end, each in self._slow[1].items()
            }
        self.update()

    def _read(self, scope: Scope, taps: tuple[str, ...], frames: int) -> dict[str, list[Array]]:
        found = {
            end: [
                scope.last(t + end, frames) if frames else scope.trail(t + end, 3)
                for t in taps
                if t + end in scope
            ]
            for end in ("", "_est")
        }
        peaks = [float(abs(values).max()) for values in found[""] or found["_est"]]
        if self._rack == "sliding-mode":
            peaks = [max(peaks)] * len(peaks)
        if self._rack in _PLANES:
            peaks = [reach.follow(peak) for reach, peak in zip(self._reaches, peaks, strict=False)]
        return {
            end: [
                np.clip(values / (peak or 1), -1.1, 1.1)
                for values, peak in zip(each, peaks, strict=False)
            ]
            for end, each in found.items()
            if each
        }

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._rack:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._rack not in _PLANES)
            painter.translate(self.width() / 2, self.height() / 2)
            painter.strokePath(_frame(self._rack), QPen(QColor(theme.NOISE), 2))
            for end, values in self.shapes.items():
                pen = QPen(
                    QColor(theme.ESTIMATE_LINE if end else theme.TRUTH_BAND), 1 if end else 4
                )
                if self._rack in _PLANES:
                    across, up = (90 * each[:: max(1, len(each) // 200)] for each in values)
                    points = [
                        QPointF(x, -y) for x, y in zip(across.tolist(), up.tolist(), strict=True)
                    ]
                    painter.setPen(pen)
                    painter.drawLines([p for pair in pairwise(points) for p in pair])
                else:
                    body = _body(self._rack, [float(each[0]) for each in values])
                    painter.fillPath(body, Qt.GlobalColor.transparent if end else pen.color())
                    painter.strokePath(body, pen)


def _frame(rack: str) -> QPainterPath:
    path = QPainterPath()
    lines = {
        "loudspeaker": [
            (-90, -36, -50, -36),
            (-90, 36, -50, 36),
            (-90, -36, -90, 36),
            (-50, -36, 50, -92),
            (-50, 36, 50, 92),
        ],
        "duct": [(-96, -52, 96, -52), (-96, 52, 96, 52), (-90, -52, -90, -70)],
        "sliding-mode": [(-96, -40, -96, 30), (-96, 30, 96, 30), (-96, 0, 64, 0)],
    }
    for x, y, to_x, to_y in lines.get(rack, [(-96, 0, 96, 0), (0, -96, 0, 96)]):
        path.moveTo(x, y)
        path.lineTo(to_x, to_y)
    return path


def _body(rack: str, values: list[float]) -> QPainterPath:
    path = QPainterPath()
    if rack == "loudspeaker":
        outline = [(-56, -16), (-24, -16), (44, -78), (48, -74), (-8, -20), (4, 0)]
        outline += [(x, -y) for x, y in outline[-2::-1]]
        path.addPolygon(QPolygonF([QPointF(x + 24 * values[0], y) for x, y in outline]))
        path.closeSubpath()
    elif rack == "duct":  # a slice of air, which the pressure squeezes and the flow carries
        half = 20 - 14 * values[0]
        path.addRect(QRectF(45 * values[1] - half, -44, 2 * half, 88))
    else:
        for place, value in enumerate(values):
            path.addRoundedRect(QRectF(-72 + 58 * place + 12 * value, -24, 30, 48), 3, 3)
    return path
