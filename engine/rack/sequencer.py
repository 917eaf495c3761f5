"""MIDI for a rack: which settings a controller moves, and a tune as events at their frames."""

from collections.abc import Iterator

from embouchure.files.midi import Tune
from embouchure.files.monophony import Message
from embouchure.kernels.processor import MAX_BLOCK
from embouchure.kernels.rack.plan import Score
from embouchure.rack.contract import Settings, Value
from embouchure.rack.wiring import Change, Rack

TAIL_SECONDS = 0.5


def on_channel(settings: Settings, status: int) -> int:
    """A status byte that the player will listen to."""
    return status | max(int(settings["player.channel"]) - 1, 0)


def assigned(rack: Rack, message: Message) -> Iterator[tuple[str, Value]]:
    """The settings that a controller's message moves, with their new values."""
    status, controller, amount = message
    if status & 0xF0 != 0xB0 or rack.settings["player.channel"] not in (0, (status & 15) + 1):
        return
    for assignment in rack.preset.assignments:
        parameter = rack.parameters.get(assignment.key)  # the user has been told of an absent one
        if assignment.controller == controller and parameter and parameter.applies == "live":
            yield assignment.key, parameter.at(amount / 127, (assignment.low, assignment.high))


def make_score(rack: Rack, tune: Tune, loop: bool = False, end: int | None = None) -> Score:
    """At the frame `end`, every note and every steady source stops."""
    rate = rack.routing.rate
    # No drone may sound before the first note, and no controller at rest may silence the score.
    control = on_channel(rack.settings, 0xB0)
    actions: list[tuple[int, Change | Message]] = []
    actions += [(0, (control, number, 0)) for number in (123, 121) if tune.events]
    for seconds, message in tune.events:
        moved = list(assigned(rack, message))
        changes = [change for key, value in moved for change in rack.changes(key, value)]
        frame = round(seconds * rate)
        actions += [(frame, change) for change in changes] if moved else [(frame, message)]
    if end is not None:
        actions = [action for action in actions if action[0] < end]
        actions += [(end, (0xB0 | channel, cc, 0)) for channel in range(16) for cc in (64, 123)]
        steady = [*rack.changes("signal.level", 0), *rack.changes("player.drone", False)]
        actions += [(end, change) for change in steady]
    # A loop of whole blocks never splits one, which would cost a plugin latency.
    frames = -(-round((tune.seconds + 2 * TAIL_SECONDS) * rate) // MAX_BLOCK) * MAX_BLOCK
    tempi = [(round(tempo.seconds * rate), *tempo[1:]) for tempo in tune.tempi]
    return Score(actions, frames if loop else 0, tempi)
