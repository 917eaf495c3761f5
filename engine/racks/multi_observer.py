"""The planar system of the multi-observer paper. It makes no sound.

system ─► x1 ─► + noise ─► differentiator ─► multi-observer
"""

from embouchure.observers.processors.multi_observer import (
    DIFFERENTIATOR,
    MULTI,
    PLANE,
    PLANE_SENSOR,
)
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.source import refuse_input


def wire(rack: Rack) -> list[Signal]:
    refuse_input(rack)
    plane = rack.add(PLANE, shown=_no_derivatives)
    sensor = rack.add(PLANE_SENSOR, {"signal": plane["x1"], "reference": plane["x1"]})
    derivatives = rack.add(DIFFERENTIATOR, {"input": sensor["x1_measured"]}, shown=_no_derivatives)
    settle = 20 / rack.settings["multi.pole"]
    rack.add(MULTI, derivatives.pick(*MULTI.ports), start={"settle": settle})
    return [None]


def _no_derivatives(tap: str) -> str | None:
    return None if "rate" in tap or "acceleration" in tap else tap
