"""The ready experiments of the window, which are data in guided.toml."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import resources

from embouchure.preset_library import load_preset
from embouchure.rack.preset import Preset


@dataclass(frozen=True)
class Guided:
    """`look` says what to look at in the tab called `view`. `taps` are for the Signals tab."""

    title: str
    look: str
    base: str
    view: str
    settings: Mapping[str, object] = field(default_factory=dict)
    taps: tuple[str, ...] = ()
    seconds: float = 0

    @property
    def preset(self) -> Preset:
        return load_preset(self.base, self.settings)


def guided_experiments() -> dict[str, Guided]:
    text = resources.files(__package__).joinpath("guided.toml").read_text(encoding="utf-8")
    return {name: Guided(**table) for name, table in tomllib.loads(text).items()}
