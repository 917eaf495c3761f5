"""The rack on a device: opening, switching and surviving sources and outputs."""

import threading
import time
from collections import deque
from dataclasses import dataclass, replace

from embouchure.errors import EmbouchureError, InputError
from embouchure.files.audio import AudioFile
from embouchure.host import devices, portaudio_library
from embouchure.host.devices import Choice, Driver
from embouchure.host.file_player import FilePlayer
from embouchure.host.outage import Outage
from embouchure.host.patchbay import FADE_SECONDS, Patchbay
from embouchure.kernels.rack.runner import Runner
from embouchure.rack.preset import Preset
from embouchure.rack.wiring import Routing
from embouchure.racks import build_rack
from embouchure.racks.kept_take import OWN_TAKE_ONLY
from embouchure.racks.stages.plugins import with_states
from embouchure.recordings.channels import input_mix

SYNTH, MICROPHONE = "synth", "mic"
_LONGEST_CALLBACK = 0.25  # s, after which a plugin is taken to have hung in it


@dataclass(frozen=True)
class Connections:
    """What the user asked for. Devices are kept by name, because their indices move."""

    input: str = SYNTH
    device: str | None = None
    input_device: str | None = None
    rate: int | None = None
    block: int | None = None
    monitor: bool | None = None  # by default a file is heard and a microphone is not
    resynth: bool = False
    loop: bool = True
    seed: int = 0
    in_process: bool = False  # plugins are not given a child process


class Engine:
    """Whoever uses it holds its `lock`. `notices` are messages for the user, oldest first."""

    def __init__(self, preset: Preset, wanted: Connections) -> None:
        self.lock = threading.RLock()
        self.notices: deque[str] = deque(maxlen=100)
        self.closed = False
        self.runner = Runner()
        self.wanted = wanted
        self.file_player: FilePlayer | None = None
        self._closed_xruns = 0
        self._closed_busy = 0.0
        self.outage: Outage | None = None  # the devices that the clock stands in for
        with portaudio_library.lock:
            self.driver = self._open(self._choose(wanted), wanted, preset)
        try:
            routing, self.file_player = self._route(preset, wanted, self.rate)
            self.bay = Patchbay(self.runner, preset, routing)
        except BaseException:
            self.close()
            raise

    @property
    def rate(self) -> int:
        return self.driver.choice.rate

    @property
    def xruns(self) -> int:
        return self._closed_xruns + self.driver.callback.xruns

    @property
    def busy_seconds(self) -> float:
        return self._closed_busy + self.driver.callback.busy_seconds

    def start(self) -> None:
        self.driver.start()
        self.bay.running = True

    def fade_out(self) -> None:
        self.bay.set_bound("limiter", "volume", -200)
        self.bay.wait(FADE_SECONDS)

    def halt(self) -> None:
        """From now on the rack stands still, whatever becomes of the device."""
        self.driver.callback.stop()
        self.bay.running = False
        deadline = time.monotonic() + _LONGEST_CALLBACK
        while self.driver.callback.in_progress and time.monotonic() < deadline:
            time.sleep(0.001)
        self.runner.flush()

    def close(self) -> None:
        self.closed = True
        self.driver.close()
        if self.file_player:
            self.file_player.close()

    def change(
        self, preset: Preset, wanted: Connections, rescan: bool = False, choose: bool = False
    ) -> None:
        """Move to another preset or other connections. If that fails, all stays as it was.

        Lost devices are still waited for, unless the user asks to `choose` others.
        """
        outage = self.outage
        if outage and not choose and (outage.choice.source or wanted.input != MICROPHONE):
            self._load(preset, wanted)  # the search for them rescans anyway
            return
        with portaudio_library.lock:
            self._move(preset, wanted, rescan)
            self.outage = None

    def _move(self, preset: Preset, wanted: Connections, rescan: bool) -> None:
        before = with_states(self.bay.rack)
        choice = self._choose(wanted)
        channel = (
            choice.source and before.settings["input.channel"] != preset.settings["input.channel"]
        )
        same = (choice.source, choice.target, choice.rate) == (
            self.driver.choice.source,
            self.driver.choice.target,
            self.rate,
        )
        if same and wanted.block == self.wanted.block and not (channel or rescan):
            self._load(preset, wanted)
            return
        was_running, silence = self.bay.running, self.driver.choice.silence
        self.fade_out()
        self._retire_driver()
        try:
            if rescan:
                portaudio_library.rescan()
            # Chosen again, because only now can the card that played be asked for its rates.
            self.driver = self._open(self._choose(wanted), wanted, preset)
            self._load(preset, wanted)
        except EmbouchureError as error:
            self._retire_driver()
            if self.outage:
                self._stand_in(silence)
                self._load(before, self.wanted)
            else:
                self._recover(before, str(error))
            raise
        finally:
            if was_running:
                self._start_or_fall_back()

    def _start_or_fall_back(self) -> None:
        try:
            self.start()
        except EmbouchureError as error:
            self.fall_back(str(error))
            raise

    def fall_back(self, cause: str) -> None:
        """The device is gone: go on by the clock."""
        self._retire_driver()
        self._use_clock(with_states(self.bay.rack), cause)
        self.start()

    def await_devices(self, cause: str) -> None:
        """The same, but the rack and the connections stay as they are, ready for `resume`."""
        outage = Outage(self.driver.choice, self.driver.others)
        self._retire_driver()
        self._stand_in(cause)
        self.start()
        self.outage = outage

    def reopen(self, choice: Choice) -> Driver:
        channel = self.bay.rack.settings["input.channel"]
        return Driver(self.runner, choice, self.wanted.block, channel)

    def resume(self, driver: Driver) -> None:
        """Go back to the devices of the outage. If that fails, the clock goes on."""
        preset, routing = with_states(self.bay.rack), self.bay.rack.routing
        choice, cause = driver.choice, self.driver.choice.silence
        self._retire_driver()
        self.driver = driver
        # A name or an index may have changed, and a rate that was asked for may be gone.
        wanted = self.wanted
        if wanted.device and choice.target:
            wanted = replace(wanted, device=choice.target.name)
        if wanted.input_device and choice.source:
            wanted = replace(wanted, input_device=choice.source.name)
        if wanted.rate != choice.rate:
            wanted = replace(wanted, rate=None)
        try:
            if (routing.rate, routing.block) != (choice.rate, driver.block):
                self._load(preset, wanted)
            self.start()
        except EmbouchureError:
            self._retire_driver()
            self._stand_in(cause)
            self.start()
            raise
        self.wanted, self.outage = wanted, None

    def follow_block(self) -> None:
        if self.driver.block_changed():
            self._load(with_states(self.bay.rack), self.wanted)

    def _stand_in(self, cause: str) -> None:
        routing = self.bay.rack.routing
        self.driver = Driver(self.runner, Choice(None, None, routing.rate, cause), routing.block, 0)

    def _retire_driver(self) -> None:
        self.halt()
        self.driver.close()
        self._closed_xruns, self._closed_busy = self.xruns, self.busy_seconds
        self.driver = Driver(self.runner, Choice(None, None, self.rate), None, 0)

    def _recover(self, preset: Preset, cause: str) -> None:
        try:
            self.driver = self._open(self._choose(self.wanted), self.wanted, preset)
        except EmbouchureError:
            self._use_clock(preset, cause)
        else:
            self._load(preset, self.wanted)

    def _use_clock(self, preset: Preset, cause: str) -> None:
        source = SYNTH if self.wanted.input == MICROPHONE else self.wanted.input
        self.driver = Driver(self.runner, Choice(None, None, self.rate, cause), None, 0)
        self._load(preset, replace(self.wanted, input=source, device=None))

    def _load(self, preset: Preset, wanted: Connections) -> None:
        routing, file_player = self._route(preset, wanted, self.rate)
        try:
            self.bay.replace(build_rack(preset, routing))
            self.wanted = wanted
            self.file_player, file_player = file_player, self.file_player
        finally:
            if file_player:
                file_player.close()

    def _choose(self, wanted: Connections) -> Choice:
        microphone = wanted.input == MICROPHONE
        return devices.choose(wanted.device, wanted.input_device, microphone, wanted.rate)

    def _open(self, choice: Choice, wanted: Connections, preset: Preset) -> Driver:
        try:
            return Driver(self.runner, choice, wanted.block, preset.settings["input.channel"])
        except portaudio_library.NoSound as error:
            if wanted.device or choice.source:
                raise
            return Driver(self.runner, Choice(None, None, choice.rate, str(error)), wanted.block, 0)

    def _route(
        self, preset: Preset, wanted: Connections, rate: int
    ) -> tuple[Routing, FilePlayer | None]:
        monitor = wanted.input != MICROPHONE if wanted.monitor is None else wanted.monitor
        routing = Routing(
            rate,
            None,
            monitor,
            wanted.resynth,
            live=True,
            seed=wanted.seed,
            isolated=not wanted.in_process,
            block=self.driver.block,
            tell=self.notices.append,
        )
        if wanted.input == SYNTH:
            return routing, None
        if wanted.input == MICROPHONE:
            if preset.settings["input.gestures"]:
                raise InputError(OWN_TAKE_ONLY)
            return replace(routing, inlet=((self.runner, 0), (self.runner, 1))), None
        source = AudioFile(wanted.input)
        # Another preset goes on listening from the same place.
        old = self.file_player if wanted.input == self.wanted.input else None
        start = old.position if old and old.position < source.seconds else 0
        file_player = FilePlayer(source, input_mix(preset, source), rate, wanted.loop, start)
        file_player.pause(bool(old and old.paused))
        return routing.fed_by(file_player.feed), file_player
