"""What is known of a plugin, in any format, without running it."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

FORMATS = ("lv2", "clap", "vst3")
_NUMBER = re.compile(r"\s*([-+]?[\d.]+\s*)?$")


@dataclass(frozen=True)
class Port:
    """`kind` is "audio", "control", "cv", "atom" or "unknown"."""

    symbol: str
    name: str
    kind: str
    is_input: bool
    hints: list[str] = field(default_factory=list)
    low: float = 0
    high: float = 1
    default: float = 0
    unit: str = ""
    labels: list[tuple[float, str]] = field(default_factory=list)
    size: int = 0

    @property
    def is_channel(self) -> bool:
        return self.kind == "audio" and "side chain" not in self.hints

    def default_at(self, rate: float) -> float:
        # Some plugins give the default of a port that scales with the rate in hertz, wrongly.
        return self.default * (rate if "rate" in self.hints and self.default <= self.high else 1)

    def stepped(self, labels: list[tuple[float, str]]) -> "Port":
        """As a switch, a list or a whole number, by what the plugin shows for each of its steps."""
        words = {label.lower() for _, label in labels if not _NUMBER.match(label)}
        if (self.low, self.high) == (0, 1) and len(labels) <= 2 and words <= {"off", "on"}:
            return replace(self, hints=["toggled"])
        if words or not all(float(value).is_integer() for value, _ in labels):
            return replace(self, hints=["enumeration"], labels=labels)
        return replace(self, hints=["integer"])


class StoredPorts(Sequence[Port]):
    """Ports as text, which is read on first use: a listing would read thousands and show none."""

    def __init__(self, text: str) -> None:
        self._text = text

    @staticmethod
    def text_of(ports: Sequence[Port]) -> str:
        return json.dumps([list(vars(port).values()) for port in ports], separators=(",", ":"))

    @cached_property
    def _ports(self) -> list[Port]:
        return [Port(*fields) for fields in json.loads(self._text)]

    def __getitem__(self, index: Any) -> Any:
        return self._ports[index]

    def __len__(self) -> int:
        return len(self._ports)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._ports == list(other)


@dataclass(frozen=True)
class Plugin:
    """`kind` is its format, or "processor" for one of ours or a user's, whose `uri` is its name."""

    uri: str
    name: str
    usable: bool
    reason: str = ""
    kind: str = "lv2"
    category: str = ""
    ports: Sequence[Port] = field(default_factory=list, repr=False)
    path: str = field(default="", repr=False)  # of its bundle
    key: str = field(default="", repr=False)  # by which its library knows it
    vendor: str = field(default="", repr=False)
    files: dict[str, str] = field(default_factory=dict, repr=False)  # keys of those that it takes
    presets: dict[str, str] = field(default_factory=dict, repr=False)  # keys, by name
    delays: bool = field(default=False, repr=False)  # it may report a latency only once it has run

    @property
    def format(self) -> str:
        return self.kind

    @property
    def controls(self) -> list[Port]:
        return [port for port in self.ports if port.kind == "control" and port.is_input]

    @property
    def meters(self) -> list[Port]:
        return [port for port in self.ports if port.kind == "control" and not port.is_input]

    def channels(self, is_input: bool) -> list[Port]:
        return [port for port in self.ports if port.is_channel and port.is_input == is_input][:2]

    def matches(self, search: str) -> bool:
        text = f"{self.name} {self.uri} {self.category} {self.kind}".casefold()
        return all(word in text for word in search.casefold().split())


class Symbols:
    """Makes names for presets' keys out of the titles that plugins show."""

    def __init__(self, *taken: str) -> None:
        self._taken = {"bypass", "preset", *taken}

    def __call__(self, title: str) -> str:
        stem = symbol = re.sub(r"\W+", "_", title.lower(), flags=re.ASCII).strip("_") or "control"
        number = 1
        while symbol in self._taken:
            number += 1
            symbol = f"{stem}_{number}"
        self._taken.add(symbol)
        return symbol


def audio_ports(buses: list[tuple[int, bool]], is_input: bool, symbols: Symbols) -> list[Port]:
    """For buses of (so many channels, whether they are heard)."""
    title = "In" if is_input else "Out"
    return [
        Port(symbols(title), title, "audio", is_input, [] if heard else ["side chain"])
        for channels, heard in buses
        for _ in range(channels)
    ]


def named(items: list[tuple[str, str]], reserved: tuple[str, ...] = ("none",)) -> dict[str, str]:
    """Keys by their names, of which no two differ only in case."""
    found: dict[str, str] = {}
    taken = set(reserved)
    for title, key in items:
        name = stem = title.strip() or "Unnamed"
        number = 1
        while name.lower() in taken:
            number += 1
            name = f"{stem} ({number})"
        taken.add(name.lower())
        found[name] = key
    return found
