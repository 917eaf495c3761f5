from typing import Any

import numpy as np
from numpy.typing import NDArray

from embouchure.kernels.processor import Processor

class LinearSystem(Processor):
    def __init__(
        self,
        a: NDArray[np.floating[Any]],
        b: NDArray[np.floating[Any]],
        c: NDArray[np.floating[Any]] | None = None,
        states: int = 0,
        observer: bool = False,
    ) -> None: ...
