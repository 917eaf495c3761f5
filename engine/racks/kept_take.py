"""A take of the synthetic instrument, observed again. Its file holds the gestures too.

channel 1 ─► inserts ─► pascals ─┬─► observers ◄─ channels 2 to 7
                                 └─► voice ─► playback
"""

from embouchure.brass.instrument import GESTURE_NAMES
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.lip_observers import (
    BELL_FRONT_END,
    believed,
    guessed,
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
    front = rack.add(BELL_FRONT_END, {"input": measured}, observes=True)
    scaled = rack.mix("gestures", channels, [None] * len(channels), (full_scale, 0))
    told = dict(zip(GESTURE_NAMES, scaled, strict=True))
    guesses = (
        believed(rack, follows_midi=False) if rack.settings["player.drone"] else guessed(front)
    )
    observe_lips(rack, measured, "neutral", {"neutral": told, "kalman": guesses})
    return play_back_bell(rack, measured)
