"""The settings of an ensemble, and which of a preset's settings its players share."""

from typing import Any, NamedTuple

from embouchure import limits
from embouchure.errors import InputError
from embouchure.rack.contract import Parameter, Settings, as_number

_OWN_SECTIONS = ("brass", "resonator", "voice", "player")
_SHARED = {
    "voice.mute",
    *(f"player.{name}" for name in ("channel", "breath", "bend_range", "concert_pitch", "life")),
    *(
        f"player.{name}"
        for name in (
            "vibrato",
            "vibrato_depth",
            "vibrato_rate",
            "flutter",
            "growl",
            "flutter_rate",
            "growl_pitch",
        )
    ),
}


class Row(NamedTuple):
    """One part of `ensemble.parts`."""

    name: str
    players: tuple[str, ...]  # each one's instrument, as a preset's name or path
    volume: float = 0.0  # dB
    pan: float = 0.0  # −1 for left, until the score sends its own


def is_instruments_own(key: str) -> bool:
    """Whether each player takes it from its own instrument, and not from the ensemble's preset."""
    return key.partition(".")[0] in _OWN_SECTIONS and key not in _SHARED


def rows_of(settings: Settings) -> list[Row]:
    return [Row(*row) for row in settings["ensemble.parts"]]


def _parse(key: str, value: object) -> tuple[Any, ...]:
    form = (
        f'{key} must be a list of [name, [instruments], dB, pan], as in [["Lead", ["horn"], 0, 0]].'
    )
    if not isinstance(value, list | tuple):
        raise InputError(form)
    rows = []
    for row in value:
        if not (isinstance(row, list | tuple) and 2 <= len(row) <= 4 and isinstance(row[0], str)):
            raise InputError(form)
        name, players, volume, pan = (*row, 0, 0)[:4]
        players = [players] if isinstance(players, str) else players
        if not (isinstance(players, list | tuple) and {*map(type, players)} == {str}):
            raise InputError(form)
        volume, pan = (
            as_number(f"The volume of {name}", volume),
            as_number(f"The pan of {name}", pan),
        )
        limits.check_range(f"The volume of {name}", volume, -100, 24, "dB")
        limits.check_range(f"The pan of {name}", pan, -1, 1)
        rows.append((name, tuple(players), volume, pan))
    if len({row[0] for row in rows}) < len(rows):
        raise InputError(f"Two parts of {key} have the same name; give each its own.")
    if (count := sum(len(row[1]) for row in rows)) > limits.MOST_PLAYERS:
        raise InputError(f"{key} has {count} players; the limit is {limits.MOST_PLAYERS}.")
    return tuple(rows)


# fmt: off
PARTS = Parameter(
    "ensemble.parts", "Parts", (), "With none, the preset is one player. A score recasts them.",
    unit="rows of [name, [instruments], dB, pan]", parse=_parse, applies="rebuild")
WATCH = Parameter(
    "ensemble.watch", "Watched part", 1, "The part whose first player the observer and the taps follow.",
    low=1, high=limits.MOST_PLAYERS, whole=True, slider=(1, 16), applies="wiring")
HEADROOM = Parameter(
    "ensemble.headroom", "Headroom", 0.0,
    "By how much every part is turned down. A score sets it, so as to stay under the limiter.",
    unit="dB", high=60, slider=(0, 24))
# fmt: on
