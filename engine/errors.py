"""What Embouchure raises and warns of. Every message names the cause and, if it can, a remedy."""

import difflib
import warnings
from collections.abc import Iterable


class EmbouchureError(Exception):
    """A failure while running. The command line exits with status 1."""


class InputError(EmbouchureError, ValueError):
    """A bad argument, value or file. The command line exits with status 2."""


class EmbouchureWarning(UserWarning):
    """Something was odd, and the work went on."""


def warn(message: str) -> None:
    warnings.warn(message, EmbouchureWarning, stacklevel=3)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near."""
    names = list(known)
    lowered = word[:1000].lower()
    near = [name for name in names if name.lower().rpartition(".")[2] == lowered]
    near = near or difflib.get_close_matches(lowered, names, 1)
    return f" Did you mean {near[0]}?" if near else ""


def reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
