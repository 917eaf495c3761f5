"""From frames of salience to notes as a musician hears them. It looks ahead, so it is for files."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from embouchure.arrays import Array
from embouchure.brass.listening.salience import STEPS, Frames, Salience
from embouchure.dsp.percentiles import median, percentiles
from embouchure.kernels.brass.listening.sweeps import accumulate_scores, running_maximum

_LEAST_SALIENCE = 0.17
_PRICE = 1.4  # the salience, summed over frames, that a change of pitch must gain
_DIP = 9  # dB between two tongued notes
_SHORTEST = 5  # frames


@dataclass(frozen=True)
class Span:
    """A note from its first frame to the one after its last, with its pitch in each, in semitones."""

    start: int
    end: int
    pitches: Array

    @property
    def pitch(self) -> float:
        """A vibrato swings about it, and a scoop does not pull it down."""
        low, middle, high = percentiles(self.pitches, 15, 50, 85)
        return float(
            self.pitches[
                abs(self.pitches - middle) <= 2 * min(middle - low, high - middle) + 0.02
            ].mean()
        )

    def part(self, first: int, last: int) -> "Span":
        return Span(self.start + first, self.start + last, self.pitches[first:last])


def segment(frames: Frames, analysis: Salience, quietest: float) -> list[Span]:
    """`quietest` is the level in dBFS below which there is no note."""
    if not len(frames):
        return []
    loudness = 10 * np.log10(np.einsum("fb,fb->f", frames.spectrum, frames.spectrum) * 3 + 1e-30)
    around = running_maximum(loudness, -30, 30)
    audible = loudness > np.maximum(around - 40, quietest)
    spans = _steady_pitches(frames.salience, analysis.pitches, audible)
    spans = [span for span in _join_swings(spans, loudness) if span.end - span.start >= 3]
    notes = []
    for span in spans:
        notes += _strokes(span, _level(span, frames, analysis))
    return _without_echoes([_trimmed(span, loudness) for span in notes], loudness)


def _steady_pitches(salience: Array, pitches: Array, audible: NDArray[np.bool_]) -> list[Span]:
    """The best path through the pitches and silence, where each change has a price (Viterbi's)."""
    scores = np.empty((len(salience), len(pitches) + 1), np.float32)
    scores[:, :-1] = salience
    np.maximum(scores[:, 1:-1], salience[:, :-1] - 0.02, out=scores[:, 1:-1])
    np.maximum(scores[:, :-2], salience[:, 1:] - 0.02, out=scores[:, :-2])
    scores[:, -1] = np.where(audible, _LEAST_SALIENCE, 2)
    # A note that comes out of silence, or ends in it, needs less proof.
    edges = audible & ~(np.roll(audible, 1) & np.roll(audible, -1))
    scores[edges, :-1] += 0.6 * _PRICE
    best = accumulate_scores(scores, _PRICE)
    spans, end, state = [], len(scores), int(best[-1])
    too_low = scores[np.arange(end), best] - np.float32(_PRICE)
    while end:
        start = _last_jump(scores[: end - 1, state], too_low) + 1
        if state < len(pitches):
            spans.append(Span(start, end, _fine_pitches(salience[start:end], state, pitches)))
        end, state = start, best[start - 1]
    return spans[::-1]


def _last_jump(scores: NDArray[np.float32], too_low: Array) -> int:
    """The last frame after which a path had better come from another state; -1 if there is none."""
    for first in (max(len(scores) - 200, 0), 0):
        if (jumps := np.flatnonzero(scores[first:] < too_low[first : len(scores)])).size:
            return first + int(jumps[-1])
    return -1


def _fine_pitches(salience: Array, state: int, pitches: Array) -> Array:
    first, last = max(state - STEPS, 1), min(state + STEPS + 1, len(pitches) - 1)
    places, rows = first + salience[:, first:last].argmax(axis=1), np.arange(len(salience))
    below, top, above = (salience[rows, places + k] for k in (-1, 0, 1))
    shift = (below - above) / (2 * np.minimum(below - 2 * top + above, -1e-9))
    return np.asarray(pitches[places] + shift.clip(-0.5, 0.5) / STEPS)


def _join_swings(spans: list[Span], loudness: Array) -> list[Span]:
    """A drift, a scoop or a vibrato's swing belongs to its neighbour. A slur steps between two rests."""
    joined = spans[:1]
    for before, after in pairwise(spans):
        step = abs(median(after.pitches[:12]) - median(before.pitches[-12:]))
        around = loudness[max(after.start - 6, 0) : after.start + 6]
        unbroken = (around - np.minimum.accumulate(around)).max() < 5
        glides = step < 2.5 and unbroken and (_glides(before, after) or _glides(after, before))
        low, high = percentiles(joined[-1].pitches[-40:], 10, 90)
        swings = after.end - after.start < 16 and low < median(after.pitches) < high
        if before.end == after.start and (step < 0.55 or glides or (swings and unbroken)):
            joined[-1] = Span(
                joined[-1].start, after.end, np.append(joined[-1].pitches, after.pitches)
            )
        else:
            joined.append(after)
    return joined


def _glides(span: Span, neighbour: Span) -> bool:
    """Whether it never rests on a pitch, and flows into its neighbour's."""
    earlier, later = sorted((span, neighbour), key=lambda each: each.start)
    seam = np.append(earlier.pitches[-3:], later.pitches[:3])
    low, high = percentiles(span.pitches, 20, 80)
    short = span.end - span.start < 16
    return bool(short and high - low > 0.2 and abs(np.diff(seam)).max() < 0.5)


def _level(span: Span, frames: Frames, analysis: Salience) -> Array:
    """The mean of its strong harmonics in dB. A room makes each waver, but not all together."""
    hertz = 440 * 2 ** ((span.pitches[:, None] - 69) / 12) * np.arange(1, 13)
    bins = np.rint(hertz / analysis.rate * 2 * (frames.spectrum.shape[1] - 1)).astype(int)
    bins = bins[:, : max(np.count_nonzero(bins.max(axis=0) < frames.spectrum.shape[1]), 1)]
    sizes = np.take_along_axis(
        frames.spectrum[span.start : span.end], bins.clip(0, frames.spectrum.shape[1] - 1), 1
    )
    levels = 20 * np.log10(sizes + 1e-15)
    tops = percentiles(levels, 80)[0]
    return np.asarray(levels[:, tops > tops.max() - 35].mean(axis=1))


def _strokes(span: Span, level: Array) -> list[Span]:
    """A tongued repeat keeps its pitch, and shows as a dip that the level climbs out of quickly."""
    before, after = running_maximum(level, -14, -1), running_maximum(level, 1, 14)
    lowest = level <= -running_maximum(-level, -5, 5)
    dips = np.flatnonzero(
        lowest & (before - level > _DIP) & (after - level > _DIP) & (after > level.max() - 30)
    )
    edges = [0, *dips.tolist(), len(level)]
    return [span.part(first, last) for first, last in pairwise(edges)]


def _trimmed(span: Span, loudness: Array) -> Span:
    """A note starts and ends with its sound."""
    own = loudness[span.start : span.end]
    first = int(np.argmax(own > own[:15].max() - 20))
    recent = running_maximum(own, -11, 0)
    sounding = (own > recent - 9) & (own > percentiles(own, 85)[0] - 25)
    last = len(own) - int(np.argmax(sounding[::-1]))
    return span.part(first, max(last, first + 1))


def _without_echoes(spans: list[Span], loudness: Array) -> list[Span]:
    """What is far softer than its surroundings, or only dies away, is the room or a release."""
    kept: list[Span] = []
    for span in spans:
        own, length = loudness[span.start : span.end], span.end - span.start
        near = loudness[max(span.start - 100, 0) : span.end + 15].max()
        earlier = loudness[max(span.start - 12, 0) : span.start + 3]
        risen = own.max() - earlier.min() if span.start > 3 else np.inf
        fades = risen < 4 and median(own) < earlier.max() - 7
        if length >= _SHORTEST and own.max() > near - 28 and not fades:
            kept.append(span)
    return kept
