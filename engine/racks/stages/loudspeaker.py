"""The loudspeaker, and the observers of its cone.

signal ─► loudspeaker ─┬─► sound
                       └─► voltage and current ─► + noise ─► EKF, particles
"""

from embouchure.phs.loudspeaker.cone_observers import CURRENT_SENSOR, EKF, PARTICLES, VOLTAGE_SENSOR
from embouchure.phs.loudspeaker.driver import LOUDSPEAKER
from embouchure.rack.wiring import Rack, Signal, second_opinion


def through_loudspeaker(rack: Rack, signal: Signal, usual_observer: str = "none") -> Signal:
    speaker = rack.add(LOUDSPEAKER, {"input": signal}, seated=True)
    if _observers(rack, usual_observer) and (not rack.seat or rack.seat.watched):
        voltage = rack.add(VOLTAGE_SENSOR, {"signal": speaker["coil_voltage"], "reference": None})
        current = rack.add(CURRENT_SENSOR, {"signal": speaker["coil_current"], "reference": None})
        observe_cone(rack, voltage["measured_voltage"], current["measured_current"], usual_observer)
    return speaker["speaker_sound"]


def observe_cone(rack: Rack, voltage: Signal, current: Signal, usual: str) -> None:
    for place, name in enumerate(_observers(rack, usual)):
        rack.add(
            EKF if name == "ekf" else PARTICLES,
            {"voltage": voltage, "current": current},
            shown=second_opinion(name) if place else str,
            observes=True,
        )


def _observers(rack: Rack, usual: str) -> list[str]:
    choice = rack.settings["cone.observer"]
    choice = usual if choice == "auto" else choice
    return {"none": [], "both": ["ekf", "particles"]}.get(choice, [choice])
