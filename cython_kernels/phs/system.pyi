from collections.abc import Sequence

from numpy.typing import ArrayLike

from embouchure.kernels.processor import Processor

MAX_PARTS: int

class Circuit(Processor):
    def __init__(
        self,
        storages: Sequence[tuple[int, float, float, Sequence[object]]],
        dissipations: Sequence[tuple[int, float, float, Sequence[object]]],
        structure: ArrayLike,
        modulations: Sequence[tuple[int, int, int, float, float]],
        start: ArrayLike,
        listened: ArrayLike,
        steady: ArrayLike,
        damped: bool,
        efforts: bool,
    ) -> None: ...
    @property
    def energy(self) -> float: ...
