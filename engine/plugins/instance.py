"""One loaded plugin, whatever its format, and the order in which it is started."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType

from embouchure.kernels.plugins.guest import Guest
from embouchure.plugins.description import Plugin


@dataclass(frozen=True)
class Setup:
    """What a plugin starts with. Each of the last four overrides those before it."""

    plugin: Plugin
    rate: float
    live: bool = False
    copies: int = 1  # a mono plugin runs once for each side
    preset: str = ""  # its key
    state: bytes = b""
    files: dict[str, str] = field(default_factory=dict)  # paths, by key
    values: dict[str, float] = field(default_factory=dict)  # by symbol


class Instance(ABC):
    """All its methods belong to one thread, the plugin's main one. `kernel` runs its sound."""

    kernel: Guest
    plugin: Plugin  # as it describes itself

    def start(self, setup: Setup) -> list[str]:
        """Returns what the plugin refused."""
        refused = []
        if setup.preset and not self.load_preset(setup.preset, bool(setup.state)):
            refused.append("its preset")
        if setup.state and not self.load_state(setup.state):
            refused.append("its saved state")
        places = {port.symbol: place for place, port in enumerate(self.plugin.controls)}
        self.set_values({places[k]: value for k, value in setup.values.items() if k in places})
        self.set_active(True)
        if setup.plugin.delays:
            self.kernel.rehearse(2)
        refused += self.settle(setup)
        self.idle()
        return refused

    def presets(self) -> dict[str, str]:
        """By name, the keys of those that only its code knows."""
        return {}

    @abstractmethod
    def load_preset(self, key: str, has_state: bool) -> bool:
        """With `has_state`, only what a saved state would not hold need be loaded."""

    @abstractmethod
    def load_state(self, state: bytes) -> bool: ...

    @abstractmethod
    def save_state(self) -> bytes:
        """It may be running meanwhile."""

    @abstractmethod
    def set_values(self, values: dict[int, float]) -> None:
        """By their places among the controls, before it is active."""

    @abstractmethod
    def values(self) -> list[float]: ...

    @abstractmethod
    def set_active(self, active: bool) -> None: ...

    def settle(self, setup: Setup) -> list[str]:
        """Load its files, and wait for whatever it loads meanwhile. Returns what it refused."""
        return []

    def idle(self) -> None:  # noqa: B027
        """Do what it has asked of its main thread."""

    @abstractmethod
    def close(self) -> None: ...


def format_module(kind: str) -> ModuleType:
    """It has `listed(source)`, and `load(setup)`, which gives an `Instance`."""
    return import_module(f"embouchure.plugins.{kind}")
