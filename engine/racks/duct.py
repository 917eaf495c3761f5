"""The thermoacoustic duct, watched from one sensor.

duct ─┬─► sensor ─► + noise ─┬─► POD observer
      └─► control ───────────┘
"""

from embouchure.observers.processors.pod import DUCT, DUCT_SENSOR, POD
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.source import refuse_input


def wire(rack: Rack) -> list[Signal]:
    refuse_input(rack)
    duct = rack.add(DUCT)
    sensor = rack.add(DUCT_SENSOR, {"signal": duct["duct_sensor"], "reference": None})
    rack.add(POD, {"measured": sensor["duct_measured"], "control": duct["duct_control"]})
    return [rack.scale("sound", duct["duct_sensor"], 0.1)]
