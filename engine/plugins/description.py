"""What a plugin's data files say about it."""

import math
from dataclasses import dataclass, field

from embouchure.plugins.lilv import World

CORE = "http://lv2plug.in/ns/lv2core#"
EXT = "http://lv2plug.in/ns/ext/"
ATOM_BYTES = 32768
_KINDS = {
    "audio": f"{CORE}AudioPort",
    "control": f"{CORE}ControlPort",
    "cv": f"{CORE}CVPort",
    "atom": f"{EXT}atom#AtomPort",
}
_HINTS = {
    "toggled": f"{CORE}toggled",
    "integer": f"{CORE}integer",
    "rate": f"{CORE}sampleRate",
    "latency": f"{CORE}reportsLatency",
    "optional": f"{CORE}connectionOptional",
    "log": f"{EXT}port-props#logarithmic",
}
_UNITS = {"db": "dB", "hz": "Hz", "khz": "kHz", "ms": "ms", "s": "s", "pc": "%", "cent": "cents"}


@dataclass(frozen=True)
class Port:
    symbol: str
    name: str
    kind: str
    is_input: bool
    hints: list[str]
    low: float
    high: float
    default: float
    unit: str
    labels: list[str]
    size: int


@dataclass(frozen=True)
class Plugin:
    """`kind` is "lv2", or "processor" for one of ours or a user's, whose `uri` is its name."""

    uri: str
    name: str
    usable: bool
    reason: str = ""
    kind: str = "lv2"
    category: str = ""
    ports: list[Port] = field(default_factory=list, repr=False)

    def matches(self, search: str) -> bool:
        text = f"{self.name} {self.uri} {self.category}".casefold()
        return all(word in text for word in search.casefold().split())


def describe(world: World, uri: str) -> Plugin:
    plugin = world.plugins[uri]
    name = world.text(world.plugin_get_name(plugin), free=True) or uri
    category = world.text(world.plugin_class_get_label(world.plugin_get_class(plugin)))
    ports = [
        _port(world, plugin, world.plugin_get_port_by_index(plugin, index))
        for index in range(world.plugin_get_num_ports(plugin))
    ]
    return Plugin(uri, name, True, category=category.removesuffix("Plugin").strip(), ports=ports)


def required_features(world: World, uri: str) -> list[str]:
    nodes = world.plugin_get_required_features(world.plugins[uri])
    features = [world.text(node) for node in world.items("nodes", nodes)]
    world.nodes_free(nodes)
    return features


def _port(world: World, plugin: int, port: int) -> Port:
    def value(predicate: str) -> str:
        return world.text(world.port_get(plugin, port, world.node(predicate)), free=True)

    def number(predicate: str, otherwise: float) -> float:
        try:
            found = float(value(predicate))
        except ValueError:
            return otherwise
        return found if math.isfinite(found) else otherwise

    kinds = (kind for kind, uri in _KINDS.items() if world.port_is_a(plugin, port, world.node(uri)))
    hints = [
        h for h, uri in _HINTS.items() if world.port_has_property(plugin, port, world.node(uri))
    ]
    if value(f"{CORE}designation") == f"{CORE}latency":
        hints.append("latency")
    if world.port_supports_event(plugin, port, world.node(f"{EXT}midi#MidiEvent")):
        hints.append("midi")
    points = world.port_get_scale_points(plugin, port)
    labels = sorted(
        (
            world.node_as_float(world.scale_point_get_value(p)),
            world.text(world.scale_point_get_label(p)),
        )
        for p in world.items("scale_points", points)
    )
    world.scale_points_free(points)
    low, high = sorted((number(f"{CORE}minimum", 0), number(f"{CORE}maximum", 1)))
    unit = value("http://lv2plug.in/ns/extensions/units#unit").rpartition("#")[2]
    symbol = world.text(world.port_get_symbol(plugin, port))
    return Port(
        symbol,
        world.text(world.port_get_name(plugin, port), free=True) or symbol,
        next(kinds, "unknown"),
        world.port_is_a(plugin, port, world.node(f"{CORE}InputPort")),
        hints,
        low,
        high,
        number(f"{CORE}default", min(max(0, low), high)),
        _UNITS.get(unit, ""),
        [f"{place:g}: {label}" for place, label in labels],
        max(ATOM_BYTES, int(min(number(f"{EXT}resize-port#minimumSize", 0), 1 << 26))),
    )
