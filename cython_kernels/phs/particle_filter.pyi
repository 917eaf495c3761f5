from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embouchure.kernels.phs.system import Circuit

_Array: TypeAlias = NDArray[np.floating[Any]]
# The filtered and the smoothed means, the drawn pairs of states, and the log-likelihood.
_Result: TypeAlias = tuple[_Array, _Array, _Array, float]

def bootstrap(
    circuit: Circuit,
    starts: ArrayLike,
    inputs: ArrayLike,
    outputs: ArrayLike,
    sensor_noise: float,
    lag: int,
    seed: int,
) -> _Result: ...
