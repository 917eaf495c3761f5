from collections.abc import Sequence

from embouchure.kernels.processor import Processor

class ConeParticles(Processor):
    def __init__(self, particles: int, cells: Sequence[Sequence[float]] = ()) -> None: ...
