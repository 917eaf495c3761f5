"""The plugins of a rack: starting one as its insert says, and asking them how they are."""

from dataclasses import replace
from pathlib import Path

from embouchure.catalogue import find_plugin, insert_type
from embouchure.errors import InputError, warn
from embouchure.plugins.hosted import Hosted, PluginFailure, decoded
from embouchure.plugins.instance import Setup
from embouchure.plugins.parameters import presets_of, processor_type
from embouchure.rack.contract import ProcessorType, Value
from embouchure.rack.insert_parameters import FileChoice, PresetChoice, Trigger
from embouchure.rack.preset import Insert, Preset
from embouchure.rack.wiring import Rack, Routing


def checked_values(insert: Insert, kind: ProcessorType) -> dict[str, Value]:
    """A preset outlives versions of a plugin and changes of rate, so a misfit only warns."""
    controls = {p.name: p for p in kind.parameters if not isinstance(p, FileChoice | PresetChoice)}
    settings = {}
    for name, value in insert.values.items():
        if name not in controls:
            warn(f"The insert {insert.name} has no control {name}; it is ignored.")
            continue
        try:
            settings[controls[name].key] = controls[name].check(value)
        except InputError as error:
            warn(f"The insert {insert.name}: {error} Its default is used.")
    return settings


def started_plugin(
    insert: Insert, routing: Routing, channels: int
) -> tuple[ProcessorType, dict[str, Value]]:
    """A kind whose one kernel already runs, and its settings."""
    plugin, usual = find_plugin(insert.plugin), insert_type(insert.plugin, routing.rate)
    settings = checked_values(insert, usual)
    held = [p for p in usual.parameters if p.key in settings and not isinstance(p, Trigger)]
    copies = channels if usual.inputs == usual.outputs == 1 else 1
    values = {p.name: p.encode(settings[p.key]) for p in held}
    setup = _stored(insert, Setup(plugin, routing.rate, routing.live, copies, values=values))
    tell = routing.tell

    def lost(cause: str) -> None:
        if tell:
            tell(f"{_failure(insert, plugin.name, cause)} The sound goes on without it.")

    kernel = Hosted(setup, routing.isolated, routing.block, lost)
    for what in kernel.refused:
        warn(f"The insert {insert.name} refused {what}.")
    defaults = {name: value for name, value in kernel.values.items() if name not in values}
    return processor_type(plugin, routing.rate, lambda *_: kernel, copies, defaults), settings


def _stored(insert: Insert, setup: Setup) -> Setup:
    plugin, start = setup.plugin, f"The insert {insert.name}"
    presets = {name.lower(): key for name, key in presets_of(plugin).items() if insert.preset}
    if insert.preset.lower() not in ("", "none", *presets):
        warn(f"{start} has no preset {insert.preset!r}; it is ignored.")
    files = {}
    for name, path in insert.files.items():
        if name not in plugin.files:
            warn(f"{start} takes no file called {name}; it is ignored.")
        elif not Path(path).is_file():
            warn(f"{start} plays without its file {path}, which is missing.")
        else:
            files[plugin.files[name]] = str(Path(path).resolve())
    try:
        state = decoded(insert.state)
    except ValueError:
        warn(f"{start} has a damaged state; it is ignored.")
        state = b""
    return replace(setup, preset=presets.get(insert.preset.lower(), ""), state=state, files=files)


def _failure(insert: Insert, name: str, cause: str) -> str:
    return f"The insert {insert.name}, which is {name} ({insert.plugin}), has stopped: {cause}."


def hosted_plugins(rack: Rack) -> dict[str, Hosted]:
    """By their inserts' names."""
    units = ((i.name, rack.units.get(f"inserts.{i.name}")) for i in rack.preset.inserts)
    return {name: unit.kernel for name, unit in units if unit and isinstance(unit.kernel, Hosted)}


def failures(rack: Rack) -> dict[str, str]:
    """What became of the plugins that have stopped, by their inserts' names."""
    hosted = hosted_plugins(rack)
    return {
        insert.name: _failure(insert, kernel.plugin.name, kernel.failure)
        for insert in rack.preset.inserts
        if (kernel := hosted.get(insert.name)) and kernel.failure
    }


def check_plugins(rack: Rack) -> None:
    for message in failures(rack).values():
        raise PluginFailure(message)


def with_states(rack: Rack) -> Preset:
    """Its preset, with the state that each plugin has now, or the last that is known."""
    states = {name: kernel.saved_state() for name, kernel in hosted_plugins(rack).items()}
    inserts = (
        insert if (state := states.get(insert.name)) is None else replace(insert, state=state)
        for insert in rack.preset.inserts
    )
    return replace(rack.preset, inserts=tuple(inserts)) if states else rack.preset


def close_plugins(rack: Rack) -> None:
    """Once the rack stands still for good."""
    for kernel in hosted_plugins(rack).values():
        kernel.close()
