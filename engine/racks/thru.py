"""A plain host for plugins.

input or test signal ─► inserts
"""

from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.source import monitored, source


def wire(rack: Rack) -> list[Signal]:
    return monitored(rack, *source(rack, 2))
