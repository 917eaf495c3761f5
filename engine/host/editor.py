"""Changes to a live rack's settings, inserts and MIDI assignments."""

from embouchure.host.engine import Engine
from embouchure.preset_library import changed, parameter_of, with_insert
from embouchure.rack import editing
from embouchure.rack.preset import Preset


class Editor:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._bay = engine.bay

    @property
    def _preset(self) -> Preset:
        return self._bay.rack.preset

    def set(self, key: str, value: object) -> Preset | None:
        """Change a setting in the running rack; or return the preset, if it needs a new rack."""
        with self._engine.lock:
            bay, rate = self._bay, self._engine.rate
            parameter = parameter_of(self._preset, key, rate)
            preset = changed(self._preset, key, value, rate)
            if parameter.applies == "rebuild":
                return preset
            if parameter.applies == "wiring":
                bay.rewire(preset)
                bay.replan()
            else:
                bay.rack.preset = preset
                for change in bay.rack.changes(key, parameter.check(value)):
                    bay.post(change)
            return None

    def assign(self, key: str, controller: int | None, span: tuple[float, float] | None) -> None:
        with self._engine.lock:
            parameter = parameter_of(self._preset, key, self._engine.rate)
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
            self._bay.edit_inserts(editing.moving(self._preset, name, index, place), moved=name)

    def bypass_insert(self, name: str, bypass: bool) -> None:
        with self._engine.lock:
            self._bay.edit_inserts(editing.bypassing(self._preset, name, bypass))
