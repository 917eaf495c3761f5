from embouchure.kernels.processor import Processor

MAX_DEGREES: int

class SlidingMode(Processor):
    def __init__(self, step: object) -> None: ...
