"""Works the window's controls as a user would."""

from PySide6.QtCore import QPoint, Qt

LEFT = Qt.MouseButton.LeftButton


def pick(chooser, value):
    chooser.setCurrentIndex(chooser.findData(value))
    chooser.activated.emit(chooser.currentIndex())


def drag(qtbot, control, share):
    slider = control.slider
    handle = QPoint(
        round(6 + (slider.width() - 12) * slider.value() / slider.maximum()), slider.height() // 2
    )
    target = QPoint(round(6 + (slider.width() - 12) * share), handle.y())
    qtbot.mousePress(slider, LEFT, pos=handle)
    qtbot.mouseMove(slider, target)
    qtbot.mouseRelease(slider, LEFT, pos=target)


def wait_for(qtbot, condition):
    qtbot.waitUntil(lambda: bool(condition()), timeout=15_000)


def choose(menu, text):
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if text in action.text()).trigger()
