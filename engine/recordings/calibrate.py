"""`calibrate`: a microphone's level scale, from a recording of one note."""

from collections.abc import Mapping

from embouchure.brass.listening.calibration import TAPS, sensitivity
from embouchure.brass.listening.notes import FRAME_RATE
from embouchure.errors import InputError, warn
from embouchure.files.audio import AudioFile
from embouchure.files.text import PathLike
from embouchure.limits import check_range
from embouchure.phs.loudspeaker.driver import LOUDSPEAKER
from embouchure.preset_library import PresetLike, first_guess, is_auto, load_preset
from embouchure.rack.sinks import Decimator, Memory
from embouchure.rack.wiring import Routing
from embouchure.recordings.recognise import recognise
from embouchure.recordings.run import Run, processing_rate


def calibrate(
    file: PathLike,
    preset: PresetLike = "trumpet",
    *,
    pressure: float | None = None,
    settings: Mapping[str, object] | None = None,
) -> float:
    """The value of `input.sensitivity` for the set-up on which one note was recorded.

    `pressure` is the note's mouth pressure in Pa, if it is known. Otherwise the note is taken to
    be mezzo-forte, as the preset plays it at velocity 80.
    """
    if pressure is not None:
        check_range("The calibration's pressure", pressure, 1, 50e3, "Pa")
    loaded = load_preset(first_guess(preset), {**(settings or {}), "input.full_scale": 0})
    source = AudioFile(file)
    if is_auto(preset):
        loaded = recognise(source, loaded)
    rate = processing_rate(source, None)
    taps = (*TAPS, "lock")
    memory = Memory(taps)
    frames = round(min(source.seconds, 60) * rate)
    with Run(loaded, Routing(rate, silent=True), source, frames) as run:
        run.sink(taps, Decimator(rate, FRAME_RATE, memory.write, memory.close))
        run.go(None, 256, 0, None)
    found = sensitivity(memory.states, FRAME_RATE, loaded.settings, rate, LOUDSPEAKER, pressure)
    if found is None:
        raise InputError(
            f"{source.path} has no steady note to calibrate on; hold one for a second."
        )
    levels = memory.states["input_level"]
    if (
        loaded.settings["input.sensor"] == "room"
        and levels @ memory.states["lock"] < 0.2 * levels.sum()
    ):
        warn(
            f"{source.path} does not sound like the preset {loaded.name}, so the calibration may be "
            "far off. Give one held note, with no mute."
        )
    return found
