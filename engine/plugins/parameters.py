"""A plugin's controls, presets and files, declared as any processor's parameters are."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

from embouchure.kernels.processor import Processor
from embouchure.plugins import lilv
from embouchure.plugins.description import Plugin, Port, named
from embouchure.plugins.folders import vst3_preset_files
from embouchure.plugins.lv2_description import lv2_presets
from embouchure.rack.contract import Parameter, ProcessorType, Settings, Tap
from embouchure.rack.insert_parameters import Enumeration, FileChoice, PresetChoice, Trigger

LATENCY, ABSENT = "host latency", "host absent"  # the last two taps, which no symbol can be


def processor_type(
    plugin: Plugin,
    rate: float,
    build: Callable[[Settings, float], Processor],
    copies: int = 1,
    defaults: Mapping[str, float] | None = None,
) -> ProcessorType:
    """`defaults` are the values of controls that a preset or a state has moved."""
    sounded = plugin.channels(False)
    taps = [Tap(port.symbol, port.unit, port.name) for port in sounded + plugin.meters]
    taps[1:1] = [Tap("host right")] * (copies - 1)
    parameters = [_parameter(p, rate, (defaults or {}).get(p.symbol)) for p in plugin.controls]
    for name in plugin.files:
        title = name.replace("_", " ").capitalize()
        parameters.append(FileChoice(name, title, "", "A file that it loads.", applies="wiring"))
    if presets := presets_of(plugin):
        name = "preset" if all(p.key != "preset" for p in parameters) else "insert_preset"
        help = "One of its own presets. Choosing one resets its controls."
        choices = ("none", *presets)
        parameters.insert(
            0, PresetChoice(name, "Preset", "none", help, choices=choices, applies="wiring")
        )
    return ProcessorType(
        plugin.uri,
        plugin.name,
        build,
        tuple(parameters),
        (*taps, Tap(LATENCY), Tap(ABSENT)),
        copies * len(plugin.channels(True)),
        copies * len(sounded),
    )


def presets_of(plugin: Plugin) -> dict[str, str]:
    """Their keys, by name. Users' own lie outside the plugin's bundle, so its trial misses them."""
    if plugin.kind == "lv2":
        return _lv2_presets(lilv.world(), plugin.uri)
    files = vst3_preset_files(plugin.vendor, plugin.name) if plugin.kind == "vst3" else []
    return named([*plugin.presets.items(), *((path.stem, str(path)) for path in files)])


@lru_cache(maxsize=512)
def _lv2_presets(world: lilv.World, uri: str) -> dict[str, str]:
    with lilv.lock:
        return lv2_presets(world, uri)


def _parameter(port: Port, rate: float, moved: float | None) -> Parameter:
    labels = "; ".join(f"{value:g}: {label}" for value, label in port.labels)
    help = f"{port.name} ({labels})" if labels else port.name
    default = port.default_at(rate)
    if (
        moved is not None
        and math.isfinite(moved)
        and not math.isclose(moved, default, rel_tol=1e-6)
    ):
        default = moved
    if "trigger" in port.hints and ("toggled" in port.hints or (port.low, port.high) == (0, 1)):
        return Trigger(port.symbol, port.name, False, help, pressed=float(default <= 0))
    if "toggled" in port.hints:
        return Parameter(port.symbol, port.name, default > 0, help)
    scale = rate if "rate" in port.hints else 1
    low, high = min(port.low * scale, default), max(port.high * scale, default)
    if "enumeration" in port.hints and port.labels:
        choices = tuple(named([(label, "") for _, label in port.labels], ()))
        codes = tuple(value for value, _ in port.labels)
        low, high = min(low, *codes), max(high, *codes)
        return Enumeration(
            port.symbol, port.name, default, help, low=low, high=high, choices=choices, codes=codes
        )
    return Parameter(
        port.symbol,
        port.name,
        default,
        help,
        unit="Hz" if "rate" in port.hints else port.unit,
        low=low,
        high=high,
        log="log" in port.hints,
        whole="integer" in port.hints and default == int(default),
    )
