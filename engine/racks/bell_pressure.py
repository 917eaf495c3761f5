"""An input that is the model's own bell pressure, on a known scale.

input ─► inserts ─► pascals ─┬─► front end ─► observers ◄─ the preset's gestures, if known
                             └─► voice ─► playback
"""

from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.lip_observers import believed, guess_from_bell, observe_lips
from embouchure.racks.stages.playback import play_back_bell
from embouchure.racks.stages.source import source


def wire(rack: Rack) -> list[Signal]:
    (sound,) = source(rack, 1)
    measured = rack.scale("to pascals", sound, rack.settings["input.full_scale"])
    guesses = guess_from_bell(rack, measured)
    known = rack.settings["player.drone"] or rack.routing.scored
    told = believed(rack, follows_midi=True) if known else guesses
    observe_lips(
        rack, measured, "neutral" if known else "kalman", {"neutral": told, "kalman": told}
    )
    return play_back_bell(rack, measured)
