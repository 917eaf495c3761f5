"""Colours and style. The traces are from Okabe and Ito's palette, which survives colour blindness."""

import html
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QLabel, QListWidgetItem, QWidget

Named = TypeVar("Named", bound=QWidget)
BACK, PANEL, RAISED, LINE = "#14161a", "#1c1f25", "#2a2e36", "#3a3f4a"
TEXT, DIM, BRASS = "#e4e6ea", "#99a0ad", "#d9b25f"
TRUTH, ESTIMATE, THIRD, FOURTH, NOISE, ALARM = (
    "#56b4e9",
    "#e69f00",
    "#2fc59a",
    "#cc79a7",
    "#5b626e",
    "#f0703c",
)
# A truth is a broad dark band and its estimate a thin bright line, which no colour vision confuses.
TRUTH_BAND, ESTIMATE_LINE = "#2a74a8", "#ffc94d"

_STYLE = f"""
QWidget {{ font-size: 12px; }}
QToolTip {{ color: {TEXT}; background: {RAISED}; border: 1px solid {LINE}; padding: 4px; }}
QFrame#panel {{ background: {PANEL}; border-radius: 6px; }}
QLabel#brand {{ color: {BRASS}; font-size: 17px; font-weight: 600; }}
QLabel#heading {{ color: {BRASS}; font-weight: 600; }}
QLabel#dim {{ color: {DIM}; }}
QLabel#large {{ font-size: 22px; font-weight: 600; }}
QLabel#alarm {{ color: {ALARM}; font-weight: 600; }}
QLabel#banner {{ background: #3b3220; color: #f3dca6; border-radius: 4px; padding: 4px 8px; }}
QPushButton, QToolButton {{
    background: {RAISED}; border: 1px solid {LINE}; border-radius: 4px; padding: 4px 9px;
}}
QPushButton:hover, QToolButton:hover,
QPushButton:focus, QToolButton:focus, QLineEdit:focus {{ border-color: {BRASS}; }}
QPushButton:pressed, QPushButton:checked {{ background: {BRASS}; color: {BACK}; }}
QPushButton:disabled {{ color: {NOISE}; }}
QPushButton#record:checked {{ background: {ALARM}; }}
QToolButton::menu-indicator {{ image: none; }}
QLineEdit {{ background: {BACK}; border: 1px solid {LINE}; border-radius: 3px; padding: 0 3px; }}
QTabWidget::pane {{ border: 0; background: {PANEL}; border-radius: 6px; }}
QTabBar::tab {{ padding: 6px 13px; color: {DIM}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {TEXT}; border-bottom-color: {BRASS}; }}
QSlider::groove:horizontal {{ height: 4px; background: {LINE}; border-radius: 2px; }}
QSlider::sub-page:horizontal {{ background: #8a7440; border-radius: 2px; }}
QSlider::handle:horizontal {{ background: {BRASS}; width: 12px; margin: -4px 0; border-radius: 6px; }}
QSlider::handle:horizontal:focus {{ background: {TEXT}; }}
QSlider::handle:horizontal:disabled, QSlider::sub-page:horizontal:disabled {{ background: {LINE}; }}
QLabel:disabled, QCheckBox:disabled, QLineEdit:disabled, QComboBox:disabled {{ color: {NOISE}; }}
QMenuBar {{ background: {BACK}; }}
QMenu::item:disabled {{ color: {NOISE}; }}
QScrollArea, QScrollArea > QWidget > QWidget {{ border: 0; background: transparent; }}
QListWidget {{ border: 1px solid {LINE}; border-radius: 4px; }}
QListWidget::item:selected {{ background: {LINE}; color: {BRASS}; }}
QCheckBox::indicator, QListWidget::indicator {{
    width: 11px; height: 11px; border: 1px solid {DIM}; border-radius: 3px;
}}
QRadioButton::indicator {{ width: 11px; height: 11px; border: 1px solid {DIM}; border-radius: 6px; }}
QCheckBox::indicator:checked, QListWidget::indicator:checked,
QRadioButton::indicator:checked {{ background: {BRASS}; }}
"""


def apply(application: QApplication) -> None:
    application.setStyle("Fusion")
    palette = QPalette(QColor(RAISED), QColor(BACK))
    role = QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText), TEXT),
        ((role.Base, role.HighlightedText), BACK),
        ((role.PlaceholderText,), DIM),
        ((role.Highlight,), BRASS),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)


def label(text: str = "", style: str = "", wrap: bool = False) -> QLabel:
    """Names come from files, ports and plugins, so no label reads markup."""
    made = QLabel(text, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
    made.setObjectName(style)
    return made


def explain(widget: QWidget | QListWidgetItem, text: str) -> None:
    widget.setToolTip(f"<p>{html.escape(text)}</p>" if text else "")
    if isinstance(widget, QWidget):
        widget.setAccessibleDescription(text)


def named(widget: Named, name: str) -> Named:
    """For a screen reader."""
    widget.setAccessibleName(name)
    return widget
