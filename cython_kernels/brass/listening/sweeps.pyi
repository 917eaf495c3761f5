import numpy as np
from numpy.typing import NDArray

from embouchure.arrays import Array

def accumulate_scores(scores: NDArray[np.float32], price: float) -> NDArray[np.intp]: ...
def running_maximum(values: Array, first: int, last: int) -> Array: ...
