"""Intonation, learnt as a player learns it: play each note, listen, and aim off by the error."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from embouchure.arrays import Array
from embouchure.brass import parameters
from embouchure.brass.bore.parameters import RESONATOR, is_real_bore, resonances_of, resonator_of
from embouchure.brass.fingering import fingering, hertz, pitch_of, round_trip
from embouchure.errors import InputError
from embouchure.kernels.brass.bore.model import RealBore
from embouchure.kernels.brass.model import Brass
from embouchure.kernels.brass.player import BREATH_LEVELS, Player
from embouchure.kernels.processor import Processor
from embouchure.rack.contract import Settings, configure

TUNED_FOR = tuple(dict.fromkeys(parameters.BODY + parameters.NOTE_TABLE + RESONATOR))
_SETTLING_TRIPS = 14
_MEASURED_PERIODS = 12


class Sample(NamedTuple):
    """A whole number of periods of the pressure that is voiced."""

    wave: Array
    periods: int
    mouth_pressure: float
    note: int
    breath: int  # as a MIDI controller gives it


@dataclass(frozen=True)
class NoteTable:
    """What was learnt, with a row per MIDI note and a column per level of breath."""

    fingerings: Array  # the columns of `Fingering` in note_table.pxd
    trims: Array  # semitones
    samples: dict[int, dict[int, Sample]]  # by note and level, where the note sounded

    def table(self, measure: Callable[[Sample], Array], size: int) -> Array:
        """`size` measures of the samples, spread over every note and level; 1 if nothing sounded."""
        rows = {
            note: _spread(
                {k: measure(sample) for k, sample in levels.items()}, range(BREATH_LEVELS)
            )
            for note, levels in self.samples.items()
            if levels
        }
        if not rows:
            return np.ones((128, BREATH_LEVELS, size))
        return _spread(rows, range(128))


def note_table(settings: Settings, rate: float) -> NoteTable:
    if settings["player.highest"] - settings["player.lowest"] < 11:
        raise InputError("player.lowest to player.highest must span 12 notes or more.")
    if settings["player.loud"] <= settings["player.soft"]:
        raise InputError("player.loud must be above player.soft.")
    return _calibrate(tuple((p.key, settings[p.key]) for p in TUNED_FOR), rate)


@lru_cache(maxsize=32)
def _calibrate(items: tuple[tuple[str, Any], ...], rate: float) -> NoteTable:
    settings = {**dict(items), "player.drone": False}
    partials = np.array([fingering(settings, note).partial for note in range(128)], float)
    trims = np.zeros((128, BREATH_LEVELS))
    samples = {}
    real, natural = is_real_bore(settings), settings["player.fingering"] == "natural"
    fingerings = np.array([_row(settings, partial) for partial in partials])
    if natural:  # the lips aim at the partial, whatever the note
        aims = [pitch_of(row[0] / row[1], settings["player.concert_pitch"]) for row in fingerings]
        trims += np.subtract(aims, range(128))[:, None]
    brass = RealBore(resonator_of(settings).modes.tolist()) if real else Brass()
    configure(brass, TUNED_FOR, settings, rate)
    notes = parameters.reach_of(settings)
    # Everything varies smoothly along one partial, so a few notes stand for the rest.
    groups = [list(group) for _, group in groupby(notes, partials.__getitem__)]
    for _ in range(1 if natural else 2):
        player = Player(fingerings, trims)
        configure(
            player, parameters.NOTE_TABLE + parameters.PLAYING + parameters.OWN_LIPS, settings, rate
        )
        for group in groups:
            errors = {}
            for note in sorted({*group[::6], group[-1]}):
                heard, samples[note] = _listen(
                    player, brass, note, max(partials[note], 7 if real else 2)
                )
                errors[note] = _spread(heard or {0: 0}, range(BREATH_LEVELS))
            trims[group] -= 0 if natural else _spread(errors, group)
    return NoteTable(fingerings, trims, samples)


def _row(settings: Settings, partial: float) -> tuple[float, ...]:
    trip = round_trip(settings)
    fixed = trip if settings["player.fingering"] == "natural" else 0
    if not is_real_bore(settings):
        return partial, fixed, 1, 1, 1
    found = resonances_of(settings)
    below, own = found[int(partial) - 2 : int(partial)]
    usual = min(found[1:], key=lambda r: abs(r.hertz - settings["player.reference"]))
    # Where partials crowd, the lips must lie closer to the one wanted and be more selective. Their
    # mobility then keeps the loop's gain the same on a high peak and on a low one.
    closeness = min(1, (1 - below.hertz / own.hertz) / 0.3)
    height = max(r.magnitude for r in found[int(partial) - 1 : int(partial) + 1])
    ratio = settings["player.lip_ratio"]
    lips = (
        (1 - (1 - ratio) * closeness) / ratio,
        1 / closeness,
        closeness * usual.magnitude / height,
    )
    return own.hertz * trip, fixed, *lips


def _spread(known: Mapping[int, ArrayLike], places: Sequence[int]) -> Array:
    """A level or a note that was silent, or not tried, borrows from its neighbours."""
    keys = sorted(known)
    weights = [np.interp(places, keys, row) for row in np.eye(len(keys))]
    return np.tensordot(weights, np.array([known[key] for key in keys]), (0, 0))


def _listen(
    player: Processor, brass: Processor, note: int, partial: float
) -> tuple[dict[int, float], dict[int, Sample]]:
    """Play a diminuendo. For each level that sounds, return its semitones sharp and a sample."""
    concert_pitch = player.get("concert_pitch")
    period = player.rate / hertz(note, concert_pitch)
    measured = round(_MEASURED_PERIODS * period)
    settling = round(_SETTLING_TRIPS * partial * period)
    player.reset()
    brass.reset()
    player.send(0x90, note, 127)
    errors, samples = {}, {}
    for level in reversed(range(BREATH_LEVELS)):
        # Just above zero, where a controller's fade to silence begins.
        breath = max(7, round(127 * level / (BREATH_LEVELS - 1)))
        player.send(0xB0, 2, breath)
        frames = measured + settling * (2 if level == BREATH_LEVELS - 1 else 1)
        gestures = player.run(np.zeros((2, frames)))[: brass.input_count]
        states = brass.run(gestures)[:, -measured:]
        lips, _, _, bell = states - states.mean(axis=1, keepdims=True)
        rises = np.flatnonzero((lips[:-1] < 0) & (lips[1:] >= 0))
        if len(rises) > 2 and lips.std() > 1e-7:
            times = rises + lips[rises] / (lips[rises] - lips[rises + 1])
            error = pitch_of(player.rate * (len(times) - 1) / np.ptp(times), concert_pitch) - note
            if abs(error) < 2.5:
                errors[level] = error
                wave = bell[rises[0] : rises[-1]].copy()
                samples[level] = Sample(wave, len(rises) - 1, gestures[0, -1], note, breath)
    return errors, samples
