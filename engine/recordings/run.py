"""One run of a rack as fast as it will go, from files to files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from embouchure import limits
from embouchure.arrays import Array
from embouchure.brass.tunes import folding_warning
from embouchure.dsp.continuation import continuation
from embouchure.errors import warn
from embouchure.files.audio import PIECE, AudioFile
from embouchure.files.midi import Tune
from embouchure.files.output import replacing
from embouchure.files.states import states_writer
from embouchure.files.wav import WavWriter
from embouchure.kernels.plugins.guest import FRAMES as PLUGIN_BLOCK
from embouchure.kernels.rack.plan import Plan, Score
from embouchure.kernels.rack.runner import Runner
from embouchure.kernels.rack.streams import Feed
from embouchure.rack.preset import Preset
from embouchure.rack.sequencer import make_score
from embouchure.rack.sinks import OUTPUT, Memory, Sink, Writer
from embouchure.rack.wiring import Routing, Stop, needed
from embouchure.racks import build_rack
from embouchure.racks.stages.plugins import check_plugins, close_plugins, hosted_plugins
from embouchure.recordings.channels import input_mix
from embouchure.recordings.tail import Held, Tail
from embouchure.recordings.take import Take

Progress = Callable[[float], None]
DEFAULT_RATE = 48000
_RING = PIECE + PLUGIN_BLOCK


def processing_rate(source: AudioFile | None, rate: int | None) -> int:
    """Below 44.1 kHz the models lose their accuracy, so such files are resampled."""
    return rate or (source.rate if source and source.rate >= 44100 else DEFAULT_RATE)


class Run(ExitStack):
    """Add sinks, then `go`, inside a `with`. Files take their names only if it all succeeds."""

    def __init__(
        self,
        preset: Preset,
        routing: Routing,
        source: AudioFile | None,
        frames: int | None,
        tail: bool = False,
    ) -> None:
        super().__init__()
        self._runner = Runner()
        self._source = source
        self._feed = None
        if source:
            mix = input_mix(preset, source)
            self._mix = mix[:1] if (mix == mix[0]).all() else mix
            self._feed = Feed(len(self._mix), _RING)
            routing = routing.fed_by(self._feed)
        self.rack = build_rack(preset, replace(routing, isolated=True, block=PLUGIN_BLOCK))
        self.callback(close_plugins, self.rack)
        # Offline, blocks are made to fit the plugins.
        self._step = PLUGIN_BLOCK if hosted_plugins(self.rack) else 1
        self._tail = Tail(routing.rate) if tail else None
        self._lag = max(self.rack.lags.values(), default=0)
        self._ahead = max(
            (self.rack.units[u].kernel.latency for u in self.rack.observing), default=0
        )
        self._whole = frames is None
        self.frames = frames or (round(source.seconds * routing.rate) if source else 0)
        self._sinks: list[Sink] = []
        self._late: list[tuple[Sink, int]] = []
        if self._tail:
            self._sinks.append(Sink(OUTPUT, self._tail, _RING))

    def sink(self, names: Sequence[str], writer: Writer, skip: int = 0, end: int = 1 << 62) -> None:
        """With `skip`, that many frames are left out at the start and run on at the end."""
        self.enter_context(closing(writer))
        self._sinks.append(
            Sink(names, Held(writer, self._tail) if self._tail else writer, _RING, skip, end)
        )
        self._late.append((self._sinks[-1], skip))

    def to_file(
        self, path: Path, names: Sequence[str], make: Callable[[Path], Writer], skip: int = 0
    ) -> None:
        self.sink(names, make(self.enter_context(replacing(path))), skip)

    def to_wav(self, path: Path, depth: str, skip: int = 0, names: Sequence[str] = OUTPUT) -> None:
        def tell_of_clipping(writer: WavWriter) -> None:
            if writer.clipped:
                warn(f"{writer.clipped} samples of {path} clipped; --depth float keeps them.")

        def make(draft: Path) -> WavWriter:
            writer = WavWriter(draft, self.rack.routing.rate, 2, depth)
            self.callback(tell_of_clipping, writer)
            return writer

        self.to_file(path, names, make, skip)

    def to_stems(self, paths: list[Path], depth: str) -> None:
        """One for each of the rack's stems, or for its output if it has none."""
        for path, signals in zip(
            paths, self.rack.stems.values() or [self.rack.output], strict=True
        ):
            names = [f"{path.name} {side}" for side in ("left", "right")]
            self.rack.signals |= dict(zip(names, signals, strict=True))
            self.rack.lags |= dict.fromkeys(
                names, 0 if self.rack.stems else self.rack.lags.get(OUTPUT[0], 0)
            )
            self.to_wav(path, depth, names=names)

    def to_states(self, path: Path) -> None:
        names = list(self.rack.taps)
        self.to_file(path, names, lambda draft: states_writer(draft, self.rack.routing.rate, names))

    def go(
        self, tune: Tune | None, block: int, keep: float | None, progress: Progress | None
    ) -> Take:
        """Run to the end. The take holds the first `keep` seconds, or all if that is None."""
        rack, rate = self.rack, self.rack.routing.rate
        kept = self.frames if keep is None else min(self.frames, keep * rate)
        advice = "Pass keep=0, or the seconds to keep, and name files for the results."
        limits.check_memory(
            f"Keeping {kept / rate:.0f} s of every tap", 16 * kept * len(rack.taps), advice
        )
        memory = Memory(list(rack.taps))
        self.sink(list(rack.taps), memory, end=1 << 62 if keep is None else round(keep * rate))
        if self._tail:
            self._tail.frames = self.frames
            tune = tune or Tune((), 0)
        end = self.frames if self._tail else None
        score = make_score(rack, tune, end=end) if tune else None
        self._render(score, -(-block // self._step) * self._step, progress)
        self.frames = self._tail.finish() if self._tail else self.frames
        if message := folding_warning(rack):
            warn(message)
        if rack.faults:
            warn(f"A processor's state stopped being finite, and was reset {rack.faults} time(s).")
        return Take(memory.states, dict(rack.taps), rate, self.frames, rack.preset)

    def _render(self, score: Score | None, block: int, progress: Progress | None) -> None:
        planned: list[Sink] | None = None
        done = owed = 0
        for size, signals in chain(self._pieces(), self._ringing(), [(self._step - 1, None)]):
            sinks = [sink for sink in self._sinks if done < sink.end + self._lag]
            if sinks != planned:
                self._plan(planned := sinks, score)
            if self._feed and signals is not None:
                self._feed.write(signals)
            size, owed = divmod(size + owed, self._step)
            size *= self._step
            self._runner.render(size, block)
            check_plugins(self.rack)
            for sink in sinks:
                sink.drain()
            done += size
            if progress:
                progress(min(1.0, done / max(self.frames, 1)))

    def _plan(self, sinks: list[Sink], score: Score | None) -> None:
        feeding: list[Stop] = [(self._feed, [])] if self._feed else []
        captures = [sink.stop(self.rack.signals, self.rack.lags) for sink in sinks]
        # What no sink reads any more, such as an observer after its score, need not run.
        stops = needed([*self.rack.stops, *captures], ())
        self._runner.post(Plan([*feeding, *stops], None, None, score))
        self._runner.flush()

    def _ringing(self) -> Iterator[tuple[int, None]]:
        while self._tail and not self._tail.over:
            yield PIECE, None

    def _pieces(self) -> Iterator[tuple[int, Array | None]]:
        """The input in pieces that fit the rings, then silence up to the length asked for."""
        done = 0
        last: Array = np.zeros((0, 0))
        if self._source:
            for piece in self._source.pieces(self._mix, self.rack.routing.rate):
                piece = piece if self._whole else piece[:, : self.frames - done]
                for start in range(0, piece.shape[1], PIECE):
                    part = np.ascontiguousarray(piece[:, start : start + PIECE])
                    done += part.shape[1]
                    last = (
                        np.hstack([last[:, -PIECE // 2 :], part])
                        if self._ahead and last.size
                        else part
                    )
                    yield part.shape[1], part
                if not self._whole and done >= self.frames:
                    break
            self.frames = done if self._whole else self.frames
        for sink, skip in self._late:
            sink.end = sink.end if self._tail else min(sink.end, self.frames + skip)
        end = self.frames + max(skip for _, skip in self._late) + self._lag
        if self._ahead and last.size and done >= self.frames:
            # An observer that looks ahead would take the end of the file for the end of the note.
            ahead = continuation(last[:, -PIECE // 2 :], min(self._ahead, PIECE))
            done += ahead.shape[1]
            yield ahead.shape[1], ahead
        for start in range(done, end, PIECE):
            yield min(PIECE, end - start), None
