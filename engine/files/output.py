"""Output files: none is replaced unasked, and none is left half written."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from embouchure import system
from embouchure.errors import EmbouchureError, InputError, reason
from embouchure.files.text import PathLike, path_of


class Outputs:
    """Checks a command's output paths before any work is done."""

    def __init__(self, force: bool, inputs: Iterable[PathLike | None] = ()) -> None:
        self._force = force
        self._inputs = list(inputs)
        self._claimed: set[Path] = set()

    def claim(self, name: PathLike, *suffixes: str) -> Path:
        path = path_of(name)
        try:
            self._check(path, suffixes)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {reason(error)}.") from None
        self._claimed.add(path.resolve())
        return path

    def optional(self, name: PathLike | None, *suffixes: str) -> Path | None:
        return None if name is None else self.claim(name, *suffixes)

    def _check(self, path: Path, suffixes: tuple[str, ...]) -> None:
        exists = path.exists()
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file in it.")
        if path.suffix.lower() not in suffixes and not _is_special(path):
            raise InputError(f"{path} must end in {' or '.join(suffixes)}.")
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: the folder {path.parent} does not exist.")
        if not os.access(path if exists else path.parent, os.W_OK):
            raise InputError(f"{path} cannot be written: permission denied.")
        if path.resolve() in self._claimed:
            raise InputError(f"{path} is named for two outputs; give each its own file.")
        spare_inputs(path, self._inputs)
        if exists and not self._force:
            raise InputError(f"{path} exists; choose another name, or replace it with --force.")


def spare_inputs(path: Path, inputs: Iterable[PathLike | None]) -> None:
    """Refuse an output that is one of the inputs, which no force may replace."""
    for name in filter(None, inputs):
        with suppress(OSError):  # if either is absent, they are not the same
            if path_of(path).samefile(path_of(name)):
                raise InputError(f"{path} is also an input; choose another name for the output.")


def _is_special(path: Path) -> bool:
    return path.exists() and not path.is_file()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` in one step if all goes well."""
    target = path.resolve()
    special = _is_special(target)
    draft = target
    if not special:
        draft = target.with_name(f".{secrets.token_hex(4)}.part{path.suffix}")
    try:
        yield draft
        if not special:
            system.flush_to_disk(draft)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except OSError as error:
        raise EmbouchureError(f"{path} could not be written: {reason(error)}.") from None
    finally:
        if not special:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, which no spreadsheet will take for a formula."""
    return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") or text[:1] in ("\t", "\r") else text
