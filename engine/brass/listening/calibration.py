"""The level scale of a microphone, from one comfortable note."""

from collections.abc import Mapping

import numpy as np

from embouchure.brass.fingering import pitch_of
from embouchure.brass.hearing import yields
from embouchure.brass.instrument import make_player
from embouchure.contract import Array, Settings
from embouchure.errors import InputError
from embouchure.files.audio import AudioFile
from embouchure.files.text import PathLike
from embouchure.limits import check_range
from embouchure.listening.notes import FRAME_RATE, Thinned
from embouchure.rack.offline import Run, processing_rate
from embouchure.rack.preset import PresetLike, load_preset
from embouchure.rack.sinks import Memory
from embouchure.rack.wiring import Routing

TAPS = ("pitch_est", "note_est", "input_level")
COMFORTABLE = 80 / 127  # of full breath
NEEDED_SECONDS = 0.3


def sensitivity(
    heard: Mapping[str, Array],
    frame_rate: float,
    settings: Settings,
    rate: int,
    pressure: float | None = None,
) -> float | None:
    """`input.sensitivity` from the front end's `TAPS`, or None if they hold no steady note."""
    notes, levels = heard["note_est"].astype(int), heard["input_level"]
    note = int(np.bincount(notes, levels * (notes > 0), 1).argmax())
    chosen = notes == note
    if not note or chosen.sum() < NEEDED_SECONDS * frame_rate:
        return None
    # The attack, the release and the room's tail are not the note's level.
    chosen &= levels > 0.5 * np.percentile(levels[chosen], 80)
    pitch = pitch_of(float(np.median(heard["pitch_est"][chosen])), settings["player.concert_pitch"])
    player, row = make_player(settings, rate), yields(settings, rate, direct=False)[note]
    pressure = pressure or player.pressure_for(pitch, COMFORTABLE)
    share = np.interp(player.breath_for(pitch, pressure), np.linspace(0, 1, len(row)), row)
    return float(pressure * share / np.median(levels[chosen]))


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
    loaded = load_preset(preset, {**(settings or {}), "input.full_scale": 0})
    source = AudioFile(file)
    rate = processing_rate(source, None)
    memory = Memory(TAPS)
    frames = round(min(source.seconds, 60) * rate)
    with Run(loaded, Routing(rate, silent=True), source, frames) as run:
        run.sink(TAPS, Thinned(rate, memory.write, memory.close))
        run.go(None, 256, 0, None)
    found = sensitivity(memory.states, FRAME_RATE, loaded.settings, rate, pressure)
    if found is None:
        raise InputError(
            f"{source.path} has no steady note to calibrate on; hold one for a second."
        )
    return found
