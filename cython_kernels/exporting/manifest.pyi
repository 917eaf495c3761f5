from embouchure.kernels.processor import Processor
from embouchure.kernels.rack.plan import Plan

IMAGES: int

class Description(Processor):
    def __init__(self, about: object, plan: Plan, kernels: list[str], inlet: Processor) -> None: ...

def regions(processor: Processor | Plan) -> list[tuple[int, bytes]]: ...
