"""How a note starts, measured alike on recordings and on the model."""

from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from support.measures import hertz


class Attack(NamedTuple):
    """In milliseconds. Levels are shares of the note's median from 0.3 to 1 s."""

    speaks: float  # from the first sample to half level
    half: float  # from a tenth to half level
    rise: float  # from a tenth to nine tenths
    low_lag: float  # by which harmonics 2 and 3 reach half level after the fundamental
    high_lag: float  # the same for harmonics 4 to 8


def envelopes(sound, rate, note):
    """The levels of the whole note, its fundamental, harmonics 2 and 3, and harmonics 4 to 8."""
    pitch = hertz(note)
    window = np.hanning(round(max(2, round(0.01 * pitch)) * rate / pitch) + 1)
    turn = np.exp(-2j * np.pi * pitch * np.arange(len(sound)) / rate)
    powers = [abs(fftconvolve(sound * turn**k, window, "same")) ** 2 for k in range(1, 9)]
    whole = abs(fftconvolve(np.square(sound), window, "same"))
    levels = np.sqrt([whole, powers[0], sum(powers[1:3]), sum(powers[3:])])
    return levels / np.median(levels[:, round(0.3 * rate) : rate], axis=1, keepdims=True)


def attack(sound, rate, note):
    levels = envelopes(sound[:rate], rate, note)
    tenth, half, most = (
        1e3 * np.argmax(levels > share, axis=1) / rate for share in (0.1, 0.5, 0.9)
    )
    return Attack(half[0], half[0] - tenth[0], most[0] - tenth[0], *(half[2:] - half[1]))
