from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embouchure.kernels.phs.system import Circuit

_Array: TypeAlias = NDArray[np.floating[Any]]

def kalman(
    circuit: Circuit,
    start: ArrayLike,
    spread: ArrayLike,
    inputs: ArrayLike,
    outputs: ArrayLike,
    sensor_noise: ArrayLike,
    input_noise: ArrayLike,
    smooth: bool,
) -> tuple[_Array, _Array, _Array, _Array, _Array, _Array]: ...
