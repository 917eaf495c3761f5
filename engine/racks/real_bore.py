"""The synthetic instrument on a real bore, watched by the paper's observer or by a close sensor.

player ─► lips and bore ─┬─► voice ─► loudspeaker
                         └─► mouthpiece or bell ─► + noise ─► inserts ─► observer
"""

from embouchure.brass.bore.processors import (
    ESTIMATOR,
    MEASURED,
    NOISY_SENSOR,
    RADIATION,
    TOLD_OBSERVER,
    USUAL_FULL_SCALE,
    matched_load,
)
from embouchure.brass.instrument import GESTURE_NAMES
from embouchure.brass.lip_observers import LOCK
from embouchure.rack.wiring import Rack, Signal, Unit
from embouchure.racks.stages.inserts import pressure_through_inserts
from embouchure.racks.stages.instrument import blown, keyed_player, voiced
from embouchure.racks.stages.loudspeaker import through_loudspeaker


def wire(rack: Rack) -> list[Signal]:
    player = keyed_player(rack)
    bore = blown(rack, player)
    measured = _sensed(rack, player, bore)
    rack.expose(MEASURED, measured)
    if rack.settings["input.sensor"] == "room" and rack.settings["observer.kind"] != "kalman":
        _observe_as_told(rack, player, measured)
    else:
        rack.observer = "bore"
        rack.add(ESTIMATOR, {"measured": measured}, observes=True)
    return [through_loudspeaker(rack, voiced(rack, player, bore))]


def _sensed(rack: Rack, player: Unit, bore: Unit) -> Signal:
    pressure, reference, place = bore["mouthpiece_pressure"], player["mouth_pressure"], "mouthpiece"
    if rack.settings["input.sensor"] == "bell":
        (outgoing,) = rack.mix(
            "outgoing", [pressure], [bore["flow"]], (1, matched_load(rack.settings))
        )
        pressure, place = rack.add(RADIATION, {"outgoing": outgoing})["radiated_pressure"], "bell"
        reference = rack.scale("level at the bell", reference, 2e-4)
    sensor = rack.add(NOISY_SENSOR, {"signal": pressure, "reference": reference})
    return pressure_through_inserts(rack, sensor["measured"], USUAL_FULL_SCALE[place])


def _observe_as_told(rack: Rack, player: Unit, measured: Signal) -> None:
    rack.observer = "neutral"
    observer = rack.add(
        TOLD_OBSERVER, {**player.pick(*GESTURE_NAMES), "measured": measured}, observes=True
    )
    judged = {
        "measured": measured,
        "predicted": observer["mouthpiece_pressure_est"],
        "round_trip": player["round_trip"],
        "sounding": player["mouth_pressure"],
    }
    rack.add(LOCK, judged, observes=True)
