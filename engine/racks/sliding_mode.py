"""A structure under an unknown force, watched from one velocity.

sines ─► force ─► structure ─► one velocity ─► + noise ─► sliding-mode observer
"""

import math
from collections.abc import Iterable

from embouchure.observers import examples
from embouchure.observers.processors.sliding_mode import STRUCTURE_SENSOR, observer, plant
from embouchure.rack.contract import Tap
from embouchure.rack.processors import GENERATOR
from embouchure.rack.wiring import Rack, Signal, hidden
from embouchure.racks.stages.source import refuse_input

# The force, the number of masses, the one that is sensed, the one that is shown, and its loudness.
_EXAMPLES = {
    "rack": (examples.RACK_FORCE, 3, 1, 3, 3.0),
    "oscillator": (examples.OSCILLATOR_FORCE, 2, 2, 1, 0.0),
}


def wire(rack: Rack) -> list[Signal]:
    refuse_input(rack)
    sines, masses, sensed, shown, gain = _EXAMPLES[rack.settings["sliding.example"]]
    force = _sum_of_sines(rack, sines)
    structure = rack.add(plant(masses), {"force": force}, shown=hidden)
    sensor = rack.add(
        STRUCTURE_SENSOR, {"signal": structure[f"velocity {sensed}"], "reference": None}
    )
    estimate = rack.add(observer(masses), sensor.pick("measured_velocity"), shown=hidden)
    for tap, name in (
        (Tap("hidden_position", "m", "Position of the hidden mass"), f"position {shown}"),
        (Tap("hidden_velocity", "m/s", "Velocity of the hidden mass"), f"velocity {shown}"),
        (Tap("sensed_velocity", "m/s", "Velocity at the sensor"), f"velocity {sensed}"),
        (Tap("force", "N", "Unknown force"), "force"),
    ):
        rack.expose(tap, force if name == "force" else structure[name])
        rack.expose(tap.estimate(), estimate[name])
    rack.expose(Tap("sliding", "", "Sliding"), estimate["sliding"])
    for mass in range(1, masses + 1):
        tap = Tap(f"mass_{mass}_position", "m", f"Position of mass {mass}")
        rack.expose(tap, structure[f"position {mass}"])
        rack.expose(tap.estimate(), estimate[f"position {mass}"])
    return [rack.scale("sound", structure[f"velocity {shown}"], gain)]


def _sum_of_sines(rack: Rack, sines: Iterable[tuple[float, float]]) -> Signal:
    total = None
    for size, omega in sines:
        sine = {"signal.frequency": omega / (2 * math.pi), "signal.level": size}
        name = f"force at {omega}"
        part = rack.add(GENERATOR, name=name, shown=hidden, settings=sine, prefix=name)
        total = rack.sum(f"{name} sum", total, part["signal"])
    return total
