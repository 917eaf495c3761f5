"""Tables of C functions, as CLAP and VST 3 pass them in both directions."""

import ctypes
from collections.abc import Callable
from ctypes import c_bool, c_char_p, c_double, c_int32, c_int64, c_uint32, c_void_p
from functools import partial
from typing import Any

WORD = ctypes.sizeof(c_void_p)
# A signature is the result's letter and then the arguments'.
_TYPES: dict[str, Any] = {
    "v": None,
    "b": c_bool,
    "i": c_int32,
    "u": c_uint32,
    "l": c_int64,
    "d": c_double,
    "p": c_void_p,
    "s": c_char_p,
}


def _prototype(signature: str) -> Any:
    return ctypes.CFUNCTYPE(*(_TYPES[letter] for letter in signature))


def pointer_at(address: int) -> int:
    return c_void_p.from_address(address).value or 0


class Table:
    """A plugin's functions at an address, declared in order by their signatures.

    With `this`, each is given that first, and its signature leaves it out.
    """

    def __init__(self, address: int, this: int | None, /, **signatures: str) -> None:
        self.this = this
        for place, (name, signature) in enumerate(signatures.items()):
            found = pointer_at(address + place * WORD)
            if this is None:
                setattr(self, name, _prototype(signature)(found))
            else:
                setattr(
                    self, name, partial(_prototype(f"{signature[0]}p{signature[1:]}")(found), this)
                )

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)


class Callbacks:
    """Our functions for a plugin, after `skip` empty words. It must outlive the plugin's use."""

    def __init__(self, *functions: tuple[str, Callable[..., Any]], skip: int = 0) -> None:
        self._kept = [_prototype(signature)(function) for signature, function in functions]
        pointers = [ctypes.cast(function, c_void_p) for function in self._kept]
        self.words = (c_void_p * (skip + len(pointers)))(*[None] * skip, *pointers)
        self.address = ctypes.addressof(self.words)


def structure(name: str, /, **fields: Any) -> Any:
    return type(name, (ctypes.Structure,), {"_fields_": list(fields.items())})


def text(characters: bytes | None) -> str:
    return (characters or b"").decode(errors="replace")
