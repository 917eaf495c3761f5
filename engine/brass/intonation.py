"""Intonation, learnt as a player learns it: play each note, listen, and aim off by the error."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from embouchure.brass import parameters
from embouchure.brass.fingering import fingering, hertz, pitch_of
from embouchure.contract import Array, ProcessorType, Settings
from embouchure.errors import InputError
from embouchure.kernels.brass import Brass
from embouchure.kernels.listener import ALIGNED_HARMONICS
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
    yields: Array  # the RMS of the bell pressure's fundamental over mouth pressure, at each level
    phases: Array  # of the bell pressure's harmonics, in cycles, for the instrument as a whole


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
    yields = np.ones((128, BREATH_LEVELS))
    shape = np.zeros(ALIGNED_HARMONICS, complex)
    brass = ProcessorType("", "", lambda *_: Brass(), parameters.BODY).create(settings, rate)
    playing = ProcessorType(
        "",
        "",
        lambda *_: Player(partials, trims),
        parameters.CHART + parameters.PLAYING + parameters.OWN_LIPS,
    )
    notes = range(settings["player.lowest"], settings["player.highest"] + 1)
    # Everything varies smoothly along one partial, so a few notes stand for the rest.
    groups = [list(group) for _, group in groupby(notes, partials.__getitem__)]
    for _ in range(2):
        player = playing.create(settings, rate)
        for group in groups:
            anchors = sorted({*group[::6], group[-1]})
            heard = [_listen(player, brass, note, partials[note]) for note in anchors]
            for level in range(BREATH_LEVELS):
                trims[group, level] -= np.interp(group, anchors, [h.errors[level] for h in heard])
                yields[group, level] = np.interp(group, anchors, [h.yields[level] for h in heard])
            shape += sum(h.shape for h in heard)
    return Chart(partials, trims, yields, np.angle(shape) / (2 * np.pi))


class _Heard(NamedTuple):
    errors: Array  # semitones sharp, at each level
    yields: Array
    shape: NDArray[np.complex128]  # the harmonics at a middle level, with the first's phase at zero


def _listen(player: Processor, brass: Processor, note: int, partial: float) -> _Heard:
    """Play one diminuendo."""
    period = player.rate / hertz(note)
    measured = round(_MEASURED_PERIODS * period)
    settling = round(_SETTLING_TRIPS * max(partial, 2) * period)
    player.reset()
    brass.reset()
    player.send(0x90, note, 127)
    errors, yields = np.full((2, BREATH_LEVELS), np.nan)
    shape = np.zeros(ALIGNED_HARMONICS, complex)
    numbers = np.arange(1, ALIGNED_HARMONICS + 1)
    for level in reversed(range(BREATH_LEVELS)):
        # Just above zero, where a controller's fade to silence begins.
        player.send(0xB0, 2, max(7, round(127 * level / (BREATH_LEVELS - 1))))
        frames = measured + settling * (2 if level == BREATH_LEVELS - 1 else 1)
        gestures = player.run(np.zeros((2, frames)))[:6]
        states = brass.run(gestures)[:, -measured:]
        lips, _, _, bell = states - states.mean(axis=1, keepdims=True)
        rises = np.flatnonzero((lips[:-1] < 0) & (lips[1:] >= 0))
        if len(rises) > 2 and lips.std() > 1e-7:
            times = rises + lips[rises] / (lips[rises] - lips[rises + 1])
            errors[level] = pitch_of(player.rate * (len(times) - 1) / np.ptp(times)) - note
            lines = np.fft.fft(bell[rises[0] : rises[-1]], norm="forward")
            lines = lines.take(numbers * (len(rises) - 1), mode="wrap")
            yields[level] = max(np.sqrt(2) * abs(lines[0]) / gestures[0, -1], 1e-3)
            if level == BREATH_LEVELS // 2:
                shape = np.exp(1j * (np.angle(lines) - numbers * np.angle(lines[0])))
    # A level that is silent, or on another partial, borrows from its neighbour.
    good = np.flatnonzero(abs(errors) < 2.5)
    if not len(good):
        return _Heard(np.zeros(BREATH_LEVELS), np.ones(BREATH_LEVELS), shape)
    levels = np.arange(BREATH_LEVELS)
    return _Heard(np.interp(levels, good, errors[good]), np.interp(levels, good, yields[good]), shape)
