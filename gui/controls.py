"""Controls made from the declarations of parameters."""

from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QContextMenuEvent, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QInputDialog,
    QLineEdit,
    QMenu,
    QScrollArea,
    QSlider,
    QWidget,
)

from embouchure.errors import InputError
from embouchure.gui import theme
from embouchure.gui.parts import Chooser, ask_to_open, attempt, button, column, row
from embouchure.host.relevance import why_idle
from embouchure.host.session import Session
from embouchure.preset_library import value_of
from embouchure.rack.contract import Parameter
from embouchure.rack.insert_parameters import FileChoice, Trigger

STEPS = 1000


def _typed(text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{text!r} is not a number.") from None


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the wheel scrolls the panel, and must not change what it passes over


class Control(QWidget):
    """One setting. Its context menu has MIDI learn."""

    def __init__(self, session: Session, parameter: Parameter) -> None:
        super().__init__()
        self.parameter = parameter
        self._session = session
        self._learning_after: int | None = None
        self._shown: object = None
        self._title = theme.label(parameter.label)
        self._title.setMinimumWidth(1)
        self._mark = theme.label(style="heading")
        self._idle: str | None = None
        self._display: Callable[[object], object]
        if isinstance(parameter, Trigger):
            self.button = button(parameter.label.replace("&", "&&"), "", lambda: self._set(True))
            self._display = lambda _: None
            self.setLayout(row(self.button, None, self._mark))
        elif isinstance(parameter, FileChoice):
            self.button = button("", "", self._ask_file)
            self._display = lambda path: self.button.setText(
                Path(str(path)).name.replace("&", "&&") or "Choose…"
            )
            self.setLayout(row(self._title, None, self.button))
        elif parameter.is_switch:
            self.switch = QCheckBox(parameter.label.replace("&", "&&"))
            self.switch.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            self.switch.clicked.connect(lambda: self._set(self.switch.isChecked()))
            self._display = lambda value: self.switch.setChecked(bool(value))
            self.setLayout(row(self.switch, None, self._mark))
        elif parameter.choices:
            self.chooser = Chooser("", self._set, 9)
            options = [(choice, choice) for choice in parameter.choices]
            self._display = lambda value: self.chooser.offer(options, parameter.choice(value))
            self.setLayout(row(self._title, None, self._mark, self.chooser))
        else:
            self._make_slider()
        for part in self.findChildren(QWidget):
            part.setAccessibleName(f"{parameter.label} {parameter.unit}".strip())
        self.refresh()

    def refresh(self) -> None:
        """Follow changes from elsewhere, and take the controller that is being learnt."""
        session, key = self._session, self.parameter.key
        count, controller = session.performer.last_controller
        if self._learning_after is not None and count > self._learning_after:
            self._learning_after = None
            attempt(session, lambda: session.assign(key, controller))
        assigned = [f"CC{a.controller}" for a in session.rack.preset.assignments if a.key == key]
        self._mark.setText("move one" if self._learning_after is not None else "".join(assigned))
        if (idle := why_idle(session.rack, key)) != self._idle:
            self._idle = idle
            self.setEnabled(not idle)
            usual = f"{self.parameter.help} ({key}; right-click for MIDI learn)"
            theme.explain(self, f"No effect now. {idle}" if idle else usual)
        value = value_of(session.rack.preset, self.parameter)
        if value != self._shown:
            self._shown = value
            self._display(value)

    def learn(self) -> None:
        self._learning_after = self._session.performer.last_controller[0]
        self._session.notices.append(f"Move the MIDI controller for {self.parameter.label}.")

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu, key = QMenu(self), self.parameter.key
        menu.addAction("Reset to the default", lambda: self._set(self.parameter.default))
        if self.parameter.applies == "live":
            menu.addAction("MIDI learn", self.learn)
        for assignment in self._session.rack.preset.assignments:
            if assignment.key == key:
                if self.parameter.is_number:
                    menu.addAction("MIDI range…", self._ask_range)
                menu.addAction("Forget the controller", lambda: self._session.assign(key, None))
        menu.exec(event.globalPos())

    def _make_slider(self) -> None:
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(STEPS)
        self.slider.setPageStep(STEPS // 20)
        self.slider.setSingleStep(STEPS // 200)
        # A setting that rebuilds the rack waits for the slider to be let go.
        self.slider.setTracking(self.parameter.applies == "live")
        self.slider.valueChanged.connect(self._slid)
        self.entry = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight)
        self.entry.setFixedWidth(66)
        self.entry.editingFinished.connect(self._entered)
        unit = theme.label(self.parameter.unit.replace("semitones", "st"), "dim")
        unit.setFixedWidth(36)
        self._display = self._display_number
        layout = column(row(self._title, None, self._mark, self.entry, unit), self.slider)
        layout.setSpacing(1)
        self.setLayout(layout)

    def _display_number(self, value: object) -> None:
        if isinstance(value, int | float):
            self.entry.setText(f"{value:.5g}")
            if not self.slider.isSliderDown():
                with QSignalBlocker(self.slider):
                    self.slider.setValue(round(STEPS * self.parameter.share(value)))

    def _slid(self, position: int) -> None:
        value = self.parameter.at(position / STEPS)
        rounded = float(f"{value:.3g}") if isinstance(value, float) else value
        inside = isinstance(rounded, float) and self.parameter.low <= rounded <= self.parameter.high
        self._set(rounded if inside else value)

    def _entered(self) -> None:
        if self.entry.isModified():
            self.entry.setModified(False)
            attempt(self._session, lambda: self._set(_typed(self.entry.text())))
            self._shown = None
            self.refresh()
        if self.entry.hasFocus():  # by Enter, after which the letters play again
            self.slider.setFocus()

    def _set(self, value: object) -> None:
        if not attempt(self._session, lambda: self._session.set(self.parameter.key, value)):
            self._shown = None
        self.refresh()

    def _ask_file(self) -> None:
        if path := ask_to_open(self, self.parameter.label, ""):
            self._set(path)

    def _ask_range(self) -> None:
        key = self.parameter.key
        old = next(a for a in self._session.rack.preset.assignments if a.key == key)
        text, accepted = QInputDialog.getText(
            self, "MIDI range", "The values at 0 and at 127:", text=f"{old.low:g} {old.high:g}"
        )

        def assign() -> None:
            ends = [_typed(word) for word in text.replace(", ", " ").split()]
            if len(ends) != 2:
                raise InputError("A range is two numbers, with a space between them.")
            self._session.assign(key, old.controller, (ends[0], ends[1]))

        if accepted:
            attempt(self._session, assign)


class ControlList(QScrollArea):
    def __init__(self, session: Session) -> None:
        super().__init__(widgetResizable=True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.controls: dict[str, Control] = {}
        self._session = session

    def show_parameters(self, parameters: Iterable[Parameter]) -> None:
        """Call it before `refresh`, so that no control outlives its setting."""
        wanted = [parameter for parameter in parameters if not parameter.parse]
        if wanted != [control.parameter for control in self.controls.values()]:
            self.controls = {p.key: Control(self._session, p) for p in wanted}
            page = QWidget()
            layout = column(*self.controls.values(), None)
            layout.setContentsMargins(0, 0, 4, 0)
            page.setLayout(layout)
            if old := self.takeWidget():
                old.deleteLater()
            self.setWidget(page)

    def refresh(self) -> None:
        for control in self.controls.values():
            control.refresh()
