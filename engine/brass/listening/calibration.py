"""The level scale of a microphone, from one comfortable note."""

from collections.abc import Mapping

import numpy as np

from embouchure.arrays import Array
from embouchure.brass.fingering import pitch_of
from embouchure.brass.instrument import make_player
from embouchure.brass.listening.own_sound import own_sound
from embouchure.rack.contract import ProcessorType, Settings

TAPS = ("pitch_est", "note_est", "input_level")
COMFORTABLE = 80 / 127  # of full breath
NEEDED_SECONDS = 0.3


def sensitivity(
    heard: Mapping[str, Array],
    frame_rate: float,
    settings: Settings,
    rate: int,
    loudspeaker: ProcessorType,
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
    player, row = make_player(settings, rate), own_sound(settings, rate, loudspeaker).yields[note]
    pressure = pressure or player.pressure_for(pitch, COMFORTABLE)
    share = np.interp(player.breath_for(pitch, pressure), np.linspace(0, 1, len(row)), row)
    return float(pressure * share / np.median(levels[chosen]))
