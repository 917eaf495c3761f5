"""MIDI for a rack: which settings a controller moves, and a tune as events at their frames."""

from collections.abc import Iterator

from embouchure.files.midi import Tune
from embouchure.files.monophony import Message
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
        # A key is absent if its plugin is missing, and the user has been told of that.
        if assignment.controller == controller and assignment.key in rack.parameters:
            span = (assignment.low, assignment.high)
            yield assignment.key, rack.parameters[assignment.key].at(amount / 127, span)


def make_score(rack: Rack, tune: Tune, loop: bool = False) -> Score:
    rate = rack.routing.rate
    # No drone may sound before the first note, and no controller at rest may silence the score.
    control = on_channel(rack.settings, 0xB0)
    actions: list[tuple[int, Change | Message]] = [(0, (control, 123, 0)), (0, (control, 121, 0))]
    for seconds, message in tune.events:
        moved = list(assigned(rack, message))
        changes = [change for key, value in moved for change in rack.changes(key, value)]
        frame = round(seconds * rate)
        actions += [(frame, change) for change in changes] if moved else [(frame, message)]
    return Score(actions, round((tune.seconds + 2 * TAIL_SECONDS) * rate) if loop else 0)
