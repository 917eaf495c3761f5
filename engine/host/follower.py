"""`--preset auto`, live: the rack becomes whichever instrument its input plays."""

from collections.abc import Callable

from embouchure.arrays import Array
from embouchure.errors import InputError
from embouchure.files.audio import AudioFile
from embouchure.host.engine import MICROPHONE, SYNTH, Connections, Engine
from embouchure.rack.preset import Preset
from embouchure.racks.stages.plugins import with_states
from embouchure.recordings.recognise import as_instrument, recognise, recogniser


def instrument_of(source: str, first_guess: Preset) -> Preset:
    """A file can be judged before it plays."""
    if source == SYNTH:
        raise InputError("The preset auto needs a sound to judge; add --input mic, or a file.")
    return first_guess if source == MICROPHONE else recognise(AudioFile(source), first_guess)


class Follower:
    """Give it the input, under the engine's lock."""

    def __init__(self, engine: Engine, change: Callable[[Preset, Connections], None]) -> None:
        self._engine, self._change = engine, change
        self._rate, self._judge = engine.rate, recogniser(engine.rate, 1)
        self._said = ""
        self._judged: str | None = None  # the file from the whole of which the preset was chosen
        if engine.wanted.input != MICROPHONE:
            self._judged = engine.wanted.input
            self._choose(engine.bay.rack.preset.name)

    def hear(self, signals: Array) -> None:
        engine = self._engine
        if engine.wanted.input == self._judged:
            return
        self._judged = None
        if engine.rate != self._rate:
            self._rate, self._judge = engine.rate, recogniser(engine.rate, 1)
        self._judge.write(signals)
        if self._judge.heard > 0.6:
            self._choose(self._judge.choice(self._said) or self._said)

    def _choose(self, name: str) -> None:
        rack = self._engine.bay.rack
        if name != rack.preset.name:
            self._change(as_instrument(with_states(rack), name), self._engine.wanted)
        if name != self._said:
            self._engine.notices.append(f"It sounds like a {name}, so that preset is in use.")
            self._said = name
