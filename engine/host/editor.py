"""Changes to a live rack's settings, inserts and MIDI assignments."""

from dataclasses import replace

from embouchure.errors import EmbouchureError
from embouchure.host.engine import Engine
from embouchure.preset_library import changed, parameter_of, with_insert
from embouchure.rack import editing
from embouchure.rack.contract import Parameter
from embouchure.rack.insert_parameters import Trigger
from embouchure.rack.preset import Preset
from embouchure.racks.stages.plugins import with_states


class Editor:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._bay = engine.bay

    @property
    def _preset(self) -> Preset:
        return self._bay.rack.preset

    def _parameter(self, key: str) -> Parameter:
        """As the rack runs it, so that a turn of a knob does not read an insert's files again."""
        if running := self._bay.rack.parameters.get(key):
            return replace(running, key=key)
        return parameter_of(self._preset, key, self._engine.rate)

    def set(self, key: str, value: object) -> Preset | None:
        """Change a setting in the running rack; or return the preset, if it needs a new rack."""
        with self._engine.lock:
            bay, parameter = self._bay, self._parameter(key)
            # A plugin that is started again must not lose what it has learnt.
            now = self._preset if parameter.applies == "live" else with_states(bay.rack)
            preset = changed(now, parameter, value)
            if parameter.applies == "rebuild":
                return preset
            if parameter.applies == "wiring" and key.startswith("inserts."):
                bay.edit_inserts(preset, renewed=key.split(".")[1])
            elif parameter.applies == "wiring":
                bay.rewire(preset)
                bay.replan()
            else:
                bay.rack.preset = self._preset if isinstance(parameter, Trigger) else preset
                for change in bay.rack.changes(key, parameter.check(value)):
                    bay.post(change)
            return None

    def assign(self, key: str, controller: int | None, span: tuple[float, float] | None) -> None:
        with self._engine.lock:
            parameter = self._parameter(key)
            self._bay.rack.preset = editing.assigning(self._preset, parameter, controller, span)

    def add_insert(self, plugin: str, place: str) -> str:
        with self._engine.lock:
            self._bay.edit_inserts(with_insert(self._preset, plugin, place))
            return self._preset.inserts[-1].name

    def remove_insert(self, name: str) -> None:
        with self._engine.lock:
            self._bay.edit_inserts(editing.removing(self._preset, name))

    def move_insert(self, name: str, index: int, place: str | None) -> None:
        with self._engine.lock:
            moved = editing.moving(with_states(self._bay.rack), name, index, place)
            self._bay.edit_inserts(moved, moved=name)

    def restart_insert(self, name: str) -> None:
        with self._engine.lock:
            editing.find_insert(self._preset, name)
            self._bay.edit_inserts(with_states(self._bay.rack), renewed=name)
            if name in self._bay.rack.missing:
                raise EmbouchureError(self._bay.rack.missing[name])
            self._engine.notices.append(f"The insert {name} has been started again.")

    def bypass_insert(self, name: str, bypass: bool) -> None:
        with self._engine.lock:
            self._bay.edit_inserts(editing.bypassing(self._preset, name, bypass))
