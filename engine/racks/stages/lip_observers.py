"""The observers of the lips, each with its lock lamp, and where their gestures come from.

measured ──┬─► observer ─► prediction ─► lock
gestures ──┘
"""

from collections.abc import Mapping

from embouchure.brass.instrument import GESTURE_NAMES, PLAYER
from embouchure.brass.lip_observers import KALMAN, LOCK, MEASURED, NEUTRAL, ROOM_KALMAN
from embouchure.brass.listening.front_end import PITCH_TRACKER, front_end
from embouchure.rack.wiring import Rack, Signal, Signals, Unit, hidden, second_opinion

_BELL_FRONT_END = front_end(None)
_STEADY = {"life": 0, "flutter": 0, "growl": 0}  # a belief must not share the player's whims
_DEAF = 17  # a MIDI channel that no message has


def observer_kinds(rack: Rack, usual: str) -> list[str]:
    """The observers that run. The first gives the `_est` taps, `fit` and `lock`."""
    kind = usual if rack.settings["observer.kind"] == "auto" else rack.settings["observer.kind"]
    other = "kalman" if kind == "neutral" else "neutral"
    return [kind, other] if rack.settings["observer.compare"] else [kind]


def guessed(unit: Unit) -> Signals:
    """The gestures that a front end finds in the sound."""
    return {name: unit[f"{name}_guess"] for name in GESTURE_NAMES}


def guess_from_bell(rack: Rack, measured: Signal) -> Signals:
    pitch = rack.add(PITCH_TRACKER, {"input": measured}, observes=True)["pitch_est"]
    inputs = {"input": measured, "pitch": pitch, "timbre_pressure": None}
    return guessed(rack.add(_BELL_FRONT_END, inputs, observes=True))


def believed(rack: Rack, follows_midi: bool) -> Signals:
    """The gestures that the preset describes. Without MIDI they stay as they are now."""
    prefix, start = ("", {}) if follows_midi else ("belief.", {"channel": _DEAF, **_STEADY})
    player = rack.add(
        PLAYER,
        dict.fromkeys(PLAYER.ports),
        name="belief",
        shown=hidden,
        prefix=prefix,
        observes=True,
        start=start,
    )
    return player.pick(*GESTURE_NAMES)


def observe_lips(
    rack: Rack,
    measured: Signal,
    usual: str,
    gestures: Mapping[str, Signals],
    distant: bool = False,
) -> None:
    """`gestures` are those that each kind of observer is given. A `distant` microphone has no phases."""
    rack.expose(MEASURED, measured)
    kinds = observer_kinds(rack, usual)
    rack.observer = kinds[0]
    for name in kinds:
        told = gestures[name]
        shown = str if name == rack.observer else second_opinion(name)
        kind = NEUTRAL if name == "neutral" else ROOM_KALMAN if distant else KALMAN
        inputs = {**told, "measured": measured}
        start = {"distant": 1} if distant else None
        observer = rack.add(kind, inputs, shown=shown, observes=True, start=start)
        judged = {
            "measured": measured,
            "predicted": observer["bell_pressure_est"],
            "round_trip": told["round_trip"],
            "sounding": told["mouth_pressure"],
        }
        rack.add(LOCK, judged, name=f"{name} lock", shown=shown, observes=True)
