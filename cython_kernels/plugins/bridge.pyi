from embouchure.kernels.plugins.guest import Server, Shared
from embouchure.kernels.processor import Processor

MOST_LEAD: int

class Bridge(Processor):
    def connect(
        self,
        shared: Shared,
        server: Server | None,
        inputs: int,
        outputs: int,
        meters: int,
        controls: list[tuple[str, float, bool]],
    ) -> None: ...
    def pace(self, lead: int, latency: int, patience: float) -> None: ...
