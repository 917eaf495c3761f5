"""A real player, heard in the mouthpiece or at the bell of a known bore.

input ─► inserts ─┬─► pascals ─► bore estimator
                  └─► playback
"""

from embouchure.brass.bore.processors import ESTIMATOR, MEASURED, USUAL_FULL_SCALE
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.playback import play_back
from embouchure.racks.stages.source import source


def wire(rack: Rack) -> list[Signal]:
    (sound,) = source(rack, 1)
    full_scale = (
        rack.settings["input.full_scale"] or USUAL_FULL_SCALE[rack.settings["input.sensor"]]
    )
    measured = rack.scale("to pascals", sound, full_scale)
    rack.expose(MEASURED, measured)
    rack.observer = "bore"
    rack.add(ESTIMATOR, {"measured": measured}, observes=True)
    return play_back(rack, sound)
