"""Racks in which a general observer watches its paper's plant."""

import math

from embouchure.contract import Tap
from embouchure.errors import InputError
from embouchure.observers import examples, processors
from embouchure.rack import common
from embouchure.rack.wiring import Rack, Signal


def _refuse_input(rack: Rack) -> None:
    if rack.routing.inlet:
        raise InputError(f"The preset {rack.preset.name} runs its own plant, and takes no input.")


def wire_bore(rack: Rack, outgoing: Signal, mouth_pressure: Signal) -> None:
    probe = rack.add(processors.PROBE, [outgoing])[0]
    rack.add(processors.BORE, rack.add(processors.PROBE_SENSOR, [probe, mouth_pressure]).signals)


def wire_duct(rack: Rack) -> list[Signal]:
    _refuse_input(rack)
    duct = rack.add(processors.DUCT)
    measured = rack.add(processors.DUCT_SENSOR, [duct[0], None])[0]
    rack.add(processors.POD, [measured, duct[1]])
    return [rack.scale("sound", duct[0], 0.1)]


def wire_sliding(rack: Rack) -> list[Signal]:
    _refuse_input(rack)
    is_rack = rack.settings["sliding.example"] == "rack"
    force = None
    for size, omega in examples.RACK_FORCE if is_rack else examples.OSCILLATOR_FORCE:
        sine = {"signal.frequency": omega / (2 * math.pi), "signal.level": size}
        name = f"force at {omega}"
        part = rack.add(common.GENERATOR, name=name, taps=(), settings=sine, prefix=name)[0]
        force = rack.mix(f"{name} sum", [force], [part], (1, 1))[0]
    plant = rack.add(processors.STRUCTURE, [force])
    count, sensed, hidden = (3, 0, 2) if is_rack else (2, 1, 0)
    measured = rack.add(processors.STRUCTURE_SENSOR, [plant[count + sensed], None])[0]
    observer = rack.add(processors.SLIDING, [measured])
    for tap, index in (
        (Tap("hidden_position", "m", "Position of the hidden mass"), hidden),
        (Tap("hidden_velocity", "m/s", "Velocity of the hidden mass"), count + hidden),
        (Tap("sensed_velocity", "m/s", "Velocity at the sensor"), count + sensed),
        (Tap("force", "N", "Unknown force"), 2 * count),
    ):
        rack.expose(tap, plant[index] if index < 2 * count else force)
        rack.expose(tap.estimate(), observer[index])
    return [rack.scale("sound", plant[count + hidden], 3 * is_rack)]


def wire_multi(rack: Rack) -> list[Signal]:
    _refuse_input(rack)
    x1 = rack.add(processors.PLANE)[0]
    measured = rack.add(processors.PLANE_SENSOR, [x1, x1])[0]
    derivatives = rack.add(processors.DIFFERENTIATOR, [measured]).signals
    rack.add(processors.MULTI, derivatives, start={"settle": 20 / rack.settings["multi.pole"]})
    return [None]
