"""A take of the synthetic instrument, observed again. Its file holds the gestures too.

channel 1 ─► inserts ─► pascals ─┬─► observers ◄─ channels 2 to 7
                                 └─► voice ─► playback
"""

from embouchure.brass.instrument import GESTURE_NAMES
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.lip_observers import (
    believed,
    guess_from_bell,
    observe_lips,
)
from embouchure.racks.stages.playback import play_back_bell
from embouchure.racks.stages.source import source

OWN_TAKE_ONLY = (
    "This preset was kept for its own take's input. For other sound, set input.gestures=false and "
    "input.full_scale=0."
)


def wire(rack: Rack) -> list[Signal]:
    full_scale, channels = rack.settings["input.full_scale"], rack.routing.side_channels
    (sound,) = source(rack, 1)
    measured = rack.scale("to pascals", sound, full_scale)
    guesses = guess_from_bell(rack, measured)
    scaled = rack.mix("gestures", channels, [None] * len(channels), (full_scale, 0))
    told = dict(zip(GESTURE_NAMES, scaled, strict=True))
    if rack.settings["player.drone"]:
        guesses = believed(rack, follows_midi=False)
    observe_lips(rack, measured, "neutral", {"neutral": told, "kalman": guesses})
    return play_back_bell(rack, measured)
