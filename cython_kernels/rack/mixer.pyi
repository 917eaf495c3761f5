from embouchure.kernels.processor import Processor

class Mixer(Processor):
    def __init__(self, channels: int) -> None: ...

class Constant(Processor):
    def __init__(self, value: float) -> None: ...
