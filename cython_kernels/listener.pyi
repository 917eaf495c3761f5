from numpy.typing import ArrayLike

from embouchure.kernels.processor import Processor

class Listener(Processor):
    def __init__(
        self, partials: ArrayLike, trims: ArrayLike, yields: ArrayLike, skew: float
    ) -> None: ...
