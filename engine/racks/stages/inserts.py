"""Inserts: LV2 plugins, users' processors and a few of our own, each behind a wet/dry fader."""

from embouchure.catalogue import insert_type
from embouchure.errors import EmbouchureError, InputError, warn
from embouchure.rack.contract import ProcessorType, Value
from embouchure.rack.preset import Insert
from embouchure.rack.wiring import Rack, Signal, hidden


def fader_name(insert: Insert) -> str:
    return f"inserts.{insert.name} fader"


def run_inserts(rack: Rack, place: str, signals: list[Signal]) -> list[Signal]:
    """Pass one or two channels through the preset's inserts for this place."""
    for insert in rack.preset.inserts:
        if insert.place == place:
            before = len(rack.stops)
            try:
                wet = _run(rack, insert, signals)
            except EmbouchureError as error:
                del rack.stops[before:]
                rack.missing[insert.name] = str(error)
                if not rack.spare:
                    warn(f"The insert {insert.name} is left out, and stays in the preset. {error}")
                continue
            # In a running rack a new insert starts dry, and is then faded in.
            dry = insert.bypass or bool(rack.spare)
            signals = rack.mix(fader_name(insert), wet, signals, (not dry, dry))
    return signals


def _run(rack: Rack, insert: Insert, signals: list[Signal]) -> list[Signal]:
    name = f"inserts.{insert.name}"
    known = rack.spare.get(name)
    kind = known.kind if known else insert_type(insert.plugin, rack.routing.rate)
    settings = {} if known else _settings(insert, kind)

    def add(suffix: str, inputs: list[Signal]) -> list[Signal]:
        unit = rack.add(
            kind,
            dict(zip(kind.ports, inputs, strict=True)),
            name=name + suffix,
            shown=hidden if suffix else lambda tap: f"{insert.name}.{tap}",
            settings=settings,
            prefix=f"{name}.",
            start={"running live": rack.routing.live},
        )
        rack.parameters |= {unit.key(parameter): parameter for parameter in kind.parameters}
        return unit.signals[: kind.outputs]

    if kind.inputs == 1 and kind.outputs == 1 and len(signals) == 2:
        return add("", signals[:1]) + add(" right", signals[1:])
    if kind.inputs == 1 and len(signals) == 2:
        wet = add("", rack.mix(f"{name} in", signals[:1], signals[1:], (0.5, 0.5)))
    else:
        wet = add("", [signals[0], signals[-1]][: kind.inputs])
    if len(wet) > len(signals):
        wet = rack.mix(f"{name} out", wet[:1], wet[1:], (0.5, 0.5))
    wet = [wet[0], wet[-1]][: len(signals)]
    # An instrument has no input, and joins the sound instead of replacing it.
    return wet if kind.inputs else rack.mix(f"{name} sum", wet, signals, (1, 1))


def _settings(insert: Insert, kind: ProcessorType) -> dict[str, Value]:
    """A preset outlives versions of a plugin and changes of rate, so a misfit only warns."""
    by_name = {parameter.name: parameter for parameter in kind.parameters}
    settings = {}
    for name, value in insert.values.items():
        if name not in by_name:
            warn(f"The insert {insert.name} has no control {name}; it is ignored.")
            continue
        try:
            settings[by_name[name].key] = by_name[name].check(value)
        except InputError as error:
            warn(f"The insert {insert.name}: {error} Its default is used.")
    return settings


def pressure_through_inserts(rack: Rack, pressure: Signal, full_scale: float) -> Signal:
    """The input's inserts take samples, and a synthetic sensor gives pascals."""
    if not any(insert.place == "input" for insert in rack.preset.inserts):
        return pressure
    (shaped,) = run_inserts(rack, "input", [rack.scale("to samples", pressure, 1 / full_scale)])
    return rack.scale("to pascals", shaped, full_scale)
