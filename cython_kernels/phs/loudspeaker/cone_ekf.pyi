from collections.abc import Sequence

from embouchure.kernels.processor import Processor

class ConeFilter(Processor):
    def __init__(
        self, cells: Sequence[Sequence[float]] = (), creep: Sequence[Sequence[float]] = ()
    ) -> None: ...
