"""How strongly each pitch sounds in each frame of a recording, with a room's echo taken out."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from embouchure.arrays import Array

FRAME_RATE = 100  # Hz
STEPS = 4  # pitches in a semitone
_SIZE, _WINDOW = 1024, 576
_ECHO_LAG = 5  # frames


@dataclass(frozen=True)
class Frames:
    """A row for each frame."""

    salience: Array  # a column for each pitch; about 0.5 for a clear note, and 0 for noise
    spectrum: Array  # magnitudes

    def __len__(self) -> int:
        return len(self.salience)

    def since(self, frame: int) -> "Frames":
        return Frames(self.salience[frame:], self.spectrum[frame:])

    @staticmethod
    def joined(parts: list["Frames"]) -> "Frames":
        return Frames(
            np.vstack([p.salience for p in parts]), np.vstack([p.spectrum for p in parts])
        )


class Salience:
    """Takes a sound in pieces. Frame k is centred on time k / `FRAME_RATE`."""

    def __init__(self, rate: int, lowest: int, highest: int) -> None:
        import soxr

        self.pitches = np.arange(STEPS * (lowest - 14), STEPS * (highest + 14) + 1) / STEPS
        hertz = 440 * 2 ** ((self.pitches - 69) / 12)
        # The window holds several periods of the lowest usual note, and hardly over a tenth of a second.
        seconds = float(np.clip(9 / (440 * 2 ** ((lowest - 69) / 12)), 0.04, 0.11))
        self._hop = round(_WINDOW / seconds / FRAME_RATE)
        self.rate = self._hop * FRAME_RATE
        self._resampler = soxr.ResampleStream(rate, self.rate, 1, dtype="float32", quality="LQ")
        self._rest = np.zeros(_WINDOW // 2, np.float32)
        self._taper = np.hanning(_WINDOW).astype(np.float32) / _WINDOW * _SIZE
        self._earlier = np.zeros((_ECHO_LAG, _SIZE // 2 + 1), np.float32)
        self._combs = _combs(hertz / self.rate * _SIZE).astype(np.float32)

    def hear(self, sound: Array, last: bool = False) -> Frames:
        fresh = self._resampler.resample_chunk(np.asarray(sound, np.float32), last)
        joined = np.concatenate([self._rest, fresh, np.zeros(_WINDOW * last, np.float32)])
        count = max((len(joined) - _WINDOW) // self._hop + 1, 0)
        self._rest = joined[count * self._hop :]
        if not count:
            return Frames(self._combs[:0], self._earlier[:0])
        # Numpy transforms several rows at once only if they are padded already, and in single
        # precision only if it is asked to scale them.
        padded = np.zeros((count, _SIZE), np.float32)
        windows = sliding_window_view(joined, _WINDOW)[:: self._hop]
        np.multiply(windows, self._taper, out=padded[:, :_WINDOW])
        past = np.empty((_ECHO_LAG + count, _SIZE // 2 + 1), np.float32)
        past[:_ECHO_LAG] = self._earlier
        spectrum = np.abs(np.fft.rfft(padded, norm="forward"), out=past[_ECHO_LAG:])
        self._earlier = past[-_ECHO_LAG:]
        # What was there a moment ago may be an echo by now. A held note keeps a share.
        roots = spectrum - 0.7 * past[:count]
        np.maximum(roots, 0.15 * spectrum, out=roots)
        with np.errstate(divide="ignore"):  # the power 0.35, by functions that are vectorised
            np.log(roots, out=roots)
        roots *= 0.35
        np.exp(roots, out=roots)
        roots /= np.sqrt(np.einsum("fb,fb->f", roots, roots))[:, None] + 1e-20
        return Frames(roots @ self._combs, spectrum)


def _combs(bins: Array) -> Array:
    """A column for each pitch: peaks at its harmonics, and troughs halfway between them."""
    places = np.arange(_SIZE // 2 + 1)[:, None]
    number = places / bins
    nearest = np.maximum(np.rint(number), 1)
    width = np.minimum(np.hypot(1.6, 0.006 * places), bins / 4)
    peaks = np.exp(-0.5 * ((number - nearest) * bins / width) ** 2)
    troughs = np.exp(-0.5 * ((number % 1 - 0.5) * bins / width) ** 2)
    combs = (peaks - troughs) * nearest**-0.4 * ((number > 0.3) & (number < 14.5))
    return np.asarray(combs / (np.linalg.norm(np.maximum(combs, 0), axis=0) + 1e-9))
