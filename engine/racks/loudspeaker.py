"""The simulated loudspeaker.

input or test signal ─► inserts ─► compensator ─► loudspeaker, with its observers
"""

from embouchure.phs.loudspeaker.driver import COMPENSATOR
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.loudspeaker import through_loudspeaker
from embouchure.racks.stages.source import monitored, source


def wire(rack: Rack) -> list[Signal]:
    (signal,) = source(rack, 1)
    compensator = rack.add(COMPENSATOR, {"input": signal})
    sound = through_loudspeaker(rack, compensator["compensated"], "ekf")
    amplified = rack.settings["output.signal"] == "voltage"
    return monitored(rack, compensator["compensated"] if amplified else sound)
