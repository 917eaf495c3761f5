from typing import Any

from embouchure.kernels.processor import Processor

MAP: int
UNMAP: int

def urid(uri: str) -> int: ...

class Lv2Plugin(Processor):
    @property
    def schedule(self) -> int: ...
    def connect(self, descriptor: int, plugin: int, ports: list[Any]) -> None: ...
    def stop(self) -> None: ...
