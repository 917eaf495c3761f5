"""The choosers along the top: preset, source, output and MIDI."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from embouchure.files.settings import UserSettings, save_settings
from embouchure.gui import theme
from embouchure.gui.documents import PRESETS, SOUNDS, Documents
from embouchure.gui.parts import Chooser, attempt, row
from embouchure.host.devices import NONE, audio_devices
from embouchure.host.engine import MICROPHONE, SYNTH
from embouchure.host.session import Session
from embouchure.preset_library import preset_names

# Values that no name can equal.
OPEN, SAVE, RESCAN, OWN = "\0open", "\0save", "\0rescan", "\0own"


class Toolbar(QWidget):
    def __init__(self, session: Session, settings: UserSettings, documents: Documents) -> None:
        super().__init__()
        self._documents = documents
        self._session = session
        self._settings = settings
        self._presets = preset_names()
        self._devices = audio_devices()
        self._listed_for = session.engine.driver
        self.preset = Chooser("The instrument or the rack.", self.choose_preset, 9)
        self.source = Chooser("What the observer listens to.", self.choose_source, 12)
        self.device = Chooser("Where the sound goes.", self.choose_device, 9)
        self.midi = Chooser(
            "Which MIDI port plays.", lambda port: session.set_midi(port or None), 9
        )
        layout = row()
        for name, chooser in (
            ("Preset", self.preset),
            ("Source", self.source),
            ("Output", self.device),
            ("MIDI", self.midi),
        ):
            chooser.setAccessibleName(name)
            layout.addWidget(theme.label(name, "dim"))
            layout.addWidget(chooser, 1)
        self.setLayout(layout)

    def refresh(self) -> None:
        session = self._session
        name, wanted, choice = (
            session.rack.preset.name,
            session.engine.wanted,
            session.engine.driver.choice,
        )
        outage = session.engine.outage
        if not outage and self._listed_for is not session.engine.driver:
            # A device that has come back may have another name, and others with it.
            self._devices, self._listed_for = audio_devices(), session.engine.driver
        own = [] if name in self._presets else [(name, OWN)]
        files = [("Open…", OPEN), ("Save as…", SAVE)]
        if wanted.input != SYNTH:
            files.insert(0, (f"auto: {name}" if session.auto else "auto", "auto"))
        self.preset.offer(
            [*((p, p) for p in self._presets), *own, *files],
            "auto" if session.auto else OWN if own else name,
        )
        inputs = [
            (f"Microphone: {d.name}", f"{MICROPHONE}:{d.name}") for d in self._devices if d.inputs
        ]
        sources = [("Synthetic", SYNTH), *(inputs or [("Microphone", f"{MICROPHONE}:")])]
        source = (outage.choice if outage and wanted.input == MICROPHONE else choice).source
        current = f"{MICROPHONE}:{source.name}" if source else wanted.input
        if wanted.input not in (SYNTH, MICROPHONE):
            sources.append((Path(wanted.input).name, wanted.input))
        self.source.offer([*sources, ("Audio file…", OPEN)], current)
        outputs = [(device.name, device.name) for device in self._devices if device.outputs]
        self.device.offer(
            [*outputs, ("None", NONE), ("Look again", RESCAN)],
            choice.target.name if choice.target else NONE,
        )
        midi = session.performer.midi
        ports = dict.fromkeys([*midi.available, *filter(None, [midi.wanted])] if midi else [])
        everything = "No MIDI system" if midi and midi.problem else "All ports"
        self.midi.offer(
            [(everything, ""), *((port, port) for port in ports), ("None", NONE)],
            (midi.wanted or "") if midi else NONE,
        )

    def choose_preset(self, value: str) -> None:
        if value == SAVE:
            self._documents.save()
        elif value == OPEN:
            self._documents.ask("Presets", *PRESETS)
        elif value != OWN:
            self._documents.load(value)

    def choose_source(self, value: str) -> None:
        session = self._session
        if value.startswith(f"{MICROPHONE}:"):
            device = value.partition(":")[2] or None
            attempt(session, lambda: session.connect(input=MICROPHONE, input_device=device))
        elif value == OPEN:
            self._documents.ask("Audio files", *SOUNDS)
        else:
            attempt(session, lambda: session.connect(input=value))

    def choose_device(self, value: str) -> None:
        session = self._session
        if value == RESCAN:
            attempt(session, lambda: session.connect(rescan=True))
            self._devices = audio_devices()
        elif attempt(session, lambda: session.connect(device=value)) and value != NONE:
            self._settings.device = value
            save_settings(self._settings)
