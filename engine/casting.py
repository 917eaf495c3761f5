"""Casting: an instrument for each part of a score, and as many players as its chords need."""

import math
import re
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from embouchure import limits
from embouchure.brass.ensemble.parameters import Row, is_instruments_own, rows_of
from embouchure.brass.ensemble.sharing import Chair, share
from embouchure.brass.parameters import reach_of
from embouchure.brass.tunes import choose_tune
from embouchure.errors import InputError, suggestion, warn
from embouchure.files.midi import Part, Tune, read_tune
from embouchure.files.monophony import one_voice
from embouchure.files.notes import SYSTEM_RESET, Note, is_note, is_note_on, notes_of
from embouchure.files.text import PathLike
from embouchure.preset_library import INSTRUMENTS, instrument_settings, load_preset, located
from embouchure.rack.preset import Preset

# In English, German, French, Italian and Spanish, with their usual abbreviations.
_TITLES = {
    "trombone": r"trombon|posaune|\b(b?tbn|trbn|pos)\b|euphonium|\beuph|baritone?\b(?! ?sax)|sackbut",
    "tuba": r"tuba|\btba\b|sousaphon|helicon|bombardon",
    "trumpet": r"trump|tromp[e]|tromba|trombe\b|cornet|kornett|fl(u|ü|ue)gel|bugle|\b(tpt|trpt?)\b",
    "horn": r"(?<!english )(?<!basset )horn|hörner|\b(cors?|corn[oi]|trompas?|hn)\b(?! (angl|ingl))",
}
_PROGRAMS = {56: "trumpet", 57: "trombone", 58: "tuba", 59: "trumpet", 60: "horn"}
# Alone, each instrument fills the scale with its peaks, and a horn's round tone is then far louder
# than a trombone's spiky one. These dB even that out.
_BALANCE = {"horn": -5.0, "trombone": 3.0}
_ENSEMBLE_KEYS = ("room.mix", "room.decay")
_WIDTH = 0.6  # of the stage, as a pan
_CEILING = 0.85  # which leaves some for the room


def prepare(
    preset: Preset,
    score: PathLike | None,
    track: int | None,
    note: int | None,
    velocity: int | None,
    cast: Mapping[int | str, PathLike] | None = None,
    unnamed: bool = False,
    given: Iterable[str] = (),
) -> tuple[Preset, Tune | None]:
    """The preset that plays this, and its tune.

    One that is `unnamed` becomes an ensemble if the score needs it, unless the keys that the user
    has `given` shape the one instrument.
    """
    is_ensemble = preset.rack == "brass" and bool(preset.settings["ensemble.parts"])
    if unnamed and not is_ensemble and (own := next(filter(is_instruments_own, given), None)):
        if score and cast:
            raise InputError(
                f"In an ensemble each instrument keeps its own {own}. Cast a preset that changes it."
            )
        if score and _needs_ensemble(score, track, preset.settings["player.channel"]):
            warn(
                f"{own} shapes one instrument, so one {preset.name} plays the whole score. "
                "For an ensemble, cast a preset that changes it."
            )
        unnamed = False
    if cast and not (score and (is_ensemble or unnamed)):
        raise InputError("A cast needs a score, and either no preset or an ensemble.")
    if score is None or (note, velocity) != (None, None) or not (is_ensemble or unnamed):
        return preset, choose_tune(preset, score, track, note, velocity)
    whole = read_tune(score, track, preset.settings["player.channel"], chords=True)
    rows = _rows(whole.parts, rows_of(preset.settings), _by_place(cast or {}, whole.parts))
    changes: dict[str, object] = {}
    if not is_ensemble:
        if not cast and _is_one_line(whole, (row.players[0] for row in rows)):
            return preset, replace(whole, events=tuple(one_voice(list(whole.events))), parts=())
        usual = load_preset("ensemble")
        changes = {key: usual.settings[key] for key in _ENSEMBLE_KEYS if key not in given}
        preset = replace(preset, name=usual.name, description=usual.description)
    if "ensemble.headroom" not in given:
        changes["ensemble.headroom"] = _headroom(whole.parts, rows)
    if "ensemble.watch" not in given:
        changes["ensemble.watch"] = min(preset.settings["ensemble.watch"], len(rows))
    return load_preset(preset, {**changes, "ensemble.parts": rows}), whole


def casting_of(preset: Preset) -> dict[str, tuple[str, ...]]:
    """For an ensemble, the instruments of each part's players, by the part's name."""
    return {row.name: row.players for row in rows_of(preset.settings)}


def recast(row: Row, name: str) -> Row:
    """The part on another instrument, and about as loud as before."""
    volume = row.volume + (_BALANCE.get(name, 0.0) - _BALANCE.get(row.players[0], 0.0))
    return row._replace(players=(name,) * len(row.players), volume=min(max(volume, -100.0), 24.0))


def _by_place(cast: Mapping[int | str, PathLike], parts: tuple[Part, ...]) -> dict[int, str]:
    places = {part.name.casefold(): place for place, part in enumerate(parts)}
    places |= {str(place + 1): place for place in range(len(parts))}
    for name in cast:
        if str(name).casefold() not in places:
            listed = "; ".join(f"{place}, {part.name}" for place, part in enumerate(parts, 1))
            hint = suggestion(str(name), [part.name for part in parts])
            raise InputError(f"The score has no part {name!r}.{hint} Its parts are: {listed}.")
    return {places[str(name).casefold()]: located(str(cast[name]), Path()) for name in cast}


def _rows(parts: tuple[Part, ...], before: list[Row], chosen: dict[int, str]) -> list[Row]:
    """A part that the preset already names keeps its instrument, its volume and its pan."""
    known = {row.name: row for row in before}
    rows: list[Row] = []
    for place, part in enumerate(parts):
        pan = round(_WIDTH * (2 * place / (len(parts) - 1) - 1), 2) if len(parts) > 1 else 0.0
        row = known.get(part.name) or recast(Row(part.name, ("",), 0.0, pan), _instrument_for(part))
        row = recast(row, chosen.get(place, row.players[0]))
        most = limits.MOST_PLAYERS - sum(len(r.players) for r in rows) - len(parts) + place + 1
        players = _players(part, row.players[0], place not in chosen, most)
        rows.append(row._replace(players=players))
    return rows


@cache
def _built_in_reach(name: str) -> range:
    return reach_of(instrument_settings(name))


def _reach(name: str) -> range:
    return (_built_in_reach if name in INSTRUMENTS else _built_in_reach.__wrapped__)(name)


def _best_for(keys: list[int]) -> str:
    def misfit(name: str) -> tuple[int, float]:
        reach = _reach(name)
        outside = sum(max(reach[0] - key, key - reach[-1], 0) for key in keys)
        # Parts lie in the lower middle of what an instrument can reach at the most.
        return outside, abs(statistics.median(keys) - (reach[0] + 0.47 * len(reach)))

    return min(INSTRUMENTS, key=misfit)


def _instrument_for(part: Part) -> str:
    """What its title or its program names, if that can play half of it; else by its range."""
    keys = [message[1] for _, message in part.events if is_note_on(message)]
    title = re.sub(r"[_\d]", " ", " ".join(part.titles).casefold())
    named = [name for name, words in _TITLES.items() if re.search(words, title)][:1]
    named += [_PROGRAMS[part.program]] if part.program in _PROGRAMS else []
    able = (name for name in named if 2 * sum(key in _reach(name) for key in keys) >= len(keys))
    return next(able, None) or _best_for(keys)


def _players(part: Part, main: str, with_stand_ins: bool, most: int) -> tuple[str, ...]:
    """A stand-in on another instrument takes the notes that the main one cannot reach."""
    reach = _reach(main)
    chairs, names = [Chair(reach)], {reach: main}

    def hire(key: int) -> Chair | None:
        if len(chairs) >= most:
            return None
        if key in reach or not with_stand_ins:
            return Chair(reach)
        hired = [other for other in names if key in other] or [_reach(name := _best_for([key]))]
        if hired[0] not in names:
            names[hired[0]] = name
        return Chair(hired[0])

    share(part.events, chairs, hire)
    if len(chairs) >= most > 1:
        warn(
            f"An ensemble has at most {limits.MOST_PLAYERS} players, so {part.name} may lose notes."
        )
    return tuple(names[chair.reach] for chair in chairs)


def _needs_ensemble(score: PathLike, track: int | None, channel: int) -> bool:
    try:
        whole = read_tune(score, track, channel, True)
    except InputError:  # too much for an ensemble, though one player could read it
        return False
    return not _is_one_line(whole, map(_instrument_for, whole.parts))


def _is_one_line(tune: Tune, instruments: Iterable[str]) -> bool:
    share(
        tune.events,
        chairs := [Chair(range(128))],
        lambda _: Chair(range(128)) if len(chairs) < 2 else None,
    )
    return len(chairs) == 1 and len(set(instruments)) == 1


def _headroom(parts: tuple[Part, ...], rows: list[Row]) -> float:
    """The dB that keep the loudest chord under the limiter, should all its peaks coincide."""
    steps: list[tuple[float, int, float, float]] = []
    for place, (part, row) in enumerate(zip(parts, rows, strict=True)):
        steps += [(time, place, left, right) for time, left, right in _peaks(part, row)]
    now, loudest = [(0.0, 0.0)] * len(parts), _CEILING
    for _, place, left, right in sorted(steps, key=lambda step: step[0]):
        now[place] = (left, right)
        loudest = max(loudest, *map(sum, zip(*now, strict=True)))
    return min(round(20 * math.log10(loudest / _CEILING), 1), 60.0)


def _peaks(part: Part, row: Row) -> Iterable[tuple[float, float, float]]:
    """A bound on its two sides' peaks, after each of its events."""
    notes = notes_of(part.events)
    starts, sounding = {note.first: note for note in notes}, list[Note]()
    volume, pan, breath = 100, row.pan, 0
    for place, (time, message) in enumerate(part.events):
        kind, number, value = message[0] & 0xF0, *message[1:]
        if message == SYSTEM_RESET:
            volume, pan, breath = 100, row.pan, 0
        elif kind == 0xD0 or kind == 0xA0:
            breath = number if kind == 0xD0 else value
        elif kind == 0xB0 and (number == 2 or (number == 11 and (breath or value < 127))):
            breath = value
        elif kind == 0xB0 and number in (7, 10):
            volume, pan = (value, pan) if number == 7 else (volume, max(-1, (value - 64) / 63))
        elif not is_note(message):
            continue
        sounding = [note for note in sounding if note.silent > time][-len(row.players) :]
        sounding += [starts[place]] if place in starts else []
        # The built-in instruments peak at 0.9 at the most, and at 1/e for each 42 steps less.
        peak = sum(0.9 * math.exp((max(breath, n.message[2]) - 127) / 42) for n in sounding)
        peak *= 10 ** (row.volume / 20) * (volume / 100) ** 2
        yield (
            time,
            peak * math.cos((pan + 1) * math.pi / 4),
            peak * math.sin((pan + 1) * math.pi / 4),
        )
