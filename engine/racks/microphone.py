"""A real player, heard by a microphone in a room.

input ─► inserts ─┬─► front end ─► observers
                  └─► playback
"""

from embouchure.brass.lip_observers import ROOM_KALMAN, ROOM_LOCK
from embouchure.brass.listening.front_end import front_end
from embouchure.phs.loudspeaker.driver import LOUDSPEAKER
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.lip_observers import (
    guessed,
    observe_lips,
)
from embouchure.racks.stages.playback import play_back
from embouchure.racks.stages.source import source

FRONT_END = front_end(LOUDSPEAKER)


def wire(rack: Rack) -> list[Signal]:
    (sound,) = source(rack, 1)
    front = rack.add(FRONT_END, {"input": sound}, observes=True)
    gestures = dict.fromkeys(("neutral", "kalman"), guessed(front))
    observe_lips(rack, front["measured"], "kalman", gestures, ROOM_KALMAN, ROOM_LOCK)
    return play_back(rack, sound)
