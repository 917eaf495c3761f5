"""The synthetic instrument, on a pipe or on a real bore.

player ─► lips and bore ─► voice
"""

from dataclasses import replace
from functools import partial

from embouchure.brass.bore.parameters import is_real_bore
from embouchure.brass.bore.processors import REAL_BORE
from embouchure.brass.instrument import BRASS, GESTURE_NAMES, PLAYER, VOICE, build_player
from embouchure.kernels.brass.player import Player
from embouchure.rack.wiring import Naming, Rack, Signal, Unit


class _SeatedPlayer(Player):
    ADDRESSED = True


_SEATED_PLAYER = replace(PLAYER, build=partial(build_player, kind=_SeatedPlayer))


def keyed_player(rack: Rack) -> Unit:
    """The player who follows MIDI."""
    return rack.add(
        _SEATED_PLAYER if rack.seat else PLAYER,
        dict.fromkeys(PLAYER.ports),
        shown=lambda tap: None if tap in ("hush", "brassiness") else tap,
        seated=True,
    )


def blown(rack: Rack, player: Unit, shown: Naming = str) -> Unit:
    kind = REAL_BORE if is_real_bore(rack.settings) else BRASS
    return rack.add(kind, player.pick(*GESTURE_NAMES), shown=shown, seated=True)


def voiced(rack: Rack, player: Unit, body: Unit) -> Signal:
    pressure = body["bell_pressure" if body.kind is BRASS else "mouthpiece_pressure"]
    inputs = {
        "bell_pressure": pressure,
        **body.pick("lip_position"),
        **player.pick("mouth_pressure", "hush", "brassiness"),
    }
    return rack.add(VOICE, inputs, seated=True)["voice"]
