"""The sliders on the right: the main ones, or any section's."""

from PySide6.QtWidgets import QFrame

from embouchure.brass.bore.parameters import is_real_bore
from embouchure.gui.controls import ControlList
from embouchure.gui.parts import Chooser, attempt, button, column
from embouchure.host.session import Session
from embouchure.rack.contract import Parameter
from embouchure.racks import RACKS

_MAIN = {
    "brass": (
        "observer.chi observer.noise brass.mouth_pressure speaker.drive output.volume "
        "observer.alpha_error observer.omega_error observer.pressure_error observer.kind "
        "observer.compare voice.mute room.mix speaker.bypass"
    ),
    "loudspeaker": (
        "signal.wave signal.frequency signal.level speaker.drive output.volume speaker.heating "
        "cone.observer cone.current_noise speaker.box_volume compensator.enabled compensator.limit "
        "speaker.bypass"
    ),
}
_TITLES = {
    "brass": "Lips and pipe",
    "speaker": "Loudspeaker",
    "cone": "Cone observer",
    "pod": "POD",
    "rc": "RC",
    "rlc": "RLC",
}


class SettingsPanel(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.setFixedWidth(262)
        self.list = ControlList(session)
        self.sections = Chooser("Which settings are shown.", self.choose)
        self._session = session
        self._section = ""
        self.use_chi = button(
            "Use χ: switch to the paper's observer",
            "The Kalman observer chooses its own gain, so it has no χ.",
            lambda: attempt(session, lambda: session.set("observer.kind", "neutral")),
        )
        self.setLayout(column(self.sections, self.use_chi, self.list, margin=8))

    def choose(self, section: str) -> None:
        self._section = section
        self.refresh()

    def refresh(self) -> None:
        rack = self._session.rack.preset.rack
        declared = {parameter.key: parameter for parameter in RACKS[rack].parameters}
        main = _MAIN.get(rack, "").split()
        if is_real_bore(self._session.rack.settings) and rack == "brass":
            main.insert(0, "input.sensor")
        sections: dict[str, list[Parameter]] = {"": [declared[key] for key in main]}
        for key, parameter in declared.items():
            sections.setdefault(key.partition(".")[0], []).append(parameter)
        if not sections[""]:
            sections[""] = [
                p
                for p in declared.values()
                if p.key.partition(".")[0] not in ("input", "rc", "duffing")
            ]
        self._section = self._section if self._section in sections else ""
        titles = [
            (_TITLES.get(name, name.capitalize() or "Main settings"), name) for name in sections
        ]
        self.sections.offer(titles, self._section)
        self.list.show_parameters(sections[self._section])
        self.list.refresh()
        chi, settings = self.list.controls.get("observer.chi"), self._session.rack.settings
        self.use_chi.setVisible(
            bool(chi and not chi.isEnabled() and settings["input.sensor"] == "room")
        )
