"""The thread that watches a live rack for a dead device, a failed take and a bad input level."""

import threading

from embouchure.brass.tunes import folding_warning
from embouchure.dsp.level_warnings import LevelWarnings
from embouchure.host.engine import MICROPHONE, Engine
from embouchure.host.follower import Follower
from embouchure.host.takes import Takes
from embouchure.rack.sinks import Sink

POLL_SECONDS = 0.05
STALLED_POLLS = 20


class Watchdog:
    def __init__(self, engine: Engine, takes: Takes) -> None:
        self.failure = ""  # why the device was given up, if it was
        self.follower: Follower | None = None
        self._engine = engine
        self._takes = takes
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="watchdog", daemon=True)
        self._told_folding = False
        self._input = Sink(["input"], self._level_warnings(), 1 << 16)
        engine.bay.swap_sinks((), [self._input])

    @property
    def started(self) -> bool:
        return self._thread.ident is not None

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()

    def forget(self) -> None:
        """After a change of preset or source, what was said once may be said again."""
        self._told_folding = False
        self._input.writer = self._level_warnings()

    def _level_warnings(self) -> LevelWarnings:
        return LevelWarnings(self._engine.rate, self._engine.notices.append, True)

    def _run(self) -> None:
        # Polls are counted, not seconds, so that a suspended laptop is not taken for a dead device.
        engine, seen, stalled = self._engine, 0, -2 * STALLED_POLLS
        while not self._stop.wait(POLL_SECONDS):
            with engine.lock:
                engine.runner.collect()
                frames = engine.runner.frames
                stalled, seen = stalled + 1 if frames == seen else 0, frames
                slowest = 2 * (engine.wanted.block or 0) / engine.rate / POLL_SECONDS
                if stalled == STALLED_POLLS + int(slowest):
                    self._lose_device()
                self._look_around()

    def _look_around(self) -> None:
        engine, recorder = self._engine, self._takes.recorder
        if recorder and recorder.failure:
            self._takes.stop()
        if not self._told_folding and (message := folding_warning(engine.bay.rack)):
            self._told_folding = True
            engine.notices.append(message)
        sound = self._input.capture.read()
        if sound.size and engine.wanted.input == MICROPHONE:
            self._input.writer.write(sound)
        if sound.size and self.follower:
            self.follower.hear(sound)

    def _lose_device(self) -> None:
        self._engine.halt()
        take = self._takes.recorder and self._takes.recorder.paths.audio
        self._takes.stop()
        message = (
            "The audio device has stopped: it was unplugged, its server quit, or a plugin hung."
        )
        self.failure = message + (f" The take so far is in {take}." if take else "")
        self._engine.notices.append(self.failure)
        self._engine.fall_back(message)
