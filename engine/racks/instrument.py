"""The instrument or an input, its observers, and the loudspeaker."""

from embouchure.brass.instrument import BRASS, GESTURES, PLAYER, VOICE
from embouchure.brass.observing import (
    KALMAN,
    LISTENER,
    LOCK,
    NEUTRAL,
    ROOM_KALMAN,
    ROOM_LISTENER,
    ROOM_LOCK,
    SENSOR,
)
from embouchure.contract import Parameter
from embouchure.rack import common
from embouchure.rack.inserts import run_inserts
from embouchure.rack.observer_racks import wire_bore
from embouchure.rack.speaker_rack import sound_through_speaker
from embouchure.rack.wiring import Rack, Signal, renamed

SWITCHES = (
    Parameter(
        "input.full_scale",
        "Input full scale",
        0.0,
        "Says that the input is the model's bell pressure, with this many pascals to a sample of "
        "1.0. With 0 it is a microphone of unknown gain.",
        unit="Pa",
        high=1e9,
        applies="rebuild",
    ),
    Parameter(
        "input.gestures",
        "Input has gestures",
        False,
        "The input file is a take of the synthetic instrument, with its gestures in six more "
        "channels.",
        applies="rebuild",
    ),
)
MEASURED = SENSOR.taps[0]
OWN_TAKE_ONLY = (
    "This preset was kept for its own take's input. For other sound, set input.gestures=false and "
    "input.full_scale=0."
)
_DEAF = 17  # a MIDI channel that no message has


def observer_kinds(rack: Rack) -> list[str]:
    """The observers that run. The first gives the `_est` taps, `fit` and `lock`."""
    kind = rack.settings["observer.kind"]
    if kind == "auto":
        known = not rack.routing.inlet or (rack.settings["input.full_scale"] and _told(rack))
        kind = "neutral" if known else "kalman"
    other = "kalman" if kind == "neutral" else "neutral"
    return [kind, other] if rack.settings["observer.compare"] else [kind]


def _told(rack: Rack) -> bool:
    """Whether the preset, a note or a take says what the player of an input does."""
    return bool(rack.settings["player.drone"] or rack.routing.scored or rack.routing.gestures)


def wire(rack: Rack) -> list[Signal]:
    sound = _listen(rack) if rack.routing.inlet else _synthesise(rack)
    return [None] if rack.routing.silent else [sound_through_speaker(rack, sound, "none")]


def _synthesise(rack: Rack) -> Signal:
    player = rack.add(PLAYER, [None, None])
    gestures = player.signals[: len(GESTURES)]
    brass = rack.add(BRASS, gestures)
    measured = rack.add(SENSOR, [brass[3], player[0]])[0]
    if any(insert.place == "input" for insert in rack.preset.inserts):
        full_scale = rack.settings["voice.full_scale"]
        shaped = run_inserts(rack, "input", [rack.scale("to samples", measured, 1 / full_scale)])
        measured = rack.scale("to pascals", shaped[0], full_scale)
    guesses = gestures
    # The Kalman observer is scored on the gestures, so it is never wired to the player.
    if "kalman" in observer_kinds(rack):
        if rack.settings["player.drone"]:
            guesses = _beliefs(rack, channel=_DEAF)
        else:
            listener = rack.add(LISTENER, [measured], observes=True)
            guesses = listener.signals[: len(GESTURES)]
    _observe(rack, measured, {"neutral": gestures, "kalman": guesses})
    if rack.settings["bore.enabled"]:
        wire_bore(rack, brass[2], player[0])
    return rack.add(VOICE, [brass[3], player[0], brass[0], None])[0]


def _listen(rack: Rack) -> Signal:
    routing, full_scale = rack.routing, rack.settings["input.full_scale"]
    sound = measured = common.source(rack, 1)[0]
    if full_scale:
        measured = rack.scale("to pascals", sound, full_scale)
    listener = rack.add(LISTENER if full_scale else ROOM_LISTENER, [measured], observes=True)
    guesses = told = listener.signals[: len(GESTURES)]
    if not full_scale:
        measured = listener[len(GESTURES)]
    elif routing.gestures:
        told = rack.mix("gestures", routing.gestures, [None] * len(GESTURES), (full_scale, 0))
        guesses = _beliefs(rack, channel=_DEAF) if rack.settings["player.drone"] else guesses
    elif _told(rack):
        guesses = told = _beliefs(rack)
    _observe(rack, measured, {"neutral": told, "kalman": guesses})
    if routing.silent:
        return None
    if full_scale:
        sound = rack.add(VOICE, [measured, None, None, None], name="input voice")[0]
    sound = common.heard(rack, [sound])[0]
    if not (routing.resynth or routing.live):
        return sound
    # Live, the keyboard still plays, unless the input does.
    found = [rack.signals["pitch_est"], rack.signals.get("mouth_pressure_est", guesses[0])]
    player = rack.add(PLAYER, found, taps=(), start={"follow": routing.resynth, "drone": 0})
    brass = rack.add(BRASS, player.signals[: len(GESTURES)], taps=())
    voice = rack.add(VOICE, [brass[3], player[0], brass[0], player[7]])
    return rack.mix("instrument and input", [voice[0]], [sound], (1, 1))[0]


def _beliefs(rack: Rack, **start: float) -> list[Signal]:
    """The gestures that the preset describes, as they were when the observer started."""
    prefix = "belief." if start else ""
    player = rack.add(
        PLAYER, [None, None], name="belief", taps=(), prefix=prefix, observes=True, start=start
    )
    return player.signals[: len(GESTURES)]


def _observe(rack: Rack, measured: Signal, gestures: dict[str, list[Signal]]) -> None:
    rack.expose(MEASURED, measured)
    in_room = rack.routing.inlet and not rack.settings["input.full_scale"]
    kinds = {"neutral": NEUTRAL, "kalman": ROOM_KALMAN if in_room else KALMAN}
    for place, name in enumerate(observer_kinds(rack)):
        kind, told = kinds[name], gestures[name]
        suffix = f"_{name}" if place else ""
        observer = rack.add(kind, [*told, measured], taps=renamed(kind.taps, suffix), observes=True)
        rack.add(
            ROOM_LOCK if in_room else LOCK,
            [measured, observer[3], told[4], told[0]],
            name=f"{name} lock",
            taps=renamed(LOCK.taps, suffix),
            observes=True,
        )
