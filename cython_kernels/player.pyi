from numpy.typing import ArrayLike

from embouchure.kernels.processor import Processor

BREATH_LEVELS: int

class Player(Processor):
    def __init__(self, partials: ArrayLike, trims: ArrayLike) -> None: ...
    def pressure_for(self, pitch: float, breath: float) -> float: ...
    def breath_for(self, pitch: float, pressure: float) -> float: ...
