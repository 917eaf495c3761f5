"""Several instruments, of which the observers watch one.

conductor ─► each player ─► brass ─► voice ─► loudspeaker ─► its part's strip ─► sum
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from embouchure.brass.ensemble.parameters import HEADROOM, Row, rows_of
from embouchure.brass.ensemble.sharing import Chair, messages_for, share
from embouchure.brass.parameters import reach_of
from embouchure.errors import InputError
from embouchure.files.midi import Tune
from embouchure.files.notes import SYSTEM_RESET, Message
from embouchure.kernels.brass.conductor import Conductor
from embouchure.kernels.processor import Processor
from embouchure.kernels.rack.strip import Strip
from embouchure.rack.contract import ProcessorType, Tap
from embouchure.rack.wiring import Rack, Seat, Signal, Unit, hidden
from embouchure.racks.stages.instrument import blown, keyed_player, voiced
from embouchure.racks.stages.loudspeaker import through_loudspeaker


@dataclass(frozen=True)
class _Desk:
    player: Processor
    strip: Processor
    reach: range


def wire(rack: Rack, solo: Callable[[Rack], list[Signal]]) -> list[Signal]:
    """`solo` wires the watched player with its observers."""
    rows, watch = rows_of(rack.settings), rack.settings["ensemble.watch"]
    if watch > len(rows):
        raise InputError(f"ensemble.watch is {watch}, but there are {len(rows)} part(s).")
    instruments = rack.preset.instruments
    first = sum(len(row.players) for row in rows[: watch - 1])
    watched = Seat(first, instruments[rows[watch - 1].players[0]], True)
    if rack.routing.inlet:  # the input takes the ensemble's place, and is the watched instrument
        rack.seat = watched
        return solo(rack)
    parts: list[list[_Desk]] = []
    total: list[Signal] = []
    for index, row in enumerate(rows):
        seats = [
            Seat(sum(map(len, parts)) + place, instruments[name], False)
            for place, name in enumerate(row.players)
        ]
        sounds = []
        for seat in seats:
            rack.seat = watched if seat.number == first else seat
            sounds.append(solo(rack)[0] if rack.seat.watched else _unwatched(rack))
        strip = _strip(rack, index, row, sounds)
        parts.append([_desk(rack, seat, strip) for seat in seats])
        rack.stems[row.name] = strip.signals
        total = rack.mix(f"sum {index}", total, strip.signals, (1, 1)) if total else strip.signals
    desks = [(d.player, d.strip, d.reach[0], d.reach[-1]) for part in parts for d in part]
    channel = rack.parameters["player.channel"]
    conductor = ProcessorType("conductor", "", lambda *_: Conductor(desks), (channel,), inputs=0)
    rack.add(conductor, shared=True)
    rack.seat, rack.direct = watched, partial(_direct, parts)
    return total


def _unwatched(rack: Rack) -> Signal:
    player = keyed_player(rack)
    return through_loudspeaker(rack, voiced(rack, player, blown(rack, player)))


def _strip(rack: Rack, index: int, row: Row, sounds: list[Signal]) -> Unit:
    kind = ProcessorType(
        "strip",
        "",
        lambda *_: Strip(len(sounds), row.volume, row.pan),
        (HEADROOM,),
        (Tap("left"), Tap("right")),
        input_names=tuple(f"player {place}" for place in range(len(sounds))),
    )
    inputs = dict(zip(kind.ports, sounds, strict=True))
    return rack.add(kind, inputs, name=f"strip {index}", shown=hidden, shared=True)


def _desk(rack: Rack, seat: Seat, strip: Unit) -> _Desk:
    reach = reach_of(seat.settings)
    return _Desk(rack.units[f"player {seat.number}"].kernel, strip.kernel, reach)


def _direct(parts: list[list[_Desk]], tune: Tune) -> list[tuple[float, Processor, Message]]:
    """A tune that the ensemble was not cast for is shared among all its players."""
    if len(tune.parts) == len(parts):
        groups = [(desks, part.events) for desks, part in zip(parts, tune.parts, strict=True)]
    else:
        groups = [([desk for desks in parts for desk in desks], tune.events)]
    directed = []
    for desks, events in groups:
        share(events, chairs := [Chair(desk.reach) for desk in desks])
        for desk, chair in zip(desks, chairs, strict=True):
            directed += [
                (time, desk.player, message) for time, message in messages_for(chair, events)
            ]
        mixing = [
            (time, message)
            for time, message in events
            if message == SYSTEM_RESET or (message[0] & 0xF0 == 0xB0 and message[1] in (7, 10))
        ]
        for strip in dict.fromkeys(desk.strip for desk in desks):
            directed += [(time, strip, message) for time, message in mixing]
    return directed
