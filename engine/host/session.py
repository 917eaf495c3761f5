"""`Session`: the rack playing live, and everything that can be done to it meanwhile."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from embouchure import limits
from embouchure.errors import InputError
from embouchure.files.midi import Tune
from embouchure.files.monophony import Message, is_note_on
from embouchure.files.output import Outputs
from embouchure.files.text import PathLike
from embouchure.files.wav import check_depth
from embouchure.host import portaudio
from embouchure.host.devices import NONE
from embouchure.host.engine import MICROPHONE, SYNTH, Connections, Engine
from embouchure.host.midi import MidiInput
from embouchure.host.recorder import Recorder, TakePaths, dated_name, paths_beside
from embouchure.host.scope import Scope
from embouchure.listening.watch import InputWatch
from embouchure.rack import editing, score
from embouchure.rack.model import Preset
from embouchure.rack.preset import PresetLike, changed, load_preset, parameter_of, with_insert
from embouchure.rack.sinks import Sink
from embouchure.rack.wiring import Rack

POLL_SECONDS = 0.05
STALLED_POLLS = 20


@dataclass(frozen=True)
class Status:
    """`load` is the share of real time that the callback has taken since the start."""

    frames: int
    rate: int
    xruns: int
    dropped_frames: int
    load: float


class Session:
    """Plays from `start` to `close`, or inside a `with`. Any thread may call its methods.

    Parameters
    ----------
    preset, settings, inserts
        As for `load_preset`.
    input
        "synth", "mic" or an audio file, which repeats if `loop`.
    device, input_device
        Parts of names. By default the system's; "none" runs the rack by the built-in clock.
    midi
        Part of a port's name, or "none". By default every port.
    monitor, resynth
        Whether the input is heard (by default a file is, and a microphone is not), and whether
        the gestures found in it play the instrument.

    Attributes
    ----------
    notices
        Messages for the user, oldest first. Take them with `popleft`.
    """

    def __init__(
        self,
        preset: PresetLike = "trumpet",
        *,
        settings: Mapping[str, object] | None = None,
        inserts: Iterable[str] = (),
        input: PathLike = SYNTH,
        device: str | None = None,
        input_device: str | None = None,
        midi: str | None = None,
        rate: int | None = None,
        block: int | None = None,
        monitor: bool | None = None,
        resynth: bool = False,
        loop: bool = True,
        seed: int = 0,
    ) -> None:
        limits.check_timing(rate, block, None)
        loaded = load_preset(preset, settings, inserts, rate or 48000)
        wanted = Connections(
            os.fspath(input), device, input_device, rate, block, monitor, resynth, loop, seed
        )
        self.notices: deque[str] = deque(maxlen=100)
        self.failure = ""
        self.recorder: Recorder | None = None
        self.last_controller: tuple[int, int] = (0, -1)  # a count of messages, and the CC number
        self.demo = False
        self._lock = threading.RLock()
        self._stop = threading.Event()
        self._dropped = 0
        self._scope: Scope | None = None
        self._told_folding = self.device_lost = False
        self.engine = Engine(loaded, wanted)
        self._bay = self.engine.bay
        self._watch = Sink(["input"], InputWatch(self.rate, self.notices.append, True), 1 << 16)
        self._bay.swap_sinks((), [self._watch])
        self.midi: MidiInput | None = None
        self.set_midi(midi)
        self._keeper = threading.Thread(target=self._keep_house, name="session", daemon=True)

    def start(self) -> Self:
        # Python's default lets a busy thread keep a MIDI message waiting for 5 ms.
        sys.setswitchinterval(min(sys.getswitchinterval(), 0.001))
        with self._lock:
            if not self._keeper.ident:
                self.engine.start()
                self._keeper.start()
        return self

    def close(self) -> None:
        """Stop, and finish any recording."""
        if self._stop.is_set():
            return
        self._stop.set()
        if self._keeper.is_alive():
            self._keeper.join()
        with self._lock:
            self.engine.halt()
            self.stop_recording()
            self.engine.close()
        if self.midi:
            self.midi.close(self.device_lost or bool(portaudio.abandoned))

    __enter__ = start

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def preset(self) -> Preset:
        """The rack as it is now, ready for `save_preset`."""
        return self._bay.rack.preset

    @property
    def rack(self) -> Rack:
        return self._bay.rack

    @property
    def rate(self) -> int:
        return self.engine.rate

    @property
    def status(self) -> Status:
        frames, recorder = self.engine.runner.frames, self.recorder
        load = min(1.0, self.engine.busy_seconds * self.rate / max(frames, 1))
        dropped = self._dropped + (recorder.dropped_frames if recorder else 0)
        return Status(frames, self.rate, self.engine.xruns, dropped, load)

    def scope(self) -> Scope:
        """The recent past of every tap. It is a new one whenever the taps have changed."""
        if not self._scope or (self._scope.taps, self._scope.rate) != (self.rack.taps, self.rate):
            with self._lock:
                old, self._scope = self._scope, Scope(self.rack)
                self.swap_sinks([old.sink] if old else [], [self._scope.sink])
        self._scope.update()
        return self._scope

    def swap_sinks(self, old: Iterable[Sink], new: Iterable[Sink]) -> None:
        with self._lock:
            self._bay.swap_sinks(old, new)

    def set(self, key: str, value: object) -> None:
        """Change one setting, by its preset key."""
        with self._lock:
            parameter = parameter_of(self.preset, key, self.rate)
            preset = changed(self.preset, key, value, self.rate)
            if parameter.applies == "live":
                self.rack.preset = preset
                for change in self.rack.changes(key, parameter.check(value)):
                    self._bay.post(change)
            elif parameter.applies == "wiring":
                self._bay.rewire(preset)
                self._bay.replan()
            else:
                self.load(preset)

    def load(self, preset: PresetLike) -> None:
        """Crossfade to another preset."""
        self._change(load_preset(preset), self.engine.wanted)

    def connect(self, *, rescan: bool = False, **connections: Any) -> None:
        """Change `input`, `device`, `input_device`, `monitor` or `resynth`."""
        if "input" in connections:
            # Whoever listened to a file has not asked to hear a microphone.
            fresh = {"monitor": None, "resynth": False}
            connections = {**fresh, **connections, "input": os.fspath(connections["input"])}
        with self._lock:
            wanted = replace(self.engine.wanted, **connections)
            self._change(self.preset, wanted, rescan)
            if wanted.input != SYNTH and self.demo:
                self.stop_score()
            if wanted.input == MICROPHONE and (wanted.monitor or wanted.resynth):
                self.notices.append("The microphone can hear the output: use headphones.")

    def set_midi(self, port: str | None) -> None:
        if port == NONE:
            if self.midi:
                self.midi.close(self.device_lost)
            self.midi = None
        elif self.midi:
            self.midi.wanted = port
        else:
            self.midi = MidiInput(port, self._hear, self.notices.append)

    def send(self, status: int, first: int, second: int = 0) -> None:
        """Play a MIDI channel message."""
        if not (0x80 <= status < 0xF0 and 0 <= first < 128 and 0 <= second < 128):
            raise InputError(f"{(status, first, second)} is not a MIDI channel message.")
        with self._lock:
            if not self._intercept((status, first, second)):
                self._bay.post((status, first, second))

    def press(self, note: int, velocity: int | None = None) -> None:
        """Start a note. With no velocity it is blown at `brass.mouth_pressure`."""
        ((_, message),) = score.one_note(self.preset.settings, note, velocity).events
        with self._lock:
            self._intercept(message)
            self._bay.post(message)

    def release(self, note: int) -> None:
        self.send(score.on_channel(self.preset.settings, 0x80), note)

    def panic(self) -> None:
        """Stop the score and every note, and centre the controllers."""
        with self._lock:
            self.stop_score()
            for channel in range(16):
                self._bay.post((0xB0 | channel, 120, 0))
                self._bay.post((0xB0 | channel, 121, 0))

    def knock(self) -> None:
        """Throw the observers' states off, to watch them lock on again."""
        with self._lock:
            for kernel in self.rack.bound("knock"):
                self._bay.post((kernel, "knock", 1.0))

    def play_tune(self, tune: Tune | None, loop: bool = False) -> None:
        """Play a tune. With none, repeat a short phrase until the user plays."""
        with self._lock:
            self.stop_score()
            self.demo = tune is None
            if tune or not self.preset.settings["player.drone"]:
                self._bay.play(tune or score.phrase(self.preset.settings), loop or self.demo)
            else:  # a drone is its own demonstration
                self._bay.set_bound("player", "drone", 0)
                self._bay.set_bound("player", "drone", 1)

    def stop_score(self) -> None:
        with self._lock:
            self.demo = False
            self._bay.play(None)
            self._bay.post((score.on_channel(self.preset.settings, 0xB0), 123, 0))
            self._bay.wait()

    def assign(
        self, key: str, controller: int | None, span: tuple[float, float] | None = None
    ) -> None:
        """Let a MIDI controller move a setting over a span; with None, let none."""
        with self._lock:
            self.rack.preset = editing.assigning(self.preset, key, controller, span, self.rate)

    def add_insert(self, plugin: str, place: str = "output") -> str:
        """Fade in an LV2 plugin or a processor, and return the insert's name."""
        with self._lock:
            self._bay.edit_inserts(with_insert(self.preset, plugin, place))
            return self.preset.inserts[-1].name

    def remove_insert(self, name: str) -> None:
        with self._lock:
            self._bay.edit_inserts(editing.removing(self.preset, name))

    def move_insert(self, name: str, index: int, place: str | None = None) -> None:
        with self._lock:
            self._bay.edit_inserts(editing.moving(self.preset, name, index, place), moved=name)

    def bypass_insert(self, name: str, bypass: bool = True) -> None:
        with self._lock:
            self._bay.edit_inserts(editing.bypassing(self.preset, name, bypass))

    def record(
        self,
        path: PathLike | None = None,
        *,
        depth: str = "24",
        states: PathLike | None = None,
        keep: bool = False,
        force: bool = False,
    ) -> Path:
        """Start a take, by default under a dated name in the current folder.

        With `keep`, NAME.input.wav, NAME.npz and NAME.toml are written beside it, from which
        `observe` gives the same estimates again.
        """
        source = self.engine.feeder.source.path if self.engine.feeder else None
        outputs = Outputs(force, [source])
        audio = outputs.claim(dated_name(Path()) if path is None else path, ".wav")
        self.record_to(paths_beside(audio, outputs, states, keep), check_depth(depth), force)
        return audio

    def record_to(self, paths: TakePaths, depth: str, force: bool) -> None:
        with self._lock:
            if self._stop.is_set():
                raise InputError("The session is closed, so there is nothing to record.")
            self.stop_recording()
            self.recorder = Recorder(self.rack, paths, depth, force, self.notices.append)
            if paths.input:
                # Offline the observers will start from rest, so they must do so here.
                self._bay.rewire(self.preset, self.rack.observing.__contains__)
            self._bay.swap_sinks((), self.recorder.sinks)

    def stop_recording(self) -> None:
        with self._lock:
            if recorder := self.recorder:
                self._bay.swap_sinks(recorder.sinks, ())
                self._bay.wait()
                recorder.finish()
                self.recorder = None
                self._dropped += recorder.dropped_frames
                self.failure = self.failure or recorder.failure
                if recorder.dropped_frames:
                    self.notices.append(
                        f"The disk fell behind: {recorder.dropped_frames} frames are missing."
                    )

    def _change(self, preset: Preset, wanted: Connections, rescan: bool = False) -> None:
        with self._lock:
            if self.recorder:
                # A file has one rate, so a device must take it on or be refused.
                self.engine.change(preset, replace(wanted, rate=self.rate), rescan)
                self.engine.wanted = wanted
            else:
                self.engine.change(preset, wanted, rescan)
            self._told_folding = False
            self._watch.writer = InputWatch(self.rate, self.notices.append, True)
            if self.demo:
                self.play_tune(None)

    def _intercept(self, message: Message) -> bool:
        """Act on what is not for the player, and say whether that was all there was to do."""
        if self.demo and is_note_on(message):
            self.stop_score()
        if message[0] & 0xF0 != 0xB0 or message[1] >= 120:
            return False
        self.last_controller = (self.last_controller[0] + 1, message[1])
        moved = list(score.assigned(self.preset, message, self.rate))
        for key, value in moved:
            self.set(key, value)
        return bool(moved)

    def _hear(self, message: Message) -> None:
        if not self._intercept(message):
            while not (self.engine.runner.post_midi(message) or self._stop.is_set()):
                time.sleep(0.001)

    def _keep_house(self) -> None:
        # Polls are counted, not seconds, so that a suspended laptop is not taken for a dead device.
        seen, stalled = 0, -2 * STALLED_POLLS
        while not self._stop.wait(POLL_SECONDS):
            with self._lock:
                self.engine.runner.collect()
                frames = self.engine.runner.frames
                stalled, seen = stalled + 1 if frames == seen else 0, frames
                slowest = 2 * (self.engine.wanted.block or 0) / self.rate / POLL_SECONDS
                if stalled == STALLED_POLLS + int(slowest):
                    self._lose_device()
                if self.recorder and self.recorder.failure:
                    self.stop_recording()
                if not self._told_folding and (message := score.folding_warning(self.rack)):
                    self._told_folding = True
                    self.notices.append(message)
                if self.engine.wanted.input == MICROPHONE:
                    self._watch.drain()
                else:
                    self._watch.capture.read()

    def _lose_device(self) -> None:
        self.device_lost = True
        self.engine.halt()
        take = self.recorder and self.recorder.paths.audio
        self.stop_recording()
        message = (
            "The audio device has stopped: it was unplugged, its server quit, or a plugin hung."
        )
        self.failure = message + (f" The take so far is in {take}." if take else "")
        self.notices.append(self.failure)
        self.engine.fall_back(message)
