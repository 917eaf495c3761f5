"""The synthetic instrument, watched by its observers.

player ─► brass ─┬─► voice ─► loudspeaker
                 └─► + noise ─► inserts ─► observers
"""

from embouchure.brass.instrument import BRASS, GESTURE_NAMES, PLAYER, VOICE
from embouchure.brass.lip_observers import SENSOR
from embouchure.rack.wiring import Rack, Signal, Signals
from embouchure.racks.stages.inserts import run_inserts
from embouchure.racks.stages.lip_observers import (
    BELL_FRONT_END,
    UNFOLLOWED,
    believed,
    guessed,
    observe_lips,
    observer_kinds,
)
from embouchure.racks.stages.loudspeaker import through_loudspeaker
from embouchure.racks.stages.pipe_field import observe_pipe


def wire(rack: Rack) -> list[Signal]:
    player = rack.add(PLAYER, UNFOLLOWED, shown=lambda tap: None if tap == "hush" else tap)
    gestures = player.pick(*GESTURE_NAMES)
    brass = rack.add(BRASS, gestures)
    sensor = rack.add(
        SENSOR, {"signal": brass["bell_pressure"], "reference": player["mouth_pressure"]}
    )
    measured = _through_inserts(rack, sensor["measured"])
    observe_lips(
        rack, measured, "neutral", {"neutral": gestures, "kalman": _guesses(rack, measured)}
    )
    if rack.settings["bore.enabled"]:
        observe_pipe(rack, brass["p_plus"], player["mouth_pressure"])
    voiced = brass.pick("bell_pressure", "lip_position") | player.pick("mouth_pressure", "hush")
    return [through_loudspeaker(rack, rack.add(VOICE, voiced)["voice"])]


def _through_inserts(rack: Rack, pressure: Signal) -> Signal:
    if not any(insert.place == "input" for insert in rack.preset.inserts):
        return pressure
    full_scale = rack.settings["voice.full_scale"]
    (shaped,) = run_inserts(rack, "input", [rack.scale("to samples", pressure, 1 / full_scale)])
    return rack.scale("to pascals", shaped, full_scale)


def _guesses(rack: Rack, measured: Signal) -> Signals:
    """The Kalman observer is scored on the gestures, so it is never wired to the player."""
    if "kalman" not in observer_kinds(rack, "neutral"):
        return {}
    if rack.settings["player.drone"]:
        return believed(rack, follows_midi=False)
    return guessed(rack.add(BELL_FRONT_END, {"input": measured}, observes=True))
