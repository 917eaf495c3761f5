"""What an exported plugin tells its host: its names and its controls."""

import hashlib
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

from embouchure import __version__
from embouchure.kernels.processor import Processor
from embouchure.preset_library import value_of
from embouchure.rack.contract import GLIDES, Parameter
from embouchure.rack.wiring import Rack

# Hosts show the first few, so these come first.
_FIRST = (
    "output.volume voice.mute room.mix player.life player.vibrato player.flutter player.growl "
    "voice.travel speaker.drive circuit.drive"
)
# Those of the drone and of the window's keys, neither of which a plugin has.
_LEFT_OUT = ("player.drone", "brass.omega", "brass.alpha", "brass.mouth_pressure", "output.ceiling")
_LOWEST_ID = 1 << 16  # VST 3 takes the lower ones for MIDI


@dataclass(frozen=True)
class Control:
    key: str
    name: str
    unit: str
    low: float
    high: float
    value: float
    by_ratio: bool
    steps: int
    labels: tuple[str, ...]
    is_switch: bool
    glide: int
    targets: tuple[tuple[Processor, str], ...]

    @property
    def symbol(self) -> str:
        return re.sub(
            r"\W", lambda m: "_" if m[0] in ".-" else f"_{ord(m[0]):x}", self.key, flags=re.ASCII
        )

    @property
    def id(self) -> int:
        """It outlasts a change in the controls' order, and so does a DAW's automation."""
        return _LOWEST_ID + zlib.crc32(self.key.encode()) % (1 << 30)


@dataclass(frozen=True)
class Description:
    name: str
    is_instrument: bool
    controls: tuple[Control, ...]
    version: str = __version__

    @property
    def slug(self) -> str:
        return slug_of(self.name)

    @property
    def id(self) -> str:
        return f"urn:embouchure:{self.slug}"

    @property
    def class_id(self) -> str:
        return hashlib.sha256(self.id.encode()).hexdigest()[:32].upper()


def slug_of(name: str) -> str:
    """A name for files and for hosts. A DAW's project finds the plugin again by this."""
    words = re.findall(r"[a-z0-9]+", name.lower())
    is_plain = re.fullmatch(r"[A-Za-z0-9]+([ -][A-Za-z0-9]+)*", name) and len(name) <= 60
    mark = [] if is_plain else [hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]]
    return "-".join(["-".join(words)[:60], *mark]).strip("-")


def controls_of(racks: Sequence[Rack], playing: set[Processor]) -> tuple[Control, ...]:
    """Every live setting that reaches one of these kernels."""
    controls = []
    for key, declared in racks[0].parameters.items():
        parameter = replace(declared, key=key)
        if parameter.applies != "live" or parameter.parse or key in _LEFT_OUT:
            continue
        value = value_of(racks[0].preset, parameter)
        changes = [change for rack in racks for change in rack.changes(key, value)]
        if targets := tuple((kernel, name) for kernel, name, *_ in changes if kernel in playing):
            controls.append(_control(parameter, parameter.encode(value), targets))
    first = {key: place for place, key in enumerate(_FIRST.split())}
    controls.sort(key=lambda control: first.get(control.key, len(first)))
    names = [control.name for control in controls]
    return tuple(
        replace(c, name=f"{c.name} ({c.key.split('.')[-2]})") if names.count(c.name) > 1 else c
        for c in controls
        if c.high > c.low
    )


def _control(p: Parameter, value: float, targets: tuple[tuple[Processor, str], ...]) -> Control:
    labels = ("off", "on") if p.is_switch else p.choices
    low, high = (0, len(labels) - 1) if labels else (min(p.span[0], value), max(p.span[1], value))
    steps = round(high - low) if labels or p.whole else 0
    by_ratio = p.log and low > 0 and not steps
    scale = (low, high, value, by_ratio, steps, labels)
    return Control(p.key, p.label, p.unit, *scale, p.is_switch, GLIDES.index(p.glide), targets)
