"""TOML in bounded time and memory, which tomllib alone does not promise."""

import re
import tomllib
from typing import Any

from embouchure import limits
from embouchure.errors import InputError

_DEEPEST = 16
# Possessive, or the matcher would keep a way back for each character of a plugin's state.
_TEXT = (
    r'"""(?:[^"\\]++|\\.|(?!""")")*+"{0,5}'
    r"|'''(?:[^']++|(?!''')')*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+"
)


def loads(text: str) -> dict[str, Any]:
    most = limits.PRESET_SETTINGS_BYTES
    bare = re.sub(_TEXT, "_", text, count=most, flags=re.S)
    if len(bare) > most:
        raise InputError(f"its keys and numbers take over {most >> 20} MiB, which is the limit.")
    too_deep = InputError(f"its tables and lists are nested over {_DEEPEST} deep.")
    # tomllib takes the square of a dotted key's length.
    if re.search(rf"(?:\.[^.,=\n]+){{{_DEEPEST}}}", bare):
        raise too_deep
    if "\xa0" in bare:  # from a web page; TOML allows a no-break space only within quotes
        text = re.sub(f"({_TEXT})|\xa0", lambda m: m[1] or " ", text, flags=re.S)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}.") from None
    # A message must be able to print any value.
    level: list[Any] = [document]
    for _ in range(_DEEPEST + 1):
        groups = (each.values() if isinstance(each, dict) else each for each in level)
        values = [value for group in groups for value in group]
        if any(isinstance(value, int) and value.bit_length() > 4000 for value in values):
            raise InputError("it has a number of over 1,000 digits.")
        level = [value for value in values if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return document
