from embouchure.kernels.processor import Processor

class Fader(Processor):
    def __init__(self, channels: int, joins: bool, longest: int) -> None: ...
