"""What is played when nobody is: one note, the opening phrase or a MIDI file."""

from embouchure.arrays import whole
from embouchure.errors import InputError
from embouchure.files.midi import Tune, read_tune
from embouchure.files.notes import Message
from embouchure.files.text import PathLike
from embouchure.rack.contract import Settings
from embouchure.rack.preset import Preset
from embouchure.rack.sequencer import on_channel
from embouchure.rack.wiring import Rack

_NO_VELOCITY = 128
# Semitones above the tonic, beats, and velocity.
_PHRASE = (
    (0, 1.5, 70), (4, 0.5, 66), (7, 2, 78), (9, 0.5, 72), (7, 0.5, 70), (5, 0.5, 68),
    (2, 0.5, 66), (4, 1, 72), (-5, 1, 64), (0, 4, 74),
)  # fmt: skip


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


def folding_warning(rack: Rack) -> str | None:
    if not any(player.get("folded") for player in rack.bound("folded")):
        return None
    if rack.seat:
        return "Notes outside an instrument's range are moved into it by octaves."
    return (
        f"Notes outside {rack.preset.name}'s range of MIDI {rack.settings['player.lowest']} to "
        f"{rack.settings['player.highest']} are moved into it by octaves."
    )


def choose_tune(
    preset: Preset,
    score: PathLike | None,
    track: int | None,
    note: int | None,
    velocity: int | None,
) -> Tune | None:
    if score is not None and note is not None:
        raise InputError("Give a score or a note, not both.")
    if velocity is not None and note is None:
        raise InputError("A velocity needs a note; add --note.")
    if track is not None and score is None:
        raise InputError("A track needs a score; name a MIDI file.")
    if score is not None:
        return read_tune(score, track, preset.settings["player.channel"], preset.rack != "brass")
    return None if note is None else one_note(preset.settings, note, velocity)
