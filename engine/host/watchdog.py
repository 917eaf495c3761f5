"""The thread that watches a live rack for a dead device, a failed take and a bad input level."""

import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress

from embouchure.brass.tunes import folding_warning
from embouchure.dsp.level_warnings import LevelWarnings
from embouchure.errors import EmbouchureError
from embouchure.host import portaudio_library
from embouchure.host.engine import MICROPHONE, Engine
from embouchure.host.follower import Follower
from embouchure.host.takes import Takes
from embouchure.rack.sinks import Sink

POLL_SECONDS = 0.05
STALLED_POLLS = 20
SEARCH_POLLS = 8  # between searches for a lost device
_STOPPED = "The audio device has stopped: it was unplugged, its server quit, or a plugin hung."
_WAITING = f"{_STOPPED} Waiting for it to come back."


class Watchdog:
    def __init__(self, engine: Engine, takes: Takes, reconnect: bool) -> None:
        self.reconnect = reconnect
        self.given_up = ""  # why the device was given up, if it was
        self.follower: Follower | None = None
        self._engine = engine
        self._takes = takes
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="watchdog", daemon=True)
        self._told_folding, self._told_error = False, ""
        self._input = Sink(["input"], self._level_warnings(), 1 << 16)
        engine.bay.swap_sinks((), [self._input])

    @property
    def started(self) -> bool:
        return self._thread.ident is not None

    @property
    def failure(self) -> str:
        """Why the device was given up or is waited for, if so."""
        return self.given_up or (_WAITING if self._engine.outage else "")

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(2)  # a frozen server can hold up a search for good

    def forget(self) -> None:
        """After a change of preset or source, what was said once may be said again."""
        self._told_folding, self._told_error = False, ""
        self._input.writer = self._level_warnings()

    def _level_warnings(self) -> LevelWarnings:
        return LevelWarnings(self._engine.rate, self._engine.notices.append, True)

    def _run(self) -> None:
        # Polls are counted, not seconds, so that a suspended laptop is not taken for a dead device.
        engine, seen, stalled = self._engine, 0, -2 * STALLED_POLLS
        polls = 0
        while not self._stop.wait(POLL_SECONDS):
            with engine.lock:
                if engine.closed:
                    return
                engine.runner.collect()
                frames = engine.runner.frames
                stalled, seen = stalled + 1 if frames == seen else 0, frames
                slowest = 2 * (engine.wanted.block or 0) / engine.rate / POLL_SECONDS
                if engine.driver.dead or stalled == STALLED_POLLS + int(slowest):
                    self._attempt(self._lose_device)
                self._attempt(engine.follow_block)
                self._attempt(self._look_around)
            polls = polls + 1 if engine.outage else 0
            # A rack that stalls on the clock too has hung, and no device will help it.
            if polls >= SEARCH_POLLS and not stalled:
                polls = 0
                with suppress(EmbouchureError):  # not ready yet
                    self._search()

    def _attempt(self, work: Callable[[], None]) -> None:
        """A new rack may fail to build, and the watch must go on."""
        try:
            work()
        except EmbouchureError as error:
            if str(error) != self._told_error:
                self._engine.notices.append(str(error))
            self._told_error = str(error)

    def _look_around(self) -> None:
        engine, recorder = self._engine, self._takes.recorder
        if recorder and recorder.failure:
            self._takes.stop()
        if not self._told_folding and (message := folding_warning(engine.bay.rack)):
            self._told_folding = True
            engine.notices.append(message)
        sound = self._input.capture.read()
        if sound.size and engine.driver.choice.source:
            self._input.writer.write(sound)
        if sound.size and self.follower:
            self.follower.hear(sound)

    def _lose_device(self) -> None:
        engine, choice = self._engine, self._engine.driver.choice
        if self.reconnect and (choice.source or choice.target):
            engine.await_devices(_WAITING)
            engine.notices.append(_WAITING)
            return
        engine.halt()
        take = self._takes.recorder and self._takes.recorder.paths.audio
        self._takes.stop()
        self.given_up = _STOPPED + (f" The take so far is in {take}." if take else "")
        engine.outage = None
        engine.notices.append(self.given_up)
        engine.fall_back(_STOPPED)

    def _search(self) -> None:
        engine = self._engine
        # The rescan does without the engine's lock, which the window and MIDI need.
        if not ((outage := engine.outage) and outage.rescan()):
            return
        with engine.lock, portaudio_library.lock:
            if engine.closed or engine.outage is not outage:
                return
            rate = engine.rate if self._takes.recorder else engine.wanted.rate or engine.rate
            if not (choice := outage.find(engine.wanted.input == MICROPHONE, rate)):
                return
            driver = engine.reopen(choice)  # first, or each try at a busy card would split the take
            # A file has one rate.
            with self._takes.split() if choice.rate != engine.rate else nullcontext():
                engine.resume(driver)
            self.forget()
            engine.notices.append("The audio device is back.")
