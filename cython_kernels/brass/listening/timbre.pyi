from numpy.typing import ArrayLike

from embouchure.kernels.processor import Processor

HARMONIC_COUNT: int
TOP_HERTZ: int
FLOOR_DB: int

class Timbre(Processor):
    def __init__(
        self, fingerings: ArrayLike, trims: ArrayLike, timbres: ArrayLike, window: float
    ) -> None: ...
