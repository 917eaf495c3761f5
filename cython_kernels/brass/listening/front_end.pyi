from numpy.typing import ArrayLike

from embouchure.kernels.processor import Processor

class FrontEnd(Processor):
    def __init__(
        self,
        fingerings: ArrayLike,
        trims: ArrayLike,
        yields: ArrayLike,
        sizes: ArrayLike,
        direct: bool,
    ) -> None: ...
