"""What a binary table would unpack to, checked before a library that trusts it reads it."""

import math
import struct
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO

from embouchure import limits
from embouchure.errors import InputError

MOST_VARIABLES = 100_000
_DEEPEST = 32
# MATLAB's codes: of elements in a file, and of the classes of array.
_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCTURE, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17


def too_large(path: Path) -> InputError:
    return InputError(f"{path} unpacks to more than a table may; save only the measurement.")


def check_archive(path: Path, most_ratio: float = math.inf) -> None:
    """zipfile never gives more than the sizes that an archive states."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > min(limits.TABLE_BYTES, max(4 << 20, most_ratio * path.stat().st_size)):
        raise too_large(path)


def check_matlab(path: Path, file: BinaryIO) -> None:
    """scipy allocates whatever format 5 states, and crashes on an element of the wrong type."""
    head = file.read(128)
    if 0 in head[:4]:  # format 4, which is neither packed nor nested
        return
    order = "<" if head[126:] == b"IM" else ">"
    room, arrays = limits.TABLE_BYTES, 0

    def check(data: memoryview, depth: int) -> None:
        nonlocal arrays
        arrays += 1
        if arrays > MOST_VARIABLES or depth > _DEEPEST:
            raise too_large(path)
        for inner in _arrays_in(path, data, order):
            check(inner, depth + 1)

    while tag := file.read(8):
        kind, size = struct.unpack(f"{order}II", tag)
        data = memoryview(file.read(min(size, limits.TABLE_BYTES)))
        if kind == _COMPRESSED:
            stated = zlib.decompressobj().decompress(data[:4096], 8)
            if (size := struct.unpack(f"{order}II", stated)[1]) > room:
                raise too_large(path)
            data = memoryview(zlib.decompressobj().decompress(data, size + 8))[8:]
        room -= size
        check(data, 0)


def _arrays_in(path: Path, data: memoryview, order: str) -> list[memoryview]:
    """Raises `ValueError` unless the array has just the elements that its class and shape need."""
    elements, at = list[tuple[int, memoryview]](), 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small one shares eight bytes with its tag
            elements.append((kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]))
            size = 0
        else:
            elements.append((kind, data[at + 8 : at + 8 + size]))
        at += 8 + size + -size % 8
        if len(elements) > MOST_VARIABLES:
            raise too_large(path)
    if not elements:
        return []
    flags = struct.unpack(f"{order}II", elements[0][1])[0]
    group, parts = flags & 0xFF, 2 if flags & 0x800 else 1
    count = 1
    if group not in (_SPARSE, _OPAQUE):
        shape = elements[1][1][:128]
        count = math.prod(struct.unpack(f"{order}{len(shape) // 4}I", shape))
    headers = {_CELL: 3, _STRUCTURE: 5, _OBJECT: 6, _FUNCTION: 3, _OPAQUE: 4, _TEXT: 4}
    plain = headers.get(group, 3 + parts + 2 * (group == _SPARSE))
    inner = count if group == _CELL else int(group in (_FUNCTION, _OPAQUE))
    if group in (_STRUCTURE, _OBJECT):
        (_, length), (_, names) = elements[plain - 2 : plain]
        inner = count * (len(names) // struct.unpack(f"{order}I", length)[0])
    if (
        count > max(len(data), 1000)
        or len(elements) != plain + inner
        or any(kind not in _PLAIN for kind, _ in elements[:plain])
        or any(kind != _MATRIX for kind, _ in elements[plain:])
    ):
        raise ValueError("a variable is not what its header says")
    return [content for _, content in elements[plain:]]
