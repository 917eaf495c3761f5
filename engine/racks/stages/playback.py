"""What is heard while a brass input is observed.

input ─► monitor ───────────────────────────────────┬─► loudspeaker
MIDI, or the gestures found ─► player ─► brass ─► voice ┘
"""

from embouchure.brass.instrument import PLAYER, VOICE
from embouchure.rack.wiring import Rack, Signal, hidden
from embouchure.racks.stages.instrument import blown, voiced
from embouchure.racks.stages.loudspeaker import through_loudspeaker
from embouchure.racks.stages.source import monitored


def play_back(rack: Rack, sound: Signal) -> list[Signal]:
    if rack.routing.silent:
        return [None]
    (sound,) = monitored(rack, sound)
    # Live, the keyboard still plays, unless the input does.
    if rack.routing.resynth or rack.routing.live:
        sound = rack.sum("instrument and input", _instrument(rack), sound)
    return [through_loudspeaker(rack, sound)]


def play_back_bell(rack: Rack, bell_pressure: Signal) -> list[Signal]:
    """A bell pressure is no sound until it has been voiced."""
    if rack.routing.silent:
        return [None]
    inputs = dict.fromkeys(VOICE.ports) | {"bell_pressure": bell_pressure}
    return play_back(rack, rack.add(VOICE, inputs, name="input voice")["voice"])


def _instrument(rack: Rack) -> Signal:
    taps = rack.signals
    found = {
        "followed_pitch": taps["pitch_est"],
        "followed_pressure": taps.get("mouth_pressure_est") or taps["mouth_pressure_guess"],
    }
    start = {"follow": rack.routing.resynth, "drone": 0}
    player = rack.add(PLAYER, found, shown=hidden, start=start)
    return voiced(rack, player, blown(rack, player, hidden))
