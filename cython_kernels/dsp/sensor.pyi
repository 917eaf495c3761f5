from embouchure.kernels.processor import Processor

class Sensor(Processor):
    def __init__(self, name: str = "noise", stream: int = 0, base: float = 0) -> None: ...
