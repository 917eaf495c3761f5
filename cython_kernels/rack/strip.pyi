from embouchure.kernels.processor import Processor

class Strip(Processor):
    def __init__(self, players: int, level: float, pan: float) -> None: ...
