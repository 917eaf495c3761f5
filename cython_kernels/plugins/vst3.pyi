from embouchure.kernels.plugins.guest import Guest

class Vst3Guest(Guest):
    def __init__(
        self,
        processor: int,
        rate: float,
        live: bool,
        inputs: list[tuple[int, bool]],
        outputs: list[tuple[int, bool]],
        controls: list[tuple[int, list[float]]],
        meters: list[tuple[int, list[float]]],
        controllers: dict[tuple[int, int], int],
    ) -> None: ...
    def flush(self, values: dict[int, float]) -> None: ...
    def normalised(self, control: int, value: float) -> float: ...
