from collections.abc import Callable

from embouchure.kernels.plugins.guest import Guest

class ClapGuest(Guest):
    def __init__(
        self,
        plugin: int,
        rate: float,
        inputs: list[tuple[int, bool]],
        outputs: list[tuple[int, bool]],
        controls: list[tuple[int, int]],
        meters: list[tuple[int, int]],
        dialects: int,
    ) -> None: ...
    def with_values(
        self, values: dict[int, float], flush: Callable[[int, int], object]
    ) -> None: ...
    def stop_processing(self) -> None: ...
