"""The synthetic instrument, watched by its observers.

player ─► brass ─┬─► voice ─► loudspeaker
                 └─► + noise ─► inserts ─► observers
"""

from embouchure.brass.instrument import GESTURE_NAMES
from embouchure.brass.lip_observers import SENSOR
from embouchure.rack.wiring import Rack, Signal, Signals
from embouchure.racks.stages.inserts import pressure_through_inserts
from embouchure.racks.stages.instrument import blown, keyed_player, voiced
from embouchure.racks.stages.lip_observers import (
    believed,
    guess_from_bell,
    observe_lips,
    observer_kinds,
)
from embouchure.racks.stages.loudspeaker import through_loudspeaker
from embouchure.racks.stages.pipe_field import observe_pipe


def wire(rack: Rack) -> list[Signal]:
    player = keyed_player(rack)
    gestures = player.pick(*GESTURE_NAMES)
    brass = blown(rack, player)
    sensor = rack.add(
        SENSOR, {"signal": brass["bell_pressure"], "reference": player["mouth_pressure"]}
    )
    measured = pressure_through_inserts(rack, sensor["measured"], rack.settings["voice.full_scale"])
    observe_lips(
        rack, measured, "neutral", {"neutral": gestures, "kalman": _guesses(rack, measured)}
    )
    if rack.settings["bore.enabled"]:
        observe_pipe(rack, brass["p_plus"], player["mouth_pressure"])
    return [through_loudspeaker(rack, voiced(rack, player, brass))]


def _guesses(rack: Rack, measured: Signal) -> Signals:
    """The Kalman observer is scored on the gestures, so it is never wired to the player."""
    if "kalman" not in observer_kinds(rack, "neutral"):
        return {}
    if rack.settings["player.drone"]:
        return believed(rack, follows_midi=False)
    return guess_from_bell(rack, measured)
