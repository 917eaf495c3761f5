"""What is played when nobody is: one note, the opening phrase or a MIDI file."""

from collections.abc import Iterator

from embouchure.arrays import whole
from embouchure.contract import Settings, Value
from embouchure.errors import InputError
from embouchure.files.midi import Tune
from embouchure.files.monophony import Message
from embouchure.kernels.plan import Score
from embouchure.rack.model import Preset
from embouchure.rack.preset import parameter_of
from embouchure.rack.wiring import Change, Rack

TAIL_SECONDS = 0.5
_NO_VELOCITY = 128
# Semitones above the tonic, beats, and velocity.
_PHRASE = (
    (0, 1.5, 70), (4, 0.5, 66), (7, 2, 78), (9, 0.5, 72), (7, 0.5, 70), (5, 0.5, 68),
    (2, 0.5, 66), (4, 1, 72), (-5, 1, 64), (0, 4, 74),
)  # fmt: skip


def on_channel(settings: Settings, status: int) -> int:
    """A status byte that the player will listen to."""
    return status | max(int(settings["player.channel"]) - 1, 0)


def one_note(settings: Settings, note: int, velocity: int | None) -> Tune:
    """A note that is never released. With no velocity it blows at `brass.mouth_pressure`."""
    force = _NO_VELOCITY if velocity is None else whole("The velocity", velocity, 1, 127)
    return Tune(((0.0, (on_channel(settings, 0x90), whole("The note", note, 0, 127), force)),), 1.5)


def phrase(settings: Settings) -> Tune:
    tonic = int(settings["player.lowest"] + settings["player.highest"]) // 2 - 3
    events: list[tuple[float, Message]] = []
    time, beat = 0.0, 0.5
    for step, beats, velocity in _PHRASE:
        events.append((time, (on_channel(settings, 0x90), tonic + step, velocity)))
        time += beats * beat
        # Short notes overlap the next, which slurs them.
        events.append(
            (time + (0.01 if beats < 1 else -0.05), (on_channel(settings, 0x80), tonic + step, 0))
        )
    return Tune(tuple(sorted(events)), time)


def assigned(preset: Preset, message: Message, rate: float) -> Iterator[tuple[str, Value]]:
    """The settings that a controller's message moves, with their new values."""
    status, controller, amount = message
    if status & 0xF0 != 0xB0 or preset.settings["player.channel"] not in (0, (status & 15) + 1):
        return
    for assignment in preset.assignments:
        if assignment.controller == controller:
            try:
                parameter = parameter_of(preset, assignment.key, rate)
            except InputError:
                continue  # its plugin is missing, and the user has been told
            yield assignment.key, parameter.at(amount / 127, (assignment.low, assignment.high))


def make_score(rack: Rack, tune: Tune, loop: bool = False) -> Score:
    rate = rack.routing.rate
    # No drone may sound before the first note, and no controller at rest may silence the score.
    control = on_channel(rack.settings, 0xB0)
    actions: list[tuple[int, Change | Message]] = [(0, (control, 123, 0)), (0, (control, 121, 0))]
    for seconds, message in tune.events:
        moved = list(assigned(rack.preset, message, rate))
        changes = [change for key, value in moved for change in rack.changes(key, value)]
        frame = round(seconds * rate)
        actions += [(frame, change) for change in changes] if moved else [(frame, message)]
    return Score(actions, round((tune.seconds + 2 * TAIL_SECONDS) * rate) if loop else 0)


def folding_warning(rack: Rack) -> str | None:
    if not any(player.get("folded") for player in rack.bound("folded")):
        return None
    return (
        f"Notes outside {rack.preset.name}'s range of MIDI {rack.settings['player.lowest']} to "
        f"{rack.settings['player.highest']} are moved into it by octaves."
    )
