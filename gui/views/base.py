"""What every tab is."""

from PySide6.QtWidgets import QFrame, QGridLayout

from embouchure.gui.plots import Plot, Reach
from embouchure.host.analysis import Cycle
from embouchure.host.scope import Scope
from embouchure.host.session import Session


class View(QFrame):
    """Only the tab on show is called: `animate` for every frame, `refresh` a few times a second."""

    title = ""
    racks: tuple[str, ...] = ()  # those that have this tab; by default all

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.session = session
        self._span = Reach(2.0)

    def needs(self, scope: Scope) -> dict[str, object]:
        """Settings without which it would be empty. They last while it is on show."""
        return {}

    def animate(self, scope: Scope, cycle: Cycle | None) -> None:
        """`cycle` is that of the lips, or else of the cone."""

    def refresh(self, scope: Scope) -> None:
        """Text, and plots that move slowly."""

    def triggered(
        self, scope: Scope, cycle: Cycle | None, periods: float = 2.2
    ) -> tuple[float, int]:
        """How far back to start and how many samples to draw, so that a tone stands still."""
        span = self._span.follow(
            min(periods * 1e3 * cycle.period / scope.rate, 130) if cycle else 0
        )
        frames = round(span * scope.rate / 1e3)
        return (cycle.back(frames) if cycle else frames), frames


def grid(plots: list[Plot], columns: int) -> QGridLayout:
    layout = QGridLayout()
    layout.setSpacing(2)
    for index, plot in enumerate(plots):
        layout.addWidget(plot.widget, index // columns, index % columns)
        layout.setRowStretch(index // columns, 1)
        layout.setColumnStretch(index % columns, 1)
    return layout
