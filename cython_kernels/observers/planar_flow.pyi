from embouchure.kernels.processor import Processor

class PlanarFlow(Processor):
    def __init__(self, field: object, x1: float, x2: float) -> None: ...
