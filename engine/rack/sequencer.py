"""MIDI for a rack: which settings a controller moves, and a tune as events at their frames."""

from collections.abc import Iterator

from embouchure.files.midi import Tune
from embouchure.files.notes import RELEASE_ALL, Message, Timed, notes_of
from embouchure.kernels.processor import MAX_BLOCK
from embouchure.kernels.rack.plan import Score
from embouchure.rack.contract import Settings, Value
from embouchure.rack.wiring import Action, Rack

TAIL_SECONDS = 0.5
_LOW_BYTES = 32  # by which a controller's low byte is numbered above its high one


def ringing_seconds(settings: Settings) -> float:
    """For how long a score is played on after its last note."""
    return max(TAIL_SECONDS, 1.2 * settings["room.decay"] if settings["room.mix"] else 0)


def on_channel(settings: Settings, status: int) -> int:
    """A status byte that the player will listen to."""
    return status | max(int(settings["player.channel"]) - 1, 0)


class Knobs:
    """The controllers that move settings. One that sends a low byte too has 14 bits."""

    def __init__(self) -> None:
        self._high: dict[tuple[int, int], int] = {}  # by status and number
        self._fine: set[tuple[int, int]] = set()

    def number(self, message: Message) -> int:
        """The controller that a message belongs to."""
        status, number, _ = message
        is_low = number < 2 * _LOW_BYTES and (status, number - _LOW_BYTES) in self._high
        return number - _LOW_BYTES * is_low

    def turn(self, rack: Rack, message: Message) -> list[tuple[str, Value]]:
        """The settings that a message moves, with their new values."""
        status, number, amount = message
        if status & 0xF0 != 0xB0:
            return []
        assignments, share = rack.preset.assignments, amount / 127
        knob = (status, self.number(message))
        if knob[1] == number:
            self._high[knob] = amount
            share = amount * 128 / 16383 if knob in self._fine else share
        elif all(assignment.controller != number for assignment in assignments):
            self._fine.add(knob)
            number, share = knob[1], (self._high[knob] * 128 + amount) / 16383
        if rack.preset.settings["player.channel"] not in (0, (status & 15) + 1):
            return []
        # The user has been told of a key that is absent.
        moved = ((a, rack.parameters.get(a.key)) for a in assignments if a.controller == number)
        return [
            (a.key, p.at(share, (a.low, a.high))) for a, p in moved if p and p.applies == "live"
        ]


def make_score(rack: Rack, tune: Tune, loop: bool = False, end: int | None = None) -> Score:
    """At the frame `end`, every note and every steady source stops."""
    rate = rack.routing.rate
    # No drone may sound before the first note, and no controller at rest may silence the score.
    control = on_channel(rack.settings, 0xB0)
    opening = tuple((0.0, (control, number, 0)) for number in (123, 121) if tune.events)
    actions = [*_actions(rack, Tune(opening, 0)), *_actions(rack, tune, Knobs())]
    if end is not None:
        actions = [action for action in actions if action[0] < end]
        # Not every plugin heeds All Notes Off.
        held = [n for n in notes_of(tune.events) if n.start * rate < end <= n.end * rate]
        release = [*((0x80 | note.channel, note.key, 0) for note in held), *RELEASE_ALL]
        actions += _actions(rack, Tune(tuple((end / rate, message) for message in release), 0))
        steady = [*rack.changes("signal.level", 0), *rack.changes("player.drone", False)]
        actions += [(end, change) for change in steady]
    actions.sort(key=lambda action: action[0])
    # A loop of whole blocks never splits one, which would cost a plugin latency.
    frames = -(-round((tune.seconds + 2 * TAIL_SECONDS) * rate) // MAX_BLOCK) * MAX_BLOCK
    tempi = [(round(tempo.seconds * rate), *tempo[1:]) for tempo in tune.tempi]
    return Score(actions, frames if loop else 0, tempi)


def _actions(rack: Rack, tune: Tune, knobs: Knobs | None = None) -> Iterator[tuple[int, Action]]:
    rate, taken = rack.routing.rate, set[Timed]()
    inserts = [unit.kernel for unit in rack.units.values() if unit.prefix and unit.kernel.listens]
    for seconds, message in tune.events:
        frame = round(seconds * rate)
        if knobs and (moved := knobs.turn(rack, message)):
            taken.add((seconds, message))
            yield from ((frame, change) for item in moved for change in rack.changes(*item))
        elif rack.direct:
            yield from ((frame, (kernel, message)) for kernel in inserts)
        else:
            yield frame, message
    for seconds, kernel, message in rack.direct(tune) if rack.direct else ():
        if (seconds, message) not in taken:
            yield round(seconds * rate), (kernel, message)
