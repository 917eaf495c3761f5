from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embouchure.kernels.processor import Processor

KINDS: dict[str, int]

class Predictor(Processor):
    def __init__(
        self,
        kind: int,
        cells: Sequence[Sequence[float]] = (),
        creep: Sequence[Sequence[float]] = (),
    ) -> None: ...
    def predict(
        self,
        drives: ArrayLike,
        measured: ArrayLike,
        steps: int,
        spreads: ArrayLike,
        corrected: int,
        early: Sequence[float],
    ) -> NDArray[np.float64]: ...
