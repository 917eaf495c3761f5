"""A real player, heard by a microphone in a room.

input ─► inserts ─┬─► pitch ─► timbre ─► front end ─► observers
                  │              └─► lamp
                  └─► playback
"""

from embouchure.brass.listening.front_end import PITCH_TRACKER, front_end, timbre
from embouchure.kernels.rack.mixer import Constant
from embouchure.phs.loudspeaker.driver import LOUDSPEAKER
from embouchure.rack.contract import ProcessorType, Tap
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.lip_observers import guessed, observe_lips
from embouchure.racks.stages.playback import play_back
from embouchure.racks.stages.source import source

TIMBRE, FRONT_END = timbre(LOUDSPEAKER), front_end(LOUDSPEAKER)
_MARK = Tap("lips_are_illustration", "", "The lips are an illustration")


def wire(rack: Rack) -> list[Signal]:
    (sound,) = source(rack, 1)
    pitch = rack.add(PITCH_TRACKER, {"input": sound}, observes=True)["pitch_est"]
    heard = {"input": sound, "pitch": pitch}
    colour = rack.add(TIMBRE, heard, observes=True)
    front = rack.add(FRONT_END, {**heard, **colour.pick("timbre_pressure")}, observes=True)
    gestures = dict.fromkeys(("neutral", "kalman"), guessed(front))
    observe_lips(rack, front["measured"], "kalman", gestures, distant=True)
    # Any steady tone can be predicted, so the timbre lights the lamp, and not the observers.
    for name in [name for name in rack.taps if name.partition("_")[0] == "lock"]:
        rack.expose(rack.taps[name], colour["lock"])
    rack.illustrative = True
    # A states file holds nothing but taps, so one of them carries the mark.
    mark = ProcessorType("mark", "", lambda *_: Constant(1), taps=(_MARK,), inputs=0)
    rack.add(mark)
    return play_back(rack, sound)
