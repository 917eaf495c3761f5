"""A real loudspeaker, from its voltage and current. It makes no sound.

left ──► inserts ─► volts ───┬─► EKF, particles
right ─► inserts ─► amperes ─┘
"""

from embouchure.phs.loudspeaker.cone_observers import MEASURED_CURRENT
from embouchure.phs.loudspeaker.driver import VOLTAGE
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.loudspeaker import observe_cone
from embouchure.racks.stages.source import source


def wire(rack: Rack) -> list[Signal]:
    left, right = source(rack, 2)
    voltage = rack.scale("to volts", left, rack.settings["speaker.drive"])
    current = rack.scale("to amperes", right, rack.settings["cone.current_scale"])
    rack.expose(VOLTAGE, voltage)
    rack.expose(MEASURED_CURRENT, current)
    observe_cone(rack, voltage, current, "ekf")
    return [None]
