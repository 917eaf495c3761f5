from embouchure.kernels.processor import Processor

MAX_DEGREE: int

class RootTracker(Processor):
    def __init__(self, polynomial: object, f2: object, maps: object, weight: object) -> None: ...
