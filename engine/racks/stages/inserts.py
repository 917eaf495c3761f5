"""Inserts: plugins, users' processors and a few of our own, each behind a fader that bypasses it."""

from embouchure.catalogue import insert_type, is_plugin
from embouchure.errors import EmbouchureError, warn
from embouchure.kernels.rack.fader import Fader
from embouchure.kernels.rack.mixer import Constant
from embouchure.plugins.hosted import PluginFailure
from embouchure.plugins.parameters import ABSENT, LATENCY
from embouchure.rack.contract import ProcessorType, Settings, Tap
from embouchure.rack.insert_parameters import bypass_of
from embouchure.rack.preset import Insert
from embouchure.rack.wiring import Rack, Signal, Unit, hidden
from embouchure.racks.stages.plugins import checked_values, started_plugin

_LATENCY_ROOM = 8192  # frames by which a plugin's latency may grow and still be matched


def fader_name(insert: Insert) -> str:
    return f"inserts.{insert.name} fader"


def run_inserts(rack: Rack, place: str, signals: list[Signal]) -> list[Signal]:
    """Pass one or two channels through the preset's inserts for this place."""
    for insert in rack.preset.inserts:
        if insert.place == place:
            before = len(rack.stops)
            try:
                signals = _faded(rack, insert, *_run(rack, insert, signals), signals)
            except EmbouchureError as error:
                if isinstance(error, PluginFailure) and not rack.routing.live:
                    raise
                del rack.stops[before:]
                rack.missing[insert.name] = str(error)
                if not rack.spare:
                    warn(f"The insert {insert.name} is left out, and stays in the preset. {error}")
    return signals


def _run(rack: Rack, insert: Insert, signals: list[Signal]) -> tuple[Unit, list[Signal]]:
    name = f"inserts.{insert.name}"
    settings: Settings
    if known := rack.spare.get(name):
        kind, settings = known.kind, {}
    elif is_plugin(insert.plugin):
        kind, settings = started_plugin(insert, rack.routing, len(signals))
    else:
        kind = insert_type(insert.plugin, rack.routing.rate)
        settings = checked_values(insert, kind)

    def add(suffix: str, inputs: list[Signal]) -> list[Signal]:
        unit = rack.add(
            kind,
            dict(zip(kind.ports, inputs, strict=True)),
            name=name + suffix,
            shown=lambda tap: None if suffix or tap.startswith("host ") else f"{insert.name}.{tap}",
            settings=settings,
            prefix=f"{name}.",
            start={"player.channel": rack.settings["player.channel"]},
        )
        rack.parameters |= {unit.key(parameter): parameter for parameter in kind.parameters}
        return unit.signals[: kind.outputs]

    if kind.inputs == 1 and kind.outputs == 1 and len(signals) == 2:
        wet = add("", signals[:1]) + add(" right", signals[1:])
    elif kind.inputs == 1 and len(signals) == 2:
        wet = add("", rack.mix(f"{name} in", signals[:1], signals[1:], (0.5, 0.5)))
    else:
        wet = add("", [signals[0], signals[-1]][: kind.inputs])
    if len(wet) > len(signals):
        wet = rack.mix(f"{name} out", wet[:1], wet[1:], (0.5, 0.5))
    return rack.units[name], [wet[0], wet[-1]][: len(signals)]


def _faded(
    rack: Rack, insert: Insert, unit: Unit, wet: list[Signal], dry: list[Signal]
) -> list[Signal]:
    """An instrument has no input, and joins the sound instead of replacing it."""
    name, channels, latency = fader_name(insert), range(len(dry)), unit.kernel.latency
    told: list[Signal] = [None, None]
    if hosted := is_plugin(insert.plugin):
        told = [unit[LATENCY], unit[ABSENT]]
    elif latency:
        steady = ProcessorType("constant", "", lambda *_: Constant(latency), (), (Tap("value"),), 0)
        told[0] = rack.add(steady, name=f"{name} latency", shown=hidden)["value"]
    longest, joins = latency + hosted * _LATENCY_ROOM, not unit.kind.inputs
    bypass = bypass_of(unit.kind)
    ports = [f"{group} {channel}" for group in ("wet", "dry") for channel in channels]
    kind = ProcessorType(
        f"fader of {len(dry)}",
        "",
        lambda *_: Fader(len(channels), joins, min(longest, 1 << 20)),
        (bypass,),
        tuple(Tap(f"sound {channel}") for channel in channels),
        input_names=(*ports, "latency", "absent"),
    )
    inputs = dict(zip(kind.ports, [*wet, *dry, *told], strict=True))
    # In a running rack a new insert starts dry, and is then faded in.
    start = {"bypass": insert.bypass or bool(rack.spare)}
    fader = rack.add(
        kind, inputs, name=name, shown=hidden, settings={}, prefix=unit.prefix, start=start
    )
    rack.parameters[fader.key(bypass)] = bypass
    return fader.signals


def pressure_through_inserts(rack: Rack, pressure: Signal, full_scale: float) -> Signal:
    """The input's inserts take samples, and a synthetic sensor gives pascals."""
    if not any(insert.place == "input" for insert in rack.preset.inserts):
        return pressure
    (shaped,) = run_inserts(rack, "input", [rack.scale("to samples", pressure, 1 / full_scale)])
    return rack.scale("to pascals", shaped, full_scale)
