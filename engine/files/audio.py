"""Audio files, read in pieces so that their length does not matter."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from embouchure import limits
from embouchure.arrays import Array
from embouchure.errors import InputError, warn
from embouchure.files.decoders import open_decoder
from embouchure.files.text import PathLike, readable

PIECE = 16384


class AudioFile:
    """WAV, FLAC, AIFF, Ogg, MP3, M4A, a video's sound and more."""

    def __init__(self, name: PathLike, lowest_rate: int = limits.LOWEST_RATE) -> None:
        self.path: Path = readable(name)
        self._decoder = open_decoder(self.path)
        self.rate, self.channels = self._decoder.rate, self._decoder.channels
        limits.check_range(f"{self.path}: the rate", self.rate, lowest_rate, limits.HIGHEST_RATE)
        limits.check_range(f"{self.path}: channels", self.channels, 1, limits.MOST_CHANNELS)
        if next(self._decoder.pieces(), None) is None:
            raise InputError(f"{self.path} holds no samples that can be read.")
        self.frames = self._decoder.frames or sum(p.shape[1] for p in self._decoder.pieces())
        limits.check_range(f"{self.path}: the length", self.seconds, 0, limits.LONGEST_SECONDS, "s")
        self._warned = False
        if self._decoder.truncated:
            self._warn_truncated(self.frames)

    @property
    def seconds(self) -> float:
        return self.frames / self.rate

    def read(self) -> Array:
        """The whole file, with one row per channel."""
        return np.hstack(list(self.pieces()))

    def pieces(
        self, mix: Array | None = None, rate: int | None = None, start: float = 0
    ) -> Iterator[Array]:
        """Successive pieces from `start` seconds on. Each row of `mix` weights the channels."""
        resampler = None
        rows = self.channels if mix is None else len(mix)
        if rate and rate != self.rate:
            import soxr

            resampler = soxr.ResampleStream(self.rate, rate, rows, dtype="float64")
        frames, told = min(round(start * self.rate), self.frames), False
        for piece in self._decoder.pieces(frames):
            frames += piece.shape[1]
            if not np.isfinite(piece).all():
                piece = np.nan_to_num(piece, nan=0.0, posinf=0.0, neginf=0.0)
                if not told:
                    warn(f"{self.path} has samples that are not finite; they count as silence.")
                told = True
            if mix is not None:
                piece = np.einsum("rc,cf->rf", mix, piece)
            yield resampler.resample_chunk(np.ascontiguousarray(piece.T)).T if resampler else piece
        if resampler:
            yield resampler.resample_chunk(np.zeros((0, rows)), last=True).T
        # An MP3's stated length is an estimate.
        if frames < self.frames - (4096 if self._decoder.is_mp3 else 0):
            self._warn_truncated(frames)

    def mix(self, stereo: bool, channel: int = 0) -> Array:
        """Weights that make two rows: both equal unless `stereo`. `channel` counts from 1."""
        if channel > self.channels:
            raise InputError(
                f"{self.path} has {self.channels} channel(s), so no channel {channel}."
            )
        identity = np.eye(self.channels)
        if stereo:
            first = max(channel - 1, 0)
            if self.channels > 2 and not channel:
                warn(f"{self.path} has {self.channels} channels; the first two are used.")
            return identity[[first, min(first + 1, self.channels - 1)]]
        return np.tile(identity[channel - 1] if channel else self._blend(), (2, 1))

    def _blend(self) -> Array:
        """The mean of the channels that sound; or the loudest, if they would cancel each other."""
        if self.channels == 1:
            return np.ones(1)
        products = np.zeros((self.channels, self.channels))
        heard = 0
        for piece in self._decoder.pieces():
            piece = np.nan_to_num(piece, nan=0.0, posinf=0.0, neginf=0.0)
            products += np.einsum("af,bf->ab", piece, piece)
            heard += piece.shape[1] * bool(piece.any())
            if heard > 60 * self.rate:
                break
        power = products.diagonal()
        sounding = power >= 0.01 * power.max()
        weights: Array = sounding / sounding.sum()
        if weights @ products @ weights < 0.7 * (weights @ power):
            weights = np.eye(self.channels)[power.argmax()]
        return weights

    def _warn_truncated(self, frames: int) -> None:
        if not self._warned:
            warn(f"{self.path} is truncated; its first {frames / self.rate:.3g} s are used.")
        self._warned = True
