"""Opening the files that users name, and decoding text as editors and spreadsheets save it."""

import codecs
import os
import re
from collections.abc import Iterator
from pathlib import Path

from embouchure.errors import InputError, reason, warn

PathLike = str | os.PathLike[str]

_LONGEST_LINE = 1 << 22
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def path_of(name: PathLike) -> Path:
    """With `~` expanded."""
    path = Path(os.path.expanduser(name))  # noqa: PTH111 - Path's own raises for an unknown user
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} cannot be the name of a file.")
    return path


def readable(name: PathLike, most_bytes: int | None = None) -> Path:
    """The path of a file that exists, holds something and is not too large."""
    path = path_of(name)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file in it.")
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path} is a device or a pipe; save its contents to a file first.")
        path.open("rb").close()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {reason(error)}.") from None
    if not size:
        raise InputError(f"{path} is empty.")
    if most_bytes is not None and size > most_bytes:
        raise InputError(
            f"{path} has {size / 2**20:.1f} MiB; the limit for such a file is "
            f"{most_bytes / 2**20:.0f} MiB."
        )
    return path


def read_text(name: PathLike, most_bytes: int) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    return "".join(text_pieces(readable(name, most_bytes), longest=most_bytes))


def text_pieces(path: Path, size: int = 1 << 18, longest: int = _LONGEST_LINE) -> Iterator[str]:
    """The same in pieces of whole lines, so that a long file need not fit in memory."""
    with path.open("rb") as file:
        decoder = _decoder(file.read(2000))
        file.seek(0)
        rest, first = "", True
        while True:
            data = file.read(size)
            try:
                text = rest + decoder.decode(data, final=not data)
            except UnicodeDecodeError:
                text = "\0"
            if "\0" in text:
                raise InputError(f"{path} is not a text file, or is damaged.")
            if len(rest) > longest:
                raise InputError(f"{path} has a line of over {longest:,} characters.")
            # A piece ends after a line's end, and never between the \r and the \n of one.
            whole = text.rstrip("\r")
            end = max(whole.rfind("\n"), whole.rfind("\r")) + 1 if data else len(text)
            text, rest = text[:end], text[end:]
            if text:
                # Old DOS programs end a file with Ctrl-Z.
                text = (text.lstrip("\ufeff") if first else text).rstrip("\x1a")
                text = text if text.isascii() else _partly_legacy(path, text)
                yield text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
                first = False
            if not data:
                return


def _decoder(head: bytes) -> codecs.IncrementalDecoder:
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    return codecs.getincrementaldecoder(encoding)(errors)


def _partly_legacy(path: Path, text: str) -> str:
    """Bytes that are not UTF-8 are taken for Windows-1252."""
    if re.search("[\udc80-\udcff]{4}", text):
        warn(
            f"{path} is neither UTF-8 nor Western text, so its words may be garbled. Save it as UTF-8."
        )
    return re.sub(
        "[\udc80-\udcff]+",
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
        text,
    )


def printable(name: PathLike) -> str:
    """A file's name as text that can be saved, even if its bytes are not UTF-8."""
    return os.fspath(name).encode("utf-8", "replace").decode()
