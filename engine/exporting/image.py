"""A rack's memory as bytes that any process can load. kernels/exporting/layout.pxd has the format."""

import numpy as np
from numpy.typing import NDArray

from embouchure.exporting.plan import Exportable
from embouchure.kernels.exporting import manifest

Words = NDArray[np.uint64]
_MAGIC = b"EMBOUCH1"


def appendix(twins: dict[int, tuple[Exportable, Exportable]]) -> bytes:
    """From two racks that were built alike, for each rate in rising order."""
    table, pieces, size = np.zeros((manifest.IMAGES, 5), np.uint64), [], 0
    for place, (rate, pair) in enumerate(twins.items()):
        words, pointers = _relocatable(*pair)
        edges = np.flatnonzero(np.diff(words != 0, prepend=False, append=False)).reshape(-1, 2)
        runs = [np.r_[np.array([a, b - a], np.uint64), words[a:b]] for a, b in edges]
        pieces.append(np.concatenate([*runs, pointers]))
        table[place] = rate, len(words), size, len(runs), len(pointers)
        size += len(pieces[-1])
    counts = np.array([len(twins), size], np.uint64)
    return np.concatenate([*pieces, table.ravel(), counts]).tobytes() + _MAGIC


def _gathered(rack: Exportable) -> tuple[Words, Words, Words]:
    """Its words, and the address and the size of each region of them."""
    regions = [region for owner in rack.owners for region in manifest.regions(owner) if region[1]]
    padded = [content + bytes(-len(content) % 16) for _, content in regions]
    places = np.array(
        [(at, len(content), len(p)) for (at, content), p in zip(regions, padded, strict=True)]
    )
    return (
        np.frombuffer(b"".join(padded), np.uint64).copy(),
        places[:, 0].astype(np.uint64),
        places[:, 1:],
    )


def _relocatable(rack: Exportable, twin: Exportable) -> tuple[Words, Words]:
    """The words in which twins differ are the pointers. Those to Python's objects are dropped."""
    words, addresses, sizes = _gathered(rack)
    places = np.flatnonzero(words != _gathered(twin)[0])
    starts = np.cumsum(sizes[:, 1]) - sizes[:, 1]
    order = np.argsort(addresses)
    regions = order[np.searchsorted(addresses[order], words[places], "right") - 1]
    within = (words[places] - addresses[regions]).astype(np.int64)
    inside = (within >= 0) & (within <= sizes[regions, 0])
    words[places] = np.where(inside, starts[regions] + within, 0)
    return words, places[inside].astype(np.uint64)
