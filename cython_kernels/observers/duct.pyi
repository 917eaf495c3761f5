import numpy as np
from numpy.typing import NDArray

from embouchure.kernels.processor import Processor

DUCT_CELLS: int
DUCT_SENSOR: int

class Duct(Processor):
    def snapshots(self, count: int, stride: int) -> NDArray[np.float64]: ...
