"""The parts of an ensemble: who plays each, how loud and where, and which one is watched."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QRadioButton, QScrollArea, QWidget

from embouchure.brass.ensemble.parameters import Row, rows_of
from embouchure.casting import recast
from embouchure.gui import theme
from embouchure.gui.parts import Chooser, ask_to_open, attempt, column
from embouchure.gui.views.base import View
from embouchure.host.scope import Scope
from embouchure.host.session import Session
from embouchure.preset_library import INSTRUMENTS

_OPEN = "\0open"


class EnsembleView(View):
    title = "Ensemble"
    racks = ("brass",)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._shown: object = None
        self.watchers: list[QRadioButton] = []
        self.choosers: list[Chooser] = []
        self._area = QScrollArea(widgetResizable=True)
        self._solo = theme.label(
            "This preset is one player. The preset ensemble plays chords from a keyboard, and "
            "gives each part of a MIDI file its own instrument.",
            "dim",
            wrap=True,
        )
        self.setLayout(column(self._solo, self._area, margin=8))

    def refresh(self, scope: Scope) -> None:
        settings = self.session.rack.preset.settings
        rows, watch = rows_of(settings), settings["ensemble.watch"]
        self._solo.setVisible(not rows)
        if (rows, watch) == self._shown:
            return
        self._shown, self.watchers, self.choosers = (rows, watch), [], []
        grid = QGridLayout()
        for place, title in enumerate(("Watch", "Instrument", "Players", "Volume (dB)", "Pan")):
            grid.addWidget(theme.label(title * bool(rows), "heading"), 0, place)
        for index, part in enumerate(rows):
            for place, widget in enumerate(self._line(index, part, index + 1 == watch)):
                grid.addWidget(widget, index + 1, place)
        grid.setRowStretch(len(rows) + 1, 1)
        grid.setColumnStretch(0, 1)
        page = QWidget()
        page.setLayout(grid)
        if old := self._area.takeWidget():
            old.deleteLater()
        self._area.setWidget(page)

    def _line(self, index: int, part: Row, watched: bool) -> list[QWidget]:
        session, main = self.session, part.players[0]
        watcher = QRadioButton(part.name[:32].replace("&", "&&"))
        watcher.setChecked(watched)
        watcher.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        watcher.clicked.connect(
            lambda: attempt(session, lambda: session.set("ensemble.watch", index + 1))
        )
        chooser = Chooser(f"The instrument of {part.name}.", lambda name: self._recast(index, name))
        names = dict.fromkeys([*INSTRUMENTS, "natural-trumpet", main])
        chooser.offer([*((Path(name).stem, name) for name in names), ("Open…", _OPEN)], main)
        self.watchers.append(watcher)
        self.choosers.append(chooser)
        others = sorted({Path(name).stem for name in part.players if name != main})
        count = theme.label(
            f"{len(part.players)}{' with ' * bool(others)}{', '.join(others)}", "dim"
        )
        volume, pan = (
            self._number(index, part, "volume", -100, 24, 1),
            self._number(index, part, "pan", -1, 1, 0.1),
        )
        return [watcher, chooser, count, volume, pan]

    def _number(
        self, index: int, part: Row, field: str, low: float, high: float, step: float
    ) -> QWidget:
        box = QDoubleSpinBox(minimum=low, maximum=high, singleStep=step, value=getattr(part, field))
        box.setAccessibleName(f"The {field} of {part.name}")
        box.editingFinished.connect(lambda: self._change(index, **{field: box.value()}))
        return box

    def _recast(self, index: int, name: str) -> None:
        if name := ask_to_open(self, "Presets", ".toml") if name == _OPEN else name:
            part = recast(rows_of(self.session.rack.preset.settings)[index], name)
            self._change(index, players=part.players, volume=part.volume)
        self._shown = None

    def _change(self, index: int, **fields: object) -> None:
        rows = rows_of(self.session.rack.preset.settings)
        if index < len(rows) and (part := rows[index]._replace(**fields)) != rows[index]:  # type: ignore[arg-type]
            rows[index] = part
            attempt(self.session, lambda: self.session.set("ensemble.parts", rows))
