"""Takes, written off the audio thread."""

import itertools
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from embouchure import system
from embouchure.arrays import Array
from embouchure.brass.instrument import GESTURES
from embouchure.errors import EmbouchureError, reason
from embouchure.files.output import Outputs
from embouchure.files.states import SUFFIXES, states_writer
from embouchure.files.text import PathLike
from embouchure.files.wav import WavWriter
from embouchure.preset_library import save_preset
from embouchure.rack.preset import Preset
from embouchure.rack.sinks import OUTPUT, Sink
from embouchure.rack.wiring import Rack

RING_SECONDS = 12
# A power of two loses no precision, and this one keeps every pressure and gesture below 1.0.
_KEPT_FULL_SCALE = 2.0**17


def dated_name(folder: Path) -> Path:
    stem = f"take-{datetime.now():%Y-%m-%d-%H%M%S}"
    path, number = folder / f"{stem}.wav", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}-{number}.wav"
    return path


@dataclass(frozen=True)
class TakePaths:
    audio: Path | None = None
    states: Path | None = None
    input: Path | None = None
    preset: Path | None = None
    taps: tuple[str, ...] = ()  # those in the states file; by default all

    def sequel(self) -> "TakePaths":
        """The same files with the first number after the take's name that none of them has."""
        stem = self.audio.stem if self.audio else ""

        def numbered(path: Path | None, number: int) -> Path | None:
            if path is None:
                return None
            start = stem if stem and path.name.startswith(f"{stem}.") else path.stem
            return path.with_name(f"{start}-{number}{path.name.removeprefix(start)}")

        files = (self.audio, self.states, self.input, self.preset)
        tries = ([numbered(path, number) for path in files] for number in itertools.count(2))
        audio, states, input, preset = next(
            paths for paths in tries if not any(path and path.exists() for path in paths)
        )
        return TakePaths(audio, states, input, preset, self.taps)


def paths_beside(audio: Path, outputs: Outputs, states: PathLike | None, keep: bool) -> TakePaths:
    return TakePaths(
        audio,
        outputs.optional(states or (audio.with_suffix(".npz") if keep else None), *SUFFIXES),
        outputs.optional(audio.with_suffix(".input.wav") if keep else None, ".wav"),
        outputs.optional(audio.with_suffix(".toml") if keep else None, ".toml"),
    )


class _ScaledWav(WavWriter):
    def write(self, signals: Array) -> None:
        super().write(signals / _KEPT_FULL_SCALE)


class Recorder:
    """Each file has a ring and a thread, so that a slow one cannot hold up the sound's."""

    def __init__(
        self, rack: Rack, paths: TakePaths, depth: str, force: bool, tell: Callable[[str], None]
    ) -> None:
        self.paths = paths
        self.rate = rack.routing.rate
        self.failure = ""
        self.sinks: list[Sink] = []
        self._tell = tell
        self._stop = threading.Event()
        self._files: list[Path] = []
        with ExitStack() as undo:
            try:
                self._open(rack, depth, force, undo)
            except OSError as error:
                name = error.filename or paths.audio
                raise EmbouchureError(f"{name} cannot be written: {reason(error)}.") from None
            undo.pop_all()
        self._threads = [
            threading.Thread(target=self._run, args=pair, name="recorder", daemon=True)
            for pair in zip(self.sinks, self._files, strict=True)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def seconds(self) -> float:
        return self.sinks[0].frames / self.rate

    @property
    def dropped_frames(self) -> int:
        return max(sink.capture.lost for sink in self.sinks)

    def finish(self) -> None:
        """Write what is still in the rings. The sinks must have left the plan."""
        self._stop.set()
        for thread in self._threads:
            thread.join()

    def _open(self, rack: Rack, depth: str, force: bool, undo: ExitStack) -> None:
        def add(path: Path, sink: Sink) -> None:
            undo.callback(sink.writer.close)
            self.sinks.append(sink)
            self._files.append(path)

        paths, rate, capacity = self.paths, self.rate, RING_SECONDS * self.rate
        if paths.audio:
            add(paths.audio, Sink(OUTPUT, WavWriter(paths.audio, rate, 2, depth, force), capacity))
        if paths.states:
            names = list(paths.taps or rack.taps)
            add(paths.states, Sink(names, states_writer(paths.states, rate, names), capacity))
        if paths.input and paths.preset:
            names, preset = _kept_input(rack)
            kind = _ScaledWav if names[0] == "measured" else WavWriter
            # The Kalman observer can make much of the rounding of an attack.
            exact = "double" if kind is _ScaledWav else "float"
            writer = kind(paths.input, rate, len(names), exact, force)
            add(paths.input, Sink(names, writer, capacity))
            save_preset(preset, paths.preset, force=force)

    def _run(self, sink: Sink, path: Path) -> None:
        writer = sink.writer
        try:
            try:
                while True:
                    last = self._stop.wait(0.05) or bool(self.failure)
                    sink.drain()
                    if isinstance(writer, WavWriter) and not os.fstat(writer.descriptor).st_nlink:
                        kept = _rescue(writer.descriptor, path.name)
                        self._fail(f"{path} or its folder was removed. The take is now in {kept}.")
                        break
                    if last:
                        break
            finally:
                writer.close()
        except OSError as error:
            self._fail(f"{path} could not be written: {reason(error)}. What came before is kept.")

    def _fail(self, cause: str) -> None:
        if not self.failure:
            self.failure = f"Recording stopped. {cause}"
            self._tell(self.failure)


def _kept_input(rack: Rack) -> tuple[list[str], Preset]:
    """The taps from which the observers' work can be repeated, and the preset that does so."""
    preset = rack.solo_preset
    settings = {**preset.settings, "input.channel": 0, "input.gestures": False}
    if "mouthpiece_pressure" in rack.taps:
        names = ["measured"]
        place = "bell" if preset.settings["input.sensor"] == "bell" else "mouthpiece"
        settings |= {"input.sensor": place, "input.full_scale": _KEPT_FULL_SCALE}
    elif preset.rack == "brass" and (not rack.routing.inlet or rack.routing.side_channels):
        names = ["measured", *(tap.name for tap in GESTURES)]
        settings |= {"input.gestures": True, "input.full_scale": _KEPT_FULL_SCALE}
    else:
        names = [name for name in ("observed", "observed_right") if name in rack.signals]
    # The signal is taken after the input's inserts, which must not act on it again.
    inserts = tuple(replace(i, bypass=i.bypass or i.place == "input") for i in preset.inserts)
    return names or list(OUTPUT), replace(preset, settings=settings, inserts=inserts)


def _rescue(descriptor: int, name: str) -> Path:
    """A removed file lives on while it is open. Copy it to where it will be found."""
    from platformdirs import user_data_path

    folder = user_data_path("embouchure", ensure_exists=True)
    target, path = tempfile.mkstemp(f"-{name}", "rescued-", folder)
    with os.fdopen(target, "wb") as copy:
        while data := system.read_at(descriptor, 1 << 20, copy.tell()):
            copy.write(data)
    return Path(path)
