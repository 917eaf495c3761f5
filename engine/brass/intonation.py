"""Intonation, learnt as a player learns it: play each note, listen, and aim off by the error."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from embouchure.brass import parameters
from embouchure.brass.fingering import fingering, hertz, pitch_of
from embouchure.contract import Array, ProcessorType, Settings
from embouchure.errors import InputError
from embouchure.kernels.brass import Brass
from embouchure.kernels.player import BREATH_LEVELS, Player
from embouchure.kernels.processor import Processor

TUNED_FOR = tuple(
    dict.fromkeys(p for p in parameters.BODY + parameters.CHART if p.applies == "rebuild")
)
_SETTLING_TRIPS = 14
_MEASURED_PERIODS = 12


@dataclass(frozen=True)
class Chart:
    """What was learnt, with one row per MIDI note."""

    partials: Array
    trims: Array  # semitones, at each level of breath
    yields: Array  # RMS bell pressure over mouth pressure
    skew: float  # the sign of the bell pressure's third moment


def chart(settings: Settings, rate: float) -> Chart:
    if settings["player.highest"] - settings["player.lowest"] < 11:
        raise InputError("player.lowest to player.highest must span 12 notes or more.")
    if settings["player.loud"] <= settings["player.soft"]:
        raise InputError("player.loud must be above player.soft.")
    return _calibrate(tuple((p.key, settings[p.key]) for p in TUNED_FOR), rate)


@lru_cache(maxsize=32)
def _calibrate(items: tuple[tuple[str, Any], ...], rate: float) -> Chart:
    settings = {**dict(items), "player.drone": False}
    partials = np.array([fingering(settings, note).partial for note in range(128)], float)
    trims = np.zeros((128, BREATH_LEVELS))
    yields, skews = np.ones(128), np.zeros(128)
    brass = ProcessorType("", "", lambda *_: Brass(), parameters.BODY).create(settings, rate)
    playing = ProcessorType(
        "",
        "",
        lambda *_: Player(partials, trims),
        parameters.CHART + parameters.PLAYING + parameters.OWN_LIPS,
    )
    notes = range(settings["player.lowest"], settings["player.highest"] + 1)
    # The error varies smoothly along one partial, so a few notes stand for the rest.
    groups = [list(group) for _, group in groupby(notes, partials.__getitem__)]
    for _ in range(2):
        player = playing.create(settings, rate)
        for group in groups:
            anchors = sorted({*group[::6], group[-1]})
            heard = np.array([_listen(player, brass, note, partials[note]) for note in anchors])
            *errors, yields[group], skews[group] = (np.interp(group, anchors, x) for x in heard.T)
            trims[group] -= np.transpose(errors)
    return Chart(partials, trims, yields, -1.0 if skews.sum() < 0 else 1.0)


def _listen(player: Processor, brass: Processor, note: int, partial: float) -> list[float]:
    """Play a diminuendo. Return the semitones sharp at each level, then the yield and the skew."""
    period = player.rate / hertz(note)
    measured = round(_MEASURED_PERIODS * period)
    settling = round(_SETTLING_TRIPS * max(partial, 2) * period)
    player.reset()
    brass.reset()
    player.send(0x90, note, 127)
    errors = np.full(BREATH_LEVELS, np.nan)
    for level in reversed(range(BREATH_LEVELS)):
        # Just above zero, where a controller's fade to silence begins.
        player.send(0xB0, 2, max(7, round(127 * level / (BREATH_LEVELS - 1))))
        frames = measured + settling * (2 if level == BREATH_LEVELS - 1 else 1)
        gestures = player.run(np.zeros((2, frames)))[:6]
        states = brass.run(gestures)[:, -measured:]
        lips, _, _, bell = states - states.mean(axis=1, keepdims=True)
        if level == BREATH_LEVELS // 2:
            sound = [max(bell.std() / gestures[0, -1], 1e-3), np.sign(np.mean(bell**3))]
        rises = np.flatnonzero((lips[:-1] < 0) & (lips[1:] >= 0))
        if len(rises) > 2 and lips.std() > 1e-7:
            times = rises + lips[rises] / (lips[rises] - lips[rises + 1])
            errors[level] = pitch_of(player.rate * (len(times) - 1) / np.ptp(times)) - note
    # A level that is silent, or on another partial, borrows its neighbour's error.
    good = np.flatnonzero(abs(errors) < 2.5)
    if not len(good):
        return [0.0] * BREATH_LEVELS + sound
    return [*np.interp(np.arange(BREATH_LEVELS), good, errors[good]), *sound]
