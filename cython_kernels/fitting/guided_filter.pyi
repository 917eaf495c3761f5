from numpy.typing import ArrayLike

from embouchure.kernels.fitting.prediction import Predictor
from embouchure.kernels.phs.particle_filter import _Result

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
