from collections.abc import Sequence
from typing import TypeAlias

from embouchure.kernels.processor import Processor

_Signal: TypeAlias = tuple[Processor, int] | None
_Message: TypeAlias = tuple[int, int, int]
_Change: TypeAlias = tuple[Processor, str, float] | tuple[Processor, str, float, int]
_Action: TypeAlias = _Change | _Message | tuple[Processor, _Message]

class Score:
    def __init__(
        self,
        timed_actions: list[tuple[int, _Action]],
        loop: int = 0,
        tempi: Sequence[Sequence[float]] = (),
    ) -> None: ...
    @property
    def position(self) -> int: ...

class Plan:
    def __init__(
        self,
        stops: Sequence[tuple[Processor, Sequence[_Signal]]],
        left: _Signal,
        right: _Signal,
        score: Score | None = None,
        timed: bool = False,
    ) -> None: ...
    @property
    def spent(self) -> list[int]: ...
