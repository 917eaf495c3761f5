import numpy as np
from numpy.typing import NDArray

from embouchure.kernels.processor import Processor

class LinearSystem(Processor):
    def __init__(
        self,
        a: NDArray[np.float64],
        b: NDArray[np.float64],
        c: NDArray[np.float64] | None = None,
        observer: bool = False,
    ) -> None: ...
