"""A preset as data: its settings, its inserts and its MIDI assignments."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from embouchure.rack.contract import Settings, Value

PLACES = ("input", "output")


@dataclass(frozen=True)
class Insert:
    """A plugin or processor in the rack. Its controls have the keys `inserts.NAME.CONTROL`."""

    name: str
    plugin: str
    place: str = "output"
    bypass: bool = False
    values: Mapping[str, Value] = field(default_factory=dict)
    preset: str = ""  # one of the plugin's own
    files: Mapping[str, str] = field(default_factory=dict)
    state: str = ""  # what the plugin itself saved, compressed and in base 64


@dataclass(frozen=True)
class Assignment:
    """A MIDI controller that moves a setting from `low` to `high`."""

    controller: int
    key: str
    low: float
    high: float


@dataclass(frozen=True)
class Preset:
    """Everything that a rack is made from. `load_preset` makes one, and checks it."""

    name: str
    description: str
    rack: str
    settings: Settings
    inserts: tuple[Insert, ...] = ()
    assignments: tuple[Assignment, ...] = ()
    # For an ensemble, the settings of the instruments that it names.
    instruments: Mapping[str, Settings] = field(default_factory=dict, repr=False, compare=False)
