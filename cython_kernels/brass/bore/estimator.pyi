from embouchure.kernels.processor import Processor

FILTER_HOP: int
FILTER_TUNINGS: int
LONGEST_WINDOW: int
LONGEST_PAST: int

class BoreEstimator(Processor):
    def __init__(self, design: object, quiet: float) -> None: ...
