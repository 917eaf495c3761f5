from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embouchure.kernels.phs.system import Circuit

_Array: TypeAlias = NDArray[np.floating[Any]]
# The filtered and the smoothed means, the drawn pairs of states, the log-likelihood, and the
# number of steps at which the cloud collapsed.
_Result: TypeAlias = tuple[_Array, _Array, _Array, float, int]

def bootstrap(
    circuit: Circuit,
    starts: ArrayLike,
    inputs: ArrayLike,
    outputs: ArrayLike,
    sensor_noise: float,
    lag: int,
    seed: int,
) -> tuple[_Array, _Array, _Array, float, int, _Array]: ...
