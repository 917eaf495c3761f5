"""`Session`: the rack playing live, and everything that can be done to it meanwhile."""

import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from embouchure import limits
from embouchure.casting import prepare
from embouchure.files.midi import Tune
from embouchure.files.text import PathLike
from embouchure.host import portaudio
from embouchure.host.devices import NONE
from embouchure.host.editor import Editor
from embouchure.host.engine import MICROPHONE, SYNTH, Connections, Engine
from embouchure.host.follower import Follower, instrument_of
from embouchure.host.performer import Performer
from embouchure.host.scope import Scope
from embouchure.host.takes import Takes
from embouchure.host.watchdog import Watchdog
from embouchure.preset_library import UNNAMED, PresetLike, first_guess, is_auto, load_preset
from embouchure.rack.preset import Preset
from embouchure.rack.sinks import Sink
from embouchure.rack.wiring import Rack
from embouchure.racks.stages.plugins import close_plugins, failures, with_states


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
        As for `load_preset`. The preset "auto" follows whichever instrument the input plays.
    input
        "synth", "mic" or an audio file, which repeats if `loop`.
    device, input_device
        Parts of names. By default the system's; "none" runs the rack by the built-in clock.
    midi
        Part of a port's name, or "none". By default every port.
    monitor, resynth
        Whether the input is heard (by default a file is, and a microphone is not), and whether
        the gestures found in it play the instrument.
    in_process
        Run plugins in this process, where one that crashes ends the program.
    reconnect
        When a device or its server is lost, go back to it as soon as it returns. Meanwhile the
        built-in clock runs the rack and any take.

    Attributes
    ----------
    notices
        Messages for the user, oldest first. Take them with `popleft`.
    casts_scores
        Whether a score of several parts gets an ensemble. It does until a preset is named.
    """

    def __init__(
        self,
        preset: PresetLike = UNNAMED,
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
        in_process: bool = False,
        reconnect: bool = False,
    ) -> None:
        limits.check_timing(rate, block, None)
        loaded = load_preset(first_guess(preset), settings, inserts, rate or 48000)
        wanted = Connections(
            os.fspath(input),
            device,
            input_device,
            rate,
            block,
            monitor,
            resynth,
            loop,
            seed,
            in_process,
        )
        if is_auto(preset):
            loaded = instrument_of(wanted.input, loaded)
        self.engine = Engine(loaded, wanted)
        self.notices = self.engine.notices
        self.casts_scores = preset is UNNAMED
        self._given = tuple(settings or ())
        self.takes = Takes(self.engine)
        self._editor = Editor(self.engine)
        self.performer = Performer(self.engine, self._editor)
        self._watchdog = Watchdog(self.engine, self.takes, reconnect)
        self._scope: Scope | None = None
        self._follow(is_auto(preset))
        self.set_midi(midi)

    def start(self) -> Self:
        # Python's default lets a busy thread keep a MIDI message waiting for 5 ms.
        sys.setswitchinterval(min(sys.getswitchinterval(), 0.001))
        with self.engine.lock:
            if not self._watchdog.started:
                self.engine.start()
                self._watchdog.start()
        return self

    def close(self) -> None:
        """Stop, and finish any recording."""
        self._watchdog.stop()
        with self.engine.lock:
            if self.engine.closed:
                return
            self.engine.halt()
            self.takes.stop()
            self.engine.close()
            self.rack.preset = self.preset
            close_plugins(self.rack)
        self.performer.set_midi(NONE, bool(portaudio.abandoned))

    __enter__ = start

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def preset(self) -> Preset:
        """The rack as it is now, with its plugins' states, ready for `save_preset`."""
        return with_states(self.rack)

    @property
    def rack(self) -> Rack:
        return self.engine.bay.rack

    @property
    def rate(self) -> int:
        return self.engine.rate

    @property
    def status(self) -> Status:
        frames = self.engine.runner.frames
        load = min(1.0, self.engine.busy_seconds * self.rate / max(frames, 1))
        return Status(frames, self.rate, self.engine.xruns, self.takes.dropped_frames, load)

    @property
    def latency(self) -> float:
        """The seconds from the rack to the loudspeaker, and from a microphone if one is open."""
        return self.engine.driver.latency

    @property
    def device_lost(self) -> bool:
        return bool(self._watchdog.failure)

    @property
    def device_given_up(self) -> bool:
        """Whether the device is lost and is not waited for."""
        return bool(self._watchdog.given_up)

    @property
    def reconnect(self) -> bool:
        """Whether a device that is lost will be waited for."""
        return self._watchdog.reconnect

    @reconnect.setter
    def reconnect(self, wait: bool) -> None:
        self._watchdog.reconnect = wait

    @property
    def failure(self) -> str:
        """Why the device or a take failed, if one did."""
        return self._watchdog.failure or self.takes.failure

    def scope(self) -> Scope:
        """The recent past of every tap. It is a new one whenever the taps have changed."""
        if not self._scope or (self._scope.taps, self._scope.rate) != (self.rack.taps, self.rate):
            with self.engine.lock:
                old, self._scope = self._scope, Scope(self.rack)
                if old:
                    self._scope.take_over(old)
                self.swap_sinks([old.sink] if old else [], [self._scope.sink])
        self._scope.update()
        return self._scope

    def swap_sinks(self, old: Iterable[Sink], new: Iterable[Sink]) -> None:
        with self.engine.lock:
            self.engine.bay.swap_sinks(old, new)

    def set(self, key: str, value: object) -> None:
        """Change one setting, by its preset key."""
        with self.engine.lock:
            if preset := self._editor.set(key, value):
                self._change(preset, self.engine.wanted)

    def load(self, preset: PresetLike) -> None:
        """Crossfade to another preset."""
        loaded = load_preset(first_guess(preset))
        if is_auto(preset):
            loaded = instrument_of(self.engine.wanted.input, loaded)
        self._change(loaded, self.engine.wanted)
        self._follow(is_auto(preset))
        self.casts_scores, self._given = False, ()

    def cast(
        self,
        score: PathLike | None,
        track: int | None = None,
        note: int | None = None,
        velocity: int | None = None,
        cast: Mapping[int | str, PathLike] | None = None,
    ) -> Tune | None:
        """What `performer.play_tune` takes. An ensemble is first recast for the score's parts."""
        with self.engine.lock:
            before, unnamed = self.preset, self.casts_scores and self.engine.wanted.input == SYNTH
            preset, tune = prepare(before, score, track, note, velocity, cast, unnamed, self._given)
            if preset != before:
                self.performer.stop_tune()
                self._change(preset, self.engine.wanted)
            return tune

    @property
    def auto(self) -> bool:
        """Whether the preset follows the instrument that is heard."""
        return self._watchdog.follower is not None

    def _follow(self, auto: bool) -> None:
        self._watchdog.follower = Follower(self.engine, self._change) if auto else None

    def connect(self, *, rescan: bool = False, **connections: Any) -> None:
        """Change `input`, `device`, `input_device`, `rate`, `block`, `monitor`, `resynth` or `loop`."""
        limits.check_timing(connections.get("rate"), connections.get("block"), None)
        if "input" in connections:
            # Whoever listened to a file has not asked to hear a microphone.
            fresh = {"monitor": None, "resynth": False}
            connections = {**fresh, **connections, "input": os.fspath(connections["input"])}
        with self.engine.lock:
            wanted = replace(self.engine.wanted, **connections)
            choose = bool(connections.keys() & {"device", "input_device"})
            self._change(self.preset, wanted, rescan, choose)
            if wanted.input != SYNTH and self.performer.demo:
                self.performer.stop_tune()
            if wanted.input == MICROPHONE and (wanted.monitor or wanted.resynth):
                self.notices.append("The microphone can hear the output: use headphones.")

    def set_midi(self, port: str | None) -> None:
        self.performer.set_midi(port, bool(portaudio.abandoned))

    def send(self, status: int, first: int, second: int = 0) -> None:
        """Play a MIDI channel message."""
        self.performer.send((status, first, second))

    def press(self, note: int, velocity: int | None = None) -> None:
        """Start a note. With no velocity it is blown at `brass.mouth_pressure`."""
        self.performer.press(note, velocity)

    def release(self, note: int) -> None:
        self.performer.release(note)

    def panic(self) -> None:
        """Stop the score and every note, and centre the controllers."""
        self.performer.panic()

    def knock(self, afresh: bool = False) -> None:
        """Throw the observers' states off, to watch them lock on again.

        With `afresh`, the lips are thrown off by `observer.start_position` and `start_velocity`.
        """
        with self.engine.lock:
            for kernel in self.rack.bound("knock"):
                self.engine.bay.post((kernel, "knock", 1.0 + afresh))

    def assign(
        self, key: str, controller: int | None, span: tuple[float, float] | None = None
    ) -> None:
        """Let a MIDI controller move a setting over a span; with None, let none."""
        self._editor.assign(key, controller, span)

    def add_insert(self, plugin: str, place: str = "output") -> str:
        """Fade in a plugin or a processor, and return the insert's name."""
        return self._editor.add_insert(plugin, place)

    def remove_insert(self, name: str) -> None:
        self._editor.remove_insert(name)

    def move_insert(self, name: str, index: int, place: str | None = None) -> None:
        self._editor.move_insert(name, index, place)

    def bypass_insert(self, name: str, bypass: bool = True) -> None:
        self._editor.bypass_insert(name, bypass)

    @property
    def stopped_inserts(self) -> dict[str, str]:
        """By name, why each insert that is not playing failed to start, crashed or hung."""
        return self.rack.missing | failures(self.rack)

    def restart_insert(self, name: str) -> None:
        """Start an insert afresh, with its settings and its last saved state."""
        self._editor.restart_insert(name)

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
        return self.takes.record(path, depth, states, keep, force)

    def stop_recording(self) -> None:
        self.takes.stop()

    def _change(
        self, preset: Preset, wanted: Connections, rescan: bool = False, choose: bool = False
    ) -> None:
        with self.engine.lock:
            if self.takes.recorder:
                # A file has one rate, so a device must take it on or be refused.
                self.engine.change(preset, replace(wanted, rate=self.rate), rescan, choose)
                self.engine.wanted = wanted
            else:
                self.engine.change(preset, wanted, rescan, choose)
            self._watchdog.forget()
            if self.performer.demo:
                self.performer.play_tune(None)
