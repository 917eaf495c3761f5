"""What an LV2 plugin's data files say about it."""

import math
import re

from embouchure.plugins.description import Plugin, Port, Symbols, named
from embouchure.plugins.lilv import World

CORE = "http://lv2plug.in/ns/lv2core#"
EXT = "http://lv2plug.in/ns/ext/"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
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
    "trigger": f"{EXT}port-props#trigger",
    "enumeration": f"{CORE}enumeration",
    "side chain": f"{CORE}isSideChain",
}
_DESIGNATIONS = {
    f"{CORE}latency": "latency",
    f"{CORE}freeWheeling": "offline",
    f"{EXT}time#beatsPerMinute": "tempo",
}
_EVENTS = {
    "midi": f"{EXT}midi#MidiEvent",
    "time": f"{EXT}time#Position",
    "patch": f"{EXT}patch#Message",
}
_UNITS = {"db": "dB", "hz": "Hz", "khz": "kHz", "ms": "ms", "s": "s", "pc": "%", "cent": "cents"}


def describe(world: World, uri: str) -> Plugin:
    plugin = world.plugins[uri]
    name = world.text(world.plugin_get_name(plugin), free=True) or uri
    category = world.text(world.plugin_class_get_label(world.plugin_get_class(plugin)))
    ports = [
        _port(world, plugin, world.plugin_get_port_by_index(plugin, index))
        for index in range(world.plugin_get_num_ports(plugin))
    ]
    symbols = Symbols(*(port.symbol for port in ports))
    writable = sorted(
        world.texts(world.plugin_get_value(plugin, world.node(f"{EXT}patch#writable")))
    )
    paths = [key for key in writable if world.value(key, f"{RDFS}range") == f"{EXT}atom#Path"]
    return Plugin(
        uri,
        name,
        True,
        category=category.removesuffix("Plugin").strip(),
        ports=ports,
        files={symbols(re.split("[#/:]", key)[-1]): key for key in paths},
        delays=any("latency" in port.hints for port in ports),
    )


def required_features(world: World, uri: str) -> list[str]:
    return world.texts(world.plugin_get_required_features(world.plugins[uri]))


def lv2_presets(world: World, uri: str) -> dict[str, str]:
    """Their URIs, by name."""

    def label(preset: str) -> str:
        if not world.value(preset, f"{RDFS}label"):
            world.world_load_resource(world.handle, world.node(preset))
        return world.value(preset, f"{RDFS}label") or re.split("[#/:]", preset)[-1]

    related = world.plugin_get_related(world.plugins[uri], world.node(f"{EXT}presets#Preset"))
    return named(sorted((label(preset), preset) for preset in world.texts(related)))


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
    hints += [h for uri, h in _DESIGNATIONS.items() if value(f"{CORE}designation") == uri]
    hints += [
        h for h, uri in _EVENTS.items() if world.port_supports_event(plugin, port, world.node(uri))
    ]
    group = value(f"{EXT}port-groups#group")
    if ":" in group and world.value(group, f"{EXT}port-groups#sideChainOf"):
        hints.append("side chain")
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
        labels,
        max(ATOM_BYTES, int(min(number(f"{EXT}resize-port#minimumSize", 0), 1 << 26))),
    )
