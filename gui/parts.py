"""Small pieces that the window's panels share."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QComboBox, QFileDialog, QLayout, QPushButton, QWidget

from embouchure.errors import EmbouchureError
from embouchure.gui import theme
from embouchure.host.session import Session


def attempt(session: Session, action: Callable[[], object]) -> bool:
    """Do what the user asked for. If that fails, the window says why."""
    try:
        action()
    except EmbouchureError as error:
        session.notices.append(str(error))
        return False
    return True


def button(
    text: str, tip: str, action: Callable[[], object], checkable: bool = False
) -> QPushButton:
    made = QPushButton(text)
    made.setAccessibleName(text if any(map(str.isalpha, text)) else tip)
    made.setCheckable(checkable)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: action())
    theme.explain(made, tip)
    return made


def _box(
    direction: QBoxLayout.Direction, *items: QWidget | QLayout | None, margin: int = 0
) -> QBoxLayout:
    """None is a stretch."""
    box = QBoxLayout(direction)
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(6)
    for item in items:
        if item is None:
            box.addStretch()
        elif isinstance(item, QLayout):
            box.addLayout(item)
        else:
            box.addWidget(item)
    return box


row = partial(_box, QBoxLayout.Direction.LeftToRight)
column = partial(_box, QBoxLayout.Direction.TopToBottom)


class Chooser(QComboBox):
    """Offers (text, value) pairs, and calls back with the value that the user picks."""

    def __init__(self, tip: str, chosen: Callable[[str], object], letters: int = 10) -> None:
        super().__init__()
        self._offered: list[tuple[str, str]] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(letters)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.activated.connect(lambda index: chosen(self.itemData(index)))
        theme.explain(self, tip)
        self.setAccessibleName(tip)

    def offer(self, options: Sequence[tuple[str, str]], current: str) -> None:
        if self.view().isVisible():
            return
        if list(options) != self._offered:
            self._offered = list(options)
            self.clear()
            for text, value in options:
                self.addItem(text, value)
            self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        self.setCurrentIndex(self.findData(current))


def ask_to_open(parent: QWidget, title: str, *suffixes: str) -> str:
    kinds = f"{title} ({' '.join(f'*{suffix}' for suffix in suffixes)});;All files (*)"
    return QFileDialog.getOpenFileName(parent, title, "", kinds)[0]


def ask_to_save(parent: QWidget, title: str, name: str, *suffixes: str) -> Path | None:
    """The dialog adds the suffix itself, so that its question about replacing covers the real name."""
    dialog = QFileDialog(parent, title, name, " ".join(f"*{suffix}" for suffix in suffixes))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffixes[0])
    return Path(dialog.selectedFiles()[0]) if dialog.exec() else None
