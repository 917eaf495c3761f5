from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embouchure.kernels.network import Circuit
from embouchure.kernels.prediction import Predictor

# The filtered and the smoothed means, the drawn pairs of states, and the log-likelihood.
_Array: TypeAlias = NDArray[np.floating[Any]]
_Result: TypeAlias = tuple[
    NDArray[np.floating[Any]], NDArray[np.floating[Any]], NDArray[np.floating[Any]], float
]

def bootstrap(
    circuit: Circuit,
    starts: ArrayLike,
    inputs: ArrayLike,
    outputs: ArrayLike,
    sensor_noise: float,
    lag: int,
    seed: int,
) -> _Result: ...
def guided(
    plant: Predictor,
    starts: ArrayLike,
    drives: ArrayLike,
    measured: ArrayLike,
    steps: int,
    lag: int,
    draws: int,
    seed: int,
) -> _Result: ...
