"""The structures of CLAP 1 that the main thread uses."""

import ctypes
from collections.abc import Callable
from ctypes import POINTER, c_char, c_char_p, c_double, c_uint32, c_void_p
from typing import Any

from embouchure import __version__
from embouchure.plugins.foreign import Callbacks, structure

Version = c_uint32 * 3
VERSION = Version(1, 2, 0)
HEAD_WORDS = 2  # those that a version takes before a pointer
STEPPED, HIDDEN, READ_ONLY = 1, 1 << 2, 1 << 3
MAIN_PORT = 1

Descriptor = structure(
    "Descriptor",
    version=Version,
    id=c_char_p,
    name=c_char_p,
    vendor=c_char_p,
    unused=c_char_p * 5,
    features=POINTER(c_char_p),
)
AudioPort = structure(
    "AudioPort",
    id=c_uint32,
    name=c_char * 256,
    flags=c_uint32,
    channels=c_uint32,
    type=c_char_p,
    pair=c_uint32,
)
NotePort = structure("NotePort", id=c_uint32, dialects=c_uint32, best=c_uint32, name=c_char * 256)
ParameterInfo = structure(
    "ParameterInfo",
    id=c_uint32,
    flags=c_uint32,
    cookie=c_void_p,
    name=c_char * 256,
    module=c_char * 1024,
    low=c_double,
    high=c_double,
    default=c_double,
)
_Introduction = structure("Introduction", version=Version, texts=c_char_p * 5)


def introduced(data_first: bool, *functions: tuple[str, Callable[..., Any]]) -> Callbacks:
    """A host or an indexer: its version, four texts and a word of its own, and then its functions."""
    table = Callbacks(*functions, skip=HEAD_WORDS + 5)
    head = _Introduction.from_address(table.address)
    head.version = VERSION
    for place, words in enumerate(_TEXTS, data_first):
        head.texts[place] = ctypes.addressof(words)
    return table


_TEXTS = [
    ctypes.create_string_buffer(words.encode())
    for words in ("Embouchure", "Embouchure", "", __version__)
]
