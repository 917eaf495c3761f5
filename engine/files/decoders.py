"""The two libraries that decode audio files: libsndfile, and FFmpeg for what that cannot read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import soundfile

from embouchure import system
from embouchure.arrays import Array
from embouchure.errors import InputError

if TYPE_CHECKING:
    from av.container import InputContainer

_VALUES = 32768  # in a piece, over all its channels
_SHORTFALL = re.compile(
    r"^\s*(data|SSND|Data Size|Riff size|riff)\s*: (\d+) \(should be (\d+)\)", re.M
)
# No playlists, which would make FFmpeg open other files or the network.
_CONTAINERS = "mov,matroska,mp3,aac,ogg,asf,avi,amr,caf,flv,mpegts,mpeg,wv,ape,ac3,wav"


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Else soundfile seeks after each read, and an MP3's decoder forgets the frames before."""
        return False


class Libsndfile:
    """`frames` is the length that the file states, or None if it states none."""

    def __init__(self, path: Path) -> None:
        self._name = system.native_name(path)
        with _Stream(self._name) as file:
            self.rate: int = file.samplerate
            self.channels: int = file.channels
            self.is_mp3 = file.format == "MP3"
            # A stream that was cut, or written through a pipe, reports an endless length.
            self.frames: int | None = file.frames if file.frames < 1 << 62 else None
            self.truncated = "lacks an end-of-stream bit" in file.extra_info or any(
                int(found) < int(stated)
                and not 0x7FFFF000 <= int(stated) <= 0xFFFFFFFF
                and (chunk not in ("riff", "Riff size") or int(stated) - int(found) > 8)
                and int(stated) < 1 << 62
                for chunk, stated, found in _SHORTFALL.findall(file.extra_info)
            )

    def pieces(self, start: int = 0) -> Iterator[Array]:
        with _Stream(self._name) as file:
            try:
                if start:
                    file.seek(start)
            except soundfile.LibsndfileError:  # that is past the end of a truncated file
                return
            while True:
                buffer = np.full((max(1024, _VALUES // self.channels), self.channels), np.nan)
                try:
                    piece = file.read(len(buffer), out=buffer)
                except soundfile.LibsndfileError:
                    # A frame is damaged, and the buffer has what came before it.
                    piece = buffer[~np.isnan(buffer[:, 0])]
                if not len(piece):
                    return
                yield piece.T


class Ffmpeg:
    """The first sound of a file. Its length is known only once it has been decoded."""

    frames: int | None = None
    is_mp3 = truncated = False

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._open() as container:
            if not container.streams.audio:
                raise InputError(f"{path} has no sound track.")
            stream = container.streams.audio[0]
            first = next(container.decode(stream))
            self.rate, self.channels = first.sample_rate, len(first.layout.channels)
            self._layout = first.layout
            indexed = stream.duration and stream.time_base and "mov" in container.format.name
            self._seconds = (
                float((stream.duration or 0) * (stream.time_base or 0)) if indexed else 0
            )

    @contextmanager
    def _open(self) -> Iterator[InputContainer]:
        import av

        options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
        # Before version 19, a tag that is not UTF-8 is an error, and from then on this argument is.
        version = int(av.__version__.partition(".")[0])
        tags: dict[str, Any] = {"metadata_errors": "ignore"} if version < 19 else {}
        with (
            self._path.open("rb") as file,
            av.open(file, "r", options=options, **tags) as container,
        ):
            yield container

    def pieces(self, start: int = 0) -> Iterator[Array]:
        """From about frame `start`: a compressed stream can be entered only at a packet."""
        import av

        size = max(1024, _VALUES // self.channels)
        to_float = av.AudioResampler("flt", self._layout, self.rate, size)
        frames = start

        def converted(frame: av.AudioFrame | None) -> Iterator[Array]:
            nonlocal frames
            for piece in to_float.resample(frame):
                frames += piece.samples
                yield piece.to_ndarray().reshape(-1, self.channels).T.astype(float)

        with self._open() as container:
            try:
                if start:
                    container.seek(start * av.time_base // self.rate, any_frame=True)
                for packet in container.demux(container.streams.audio[0]):
                    with suppress(av.InvalidDataError):  # one damaged packet need not end the file
                        for frame in packet.decode():
                            yield from converted(frame)
            except (av.FFmpegError, ValueError):
                self.truncated = True
        yield from converted(None)
        self.truncated |= not start and frames < (self._seconds - 0.2) * self.rate


def open_decoder(path: Path) -> Libsndfile | Ffmpeg:
    try:
        decoder = Libsndfile(path)
        if not decoder.is_mp3 or _states_its_length(path):
            return decoder
        cause = "its frames are damaged"
    except (soundfile.LibsndfileError, TypeError) as error:
        cause = getattr(error, "error_string", "it has no header").rstrip(".")
    import av

    try:
        return Ffmpeg(path)
    except (av.FFmpegError, StopIteration, OSError):
        raise InputError(
            f"{path} cannot be read as audio ({cause}). If it was cut short, copy it again; else save "
            "it as WAV (16 to 32 bits, or float), FLAC, AIFF, Ogg, MP3 or M4A."
        ) from None


def _states_its_length(mp3: Path) -> bool:
    """Without a Xing header libsndfile guesses the length from the first frame, and stops there."""
    with mp3.open("rb") as file:
        head = file.read(10)
        if head.startswith(b"ID3"):
            file.seek(10 + sum(byte << 7 * place for place, byte in enumerate(head[:5:-1])))
        first = file.read(64)
    return b"Xing" in first or b"Info" in first
