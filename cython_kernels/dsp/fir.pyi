from numpy.typing import ArrayLike

from embouchure.kernels.processor import Processor

class Fir(Processor):
    def __init__(self, taps: ArrayLike) -> None: ...
