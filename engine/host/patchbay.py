"""Changes to a running rack: built here, off the audio thread, and swapped in without a click."""

import time
from collections.abc import Callable, Iterable

from embouchure.files.midi import Tune
from embouchure.files.notes import Message, is_note_on
from embouchure.kernels.brass.conductor import Conductor
from embouchure.kernels.brass.player import Player
from embouchure.kernels.processor import TICK_FRAMES
from embouchure.kernels.rack.mixer import Mixer
from embouchure.kernels.rack.plan import Plan, Score
from embouchure.kernels.rack.runner import Runner
from embouchure.kernels.rack.streams import Feed
from embouchure.rack.preset import Preset
from embouchure.rack.sequencer import make_score
from embouchure.rack.sinks import OUTPUT, Sink
from embouchure.rack.wiring import Change, Rack, Routing, Stop
from embouchure.racks import build_rack
from embouchure.racks.stages.inserts import fader_name

FADE_SECONDS = 0.022  # a little over the kernels' glide
_PATIENCE = 1.0  # s to wait for an audio thread that may have died


class Patchbay:
    """One thread at a time may use it: it is the producer of the runner's control queue."""

    def __init__(self, runner: Runner, preset: Preset, routing: Routing) -> None:
        self.runner = runner
        self.rack = build_rack(preset, routing)
        self.running = False
        self._ear = Conductor([])  # hears all MIDI, whatever the rack
        self._ear.prepare(routing.rate)
        self.sinks: list[Sink] = []
        self.score: Score | None = None
        self._tune: tuple[Tune, bool] | None = None
        self.replan()

    @property
    def scoring(self) -> bool:
        """Whether a tune is still playing."""
        if not (self._tune and self.score):
            return False
        tune, loop = self._tune
        return loop or self.score.position < tune.seconds * self.rack.routing.rate

    @property
    def tune(self) -> Tune | None:
        return self._tune[0] if self._tune else None

    def post(self, action: Plan | Change | Message) -> None:
        while not self.runner.post(action):
            if not self.wait():
                self.runner.flush()
        if not self.running:
            self.runner.flush()

    def wait(self, seconds: float = 0) -> bool:
        """Until all that was posted has acted, and the rack has then run this long."""
        deadline = time.monotonic() + _PATIENCE
        until = None
        while self.running and time.monotonic() < deadline:
            if until is None and self.runner.collect():
                until = self.runner.frames + seconds * self.rack.routing.rate
            if until is not None and self.runner.frames >= until:
                return True
            time.sleep(0.001)
        return False

    def replan(self, leaving: Rack | None = None, fader: Mixer | None = None) -> None:
        rack = self.rack
        racks = [leaving, rack] if leaving else [rack]
        feeds = {signal[0] for r in racks for signal in r.routing.inlet or () if signal}
        stops: list[Stop] = [(feed, []) for feed in feeds if isinstance(feed, Feed)]
        stops += [(self._ear, []), *(stop for r in racks for stop in r.stops)]
        output = rack.output
        if leaving and fader:
            stops.append((fader, [*leaving.output, *rack.output]))
            output = [(fader, 0), (fader, 1)]
        signals = {**rack.signals, **dict(zip(OUTPUT, output, strict=True))}
        stops += [sink.stop(signals, rack.lags) for sink in self.sinks]
        self.post(Plan(stops, output[0], output[1], self.score))

    def play(self, tune: Tune | None, loop: bool = False) -> None:
        self._tune = (tune, loop) if tune else None
        self.score = make_score(self.rack, tune, loop) if tune else None
        self.replan()

    def swap_sinks(self, old: Iterable[Sink], new: Iterable[Sink]) -> None:
        leaving = list(old)
        self.sinks = [sink for sink in self.sinks if sink not in leaving] + list(new)
        self.replan()

    def replace(self, rack: Rack) -> None:
        """Crossfade to a rack that shares nothing with this one."""
        if self._tune and not (self.scoring or is_note_on(self._tune[0].events[-1][1])):
            self._tune = None  # it is over, and holds no note
        if not self.running and (odd := -self.runner.frames % TICK_FRAMES):
            self.runner.render(odd, odd)  # else a change would split the next device's first block
        leaving, self.rack = self.rack, rack
        self.score = make_score(rack, *self._tune) if self._tune else None
        if self.running:
            fader = Mixer(2)
            fader.prepare(rack.routing.rate)
            fader.set("first", 0)
            fader.set("second", 1)
            self.replan(leaving, fader)
        if not self.scoring:
            self._hand_over_midi()
        self.wait(FADE_SECONDS)
        self.replan()

    def _hand_over_midi(self) -> None:
        """A controller says its breath and its bend range once, so new players must be told.

        An ensemble is not told of the held notes, because all its players would take the same one.
        """
        heard = self._ear.memory(with_notes=self.rack.direct is None)
        for unit in self.rack.units.values():
            if isinstance(unit.kernel, Player | Conductor) and not unit.prefix:
                self.post(unit.kernel.succeed(heard))

    def rewire(self, preset: Preset, renew: Callable[[str], bool] = lambda _: False) -> None:
        """Rebuild around the running processors, but for those whose names `renew` picks."""
        spare = {name: unit for name, unit in self.rack.units.items() if not renew(name)}
        self.rack = build_rack(preset, self.rack.routing, spare)

    def set_bound(self, unit: str, name: str, value: float) -> None:
        if unit in self.rack.units:
            self.post((self.rack.units[unit].kernel, name, value))

    def edit_inserts(self, preset: Preset, moved: str = "", renewed: str = "") -> None:
        """An insert is faded out before it leaves, moves or is renewed, and faded in afterwards."""
        kept = {insert.name: insert for insert in preset.inserts}
        before = self.rack.preset.inserts
        leaving = [i for i in before if i.name not in kept or i.name in (moved, renewed)]
        for insert in leaving:
            self.set_bound(fader_name(insert), "bypass", True)
        if leaving:
            self.wait(FADE_SECONDS)
        # One that changes place may change between mono and stereo, and so is made anew.
        crossing = [i.name for i in leaving if i.name in kept and kept[i.name].place != i.place]
        # A fader holds the dry sound that is being heard, so it stays if it can.
        faders = [fader_name(i) for i in leaving if i.name not in crossing]
        anew = [f"inserts.{name}" for name in (renewed, *crossing)]
        self.rewire(preset, lambda unit: unit.split(" ")[0] in anew and unit not in faders)
        self.replan()
        for insert in preset.inserts:
            self.set_bound(fader_name(insert), "bypass", insert.bypass)
