from embouchure.kernels.processor import Processor

class PitchTracker(Processor):
    def __init__(self, low: float, high: float) -> None: ...
