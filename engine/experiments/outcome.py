"""What an experiment returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Result:
    """One figure. `value` is None for a time that never comes; `paper` if the paper gives none."""

    case: str
    metric: str
    value: float | None
    paper: float | None = None


@dataclass(frozen=True)
class Outcome:
    results: list[Result]
    draw: Callable[[Figure], None]
