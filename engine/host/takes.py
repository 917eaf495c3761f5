"""Starting and stopping the takes of a live rack."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from embouchure.errors import EmbouchureError, InputError
from embouchure.files.output import Outputs
from embouchure.files.text import PathLike
from embouchure.files.wav import check_depth
from embouchure.host.engine import Engine
from embouchure.host.recorder import Recorder, TakePaths, dated_name, paths_beside


class Takes:
    def __init__(self, engine: Engine) -> None:
        self.recorder: Recorder | None = None
        self.failure = ""
        self.last: Path | None = None  # the sound of the last take that was finished
        self._engine = engine
        self._dropped = 0
        self._first = (TakePaths(), "24")  # the paths and depth that the take began with

    @property
    def dropped_frames(self) -> int:
        recorder = self.recorder
        return self._dropped + (recorder.dropped_frames if recorder else 0)

    def record(
        self, path: PathLike | None, depth: str, states: PathLike | None, keep: bool, force: bool
    ) -> Path:
        playing = self._engine.file_player
        outputs = Outputs(force, [playing.source.path if playing else None])
        audio = outputs.claim(dated_name(Path()) if path is None else path, ".wav")
        self.start(paths_beside(audio, outputs, states, keep), check_depth(depth), force)
        return audio

    def start(self, paths: TakePaths, depth: str, force: bool) -> None:
        engine, bay = self._engine, self._engine.bay
        with engine.lock:
            if engine.closed:
                raise InputError("The session is closed, so there is nothing to record.")
            self.stop()
            self._first = (paths, depth)
            self.recorder = Recorder(bay.rack, paths, depth, force, engine.notices.append)
            if paths.input:
                # Offline the observers will start from rest, so they must do so here.
                bay.rewire(bay.rack.preset, bay.rack.observing.__contains__)
            bay.swap_sinks((), self.recorder.sinks)
            bay.wait()  # a block that is under way still runs the plan without them

    @contextmanager
    def split(self) -> Iterator[None]:
        """Finish a running take, and afterwards go on with it in NAME-2.wav, NAME-3.wav and so on."""
        running, (paths, depth) = self.recorder is not None, self._first
        self.stop()
        try:
            yield
        finally:
            if running:
                sequel = paths.sequel()
                try:
                    self.start(sequel, depth, force=False)
                    self._first = (paths, depth)
                    message = f"The take goes on in {sequel.audio or sequel.states}."
                except EmbouchureError as error:
                    message = self.failure = f"Recording stopped. {error}"
                self._engine.notices.append(message)

    def stop(self) -> None:
        with self._engine.lock:
            if recorder := self.recorder:
                self._engine.bay.swap_sinks(recorder.sinks, ())
                self._engine.bay.wait()
                recorder.finish()
                self.recorder, self.last = None, recorder.paths.audio or self.last
                self._dropped += recorder.dropped_frames
                self.failure = self.failure or recorder.failure
                if recorder.dropped_frames:
                    self._engine.notices.append(
                        f"The disk fell behind: {recorder.dropped_frames} frames are missing."
                    )
