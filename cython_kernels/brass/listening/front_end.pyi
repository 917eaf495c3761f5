from numpy.typing import ArrayLike

from embouchure.kernels.processor import Processor

ALIGNED_HARMONICS: int

class FrontEnd(Processor):
    def __init__(
        self,
        fingerings: ArrayLike,
        trims: ArrayLike,
        yields: ArrayLike,
        sizes: ArrayLike,
        phases: ArrayLike,
        direct: bool,
    ) -> None: ...
