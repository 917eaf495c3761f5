"""The input straight into the loudspeaker."""

from embouchure.phs import speaker
from embouchure.rack import common
from embouchure.rack.wiring import Rack, Signal


def wire(rack: Rack) -> list[Signal]:
    signal = common.source(rack, 1)
    return common.heard(rack, [rack.add(speaker.LOUDSPEAKER, signal)[0]])
