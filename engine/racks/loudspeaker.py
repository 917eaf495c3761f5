"""The loudspeaker and its observers, and the other port-Hamiltonian circuits."""

from embouchure.phs import circuits, cone, speaker
from embouchure.rack import common
from embouchure.rack.wiring import Rack, Signal, renamed


def wire(rack: Rack) -> list[Signal]:
    if rack.routing.inlet and rack.settings["cone.measured"]:
        voltage, current = common.source(rack, 2)
        voltage = rack.scale("to volts", voltage, rack.settings["speaker.drive"])
        current = rack.scale("to amperes", current, rack.settings["cone.current_scale"])
        rack.expose(speaker.VOLTAGE, voltage)
        rack.expose(cone.CURRENT_SENSOR.taps[0], current)
        _observe(rack, voltage, current, _observers(rack, "ekf"))
        return [None]
    signal = rack.add(speaker.COMPENSATOR, common.source(rack, 1))[0]
    return common.heard(rack, [sound_through_speaker(rack, signal, "ekf")])


def wire_circuit(rack: Rack) -> list[Signal]:
    kind = circuits.CIRCUITS[rack.settings["circuit.model"]]
    return common.heard(rack, [rack.add(kind, common.source(rack, 1))[0]])


def sound_through_speaker(rack: Rack, signal: Signal, usual_observer: str) -> Signal:
    unit = rack.add(speaker.LOUDSPEAKER, [signal])
    if observers := _observers(rack, usual_observer):
        voltage = rack.add(cone.VOLTAGE_SENSOR, [unit[1], None])[0]
        current = rack.add(cone.CURRENT_SENSOR, [unit[2], None])[0]
        _observe(rack, voltage, current, observers)
    return unit[0]


def _observers(rack: Rack, usual: str) -> list[str]:
    choice = rack.settings["cone.observer"]
    choice = usual if choice == "auto" else choice
    return {"none": [], "both": ["ekf", "particles"]}.get(choice, [choice])


def _observe(rack: Rack, voltage: Signal, current: Signal, observers: list[str]) -> None:
    for place, name in enumerate(observers):
        kind = cone.EKF if name == "ekf" else cone.PARTICLES
        taps = renamed(kind.taps, f"_{name}" if place else "")
        rack.add(kind, [voltage, current], taps=taps, observes=True)
