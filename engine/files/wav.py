"""A WAV writer whose file is whole after every write, so that a killed program loses no take.

libsndfile cannot promise that on a full disk, nor turn a plain WAV into RF64 at 4 GiB.
"""

import os
import struct
from pathlib import Path

from embouchure import system
from embouchure.arrays import Array
from embouchure.errors import InputError
from embouchure.kernels.dsp.pcm import packed

DEPTHS = {"16": 2, "24": 3, "float": 4}
RIFF_LIMIT = 0xFFFFFFFF


def check_depth(depth: object) -> str:
    if str(depth) not in DEPTHS:
        raise InputError(f"The depth is {depth!r}; it must be 16, 24 or float.")
    return str(depth)


class WavWriter:
    """Its depth is one of `DEPTHS`, or "double"."""

    def __init__(
        self, path: Path, rate: int, channels: int, depth: str = "24", replace: bool = True
    ) -> None:
        self.path = path
        self.frames = 0
        self.clipped = 0
        self._rate = rate
        self._channels = channels
        self._width = 8 if depth == "double" else DEPTHS[depth]
        self._frame_bytes = channels * self._width
        self.descriptor = system.create_file(path, replace)
        self._start = len(self._header())
        try:
            self._put(self._header(), 0)
        except OSError:
            os.close(self.descriptor)
            raise

    def write(self, signals: Array) -> None:
        """Append an array with one row per channel. If the disk fills, what fitted is kept."""
        try:
            self._put(self._encode(signals), self._end)
            self.frames += signals.shape[1]
        except OSError:
            size = os.fstat(self.descriptor).st_size
            self.frames = max(self.frames, (size - self._start) // self._frame_bytes)
            if size > self._end:
                os.ftruncate(self.descriptor, self._end)
            raise
        finally:
            self._put(self._header(), 0)

    def close(self) -> None:
        try:
            if self._end % 2:
                self._put(b"\0", self._end)
        finally:
            os.close(self.descriptor)

    @property
    def _end(self) -> int:
        return self._start + self.frames * self._frame_bytes

    def _put(self, data: bytes, offset: int) -> None:
        rest = memoryview(data)
        while rest:
            done = system.write_at(self.descriptor, rest, offset)
            rest, offset = rest[done:], offset + done

    def _encode(self, signals: Array) -> bytes:
        if self._width >= 4:
            return signals.astype(f"<f{self._width}").T.tobytes()
        data, clipped = packed(signals, self._width)
        self.clipped += clipped
        return data

    def _header(self) -> bytes:
        size = self.frames * self._frame_bytes
        is_float = self._width >= 4
        layout = struct.pack(
            "<HHIIHH",
            3 if is_float else 1,
            self._channels,
            self._rate,
            self._rate * self._frame_bytes,
            self._frame_bytes,
            8 * self._width,
        )
        body = _chunk(b"fmt ", layout + b"\0\0" * is_float)
        if is_float:
            body += _chunk(b"fact", struct.pack("<I", min(self.frames, 0xFFFFFFFF)))
        total = 4 + 36 + len(body) + 8 + size + size % 2
        if total < RIFF_LIMIT:
            # The room that RF64's sizes will take.
            start = b"RIFF" + struct.pack("<I", total) + b"WAVE" + _chunk(b"JUNK", bytes(28))
        else:
            sizes = struct.pack("<QQQI", total, size, self.frames, 0)
            start, size = b"RF64\xff\xff\xff\xffWAVE" + _chunk(b"ds64", sizes), 0xFFFFFFFF
        return start + body + b"data" + struct.pack("<I", size)


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body
