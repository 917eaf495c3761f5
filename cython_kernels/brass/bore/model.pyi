from collections.abc import Sequence

from embouchure.kernels.processor import Processor

class RealBore(Processor):
    def __init__(self, modes: Sequence[Sequence[float]]) -> None: ...

class RealBoreObserver(RealBore): ...
