"""The observers of the lips, each with its lock lamp, and where their gestures come from.

measured ──┬─► observer ─► prediction ─► lock
gestures ──┘
"""

from collections.abc import Mapping

from embouchure.brass.instrument import GESTURE_NAMES, PLAYER
from embouchure.brass.lip_observers import KALMAN, LOCK, MEASURED, NEUTRAL
from embouchure.brass.listening.front_end import front_end
from embouchure.rack.contract import ProcessorType
from embouchure.rack.wiring import Rack, Signal, Signals, Unit, hidden, second_opinion

BELL_FRONT_END = front_end(None)
_DEAF = 17  # a MIDI channel that no message has


def observer_kinds(rack: Rack, usual: str) -> list[str]:
    """The observers that run. The first gives the `_est` taps, `fit` and `lock`."""
    kind = usual if rack.settings["observer.kind"] == "auto" else rack.settings["observer.kind"]
    other = "kalman" if kind == "neutral" else "neutral"
    return [kind, other] if rack.settings["observer.compare"] else [kind]


def guessed(unit: Unit) -> Signals:
    """The gestures that a front end finds in the sound."""
    return {name: unit[f"{name}_guess"] for name in GESTURE_NAMES}


def believed(rack: Rack, follows_midi: bool) -> Signals:
    """The gestures that the preset describes. Without MIDI they stay as they are now."""
    prefix, start = ("", {}) if follows_midi else ("belief.", {"channel": _DEAF})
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
    kalman: ProcessorType = KALMAN,
    lock: ProcessorType = LOCK,
) -> None:
    """`gestures` are those that each kind of observer is given."""
    rack.expose(MEASURED, measured)
    kinds = observer_kinds(rack, usual)
    rack.observer = kinds[0]
    for name in kinds:
        told = gestures[name]
        shown = str if name == rack.observer else second_opinion(name)
        kind = NEUTRAL if name == "neutral" else kalman
        observer = rack.add(kind, {**told, "measured": measured}, shown=shown, observes=True)
        judged = {
            "measured": measured,
            "predicted": observer["bell_pressure_est"],
            "round_trip": told["round_trip"],
            "sounding": told["mouth_pressure"],
        }
        rack.add(lock, judged, name=f"{name} lock", shown=shown, observes=True)
