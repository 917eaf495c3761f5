"""Users' processors: those that a program registers, and those at an entry point."""

from __future__ import annotations

from importlib import resources
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING

from embouchure.errors import InputError

if TYPE_CHECKING:
    from embouchure.rack.contract import ProcessorType

ENTRY_POINTS = "embouchure.processors"
_registered: dict[str, ProcessorType] = {}


def register_processor(kind: ProcessorType) -> None:
    """Make a processor available as an insert, under its name, until the program ends."""
    _registered[kind.name] = _checked(kind, "It")


def get_include() -> list[str]:
    """The folders that Cython and the C compiler need in order to build a processor."""
    kernels = Path(str(resources.files("embouchure.kernels")))
    # A checkout's folders are not named as they are imported, so its build keeps a copy that is.
    in_checkout = kernels.name != "kernels"
    root = kernels.parent / "build" / "cimport" if in_checkout else kernels.parents[1]
    return [str(root), str(kernels)]


def names() -> list[str]:
    return list(dict.fromkeys([*_registered, *entry_points(group=ENTRY_POINTS).names]))


def find(name: str) -> ProcessorType | None:
    if name in _registered:
        return _registered[name]
    for point in entry_points(group=ENTRY_POINTS, name=name):
        try:
            return _checked(point.load(), point.value)
        except Exception as error:  # a package can fail in any way at all
            raise InputError(f"The processor {name} does not load: {error}") from None
    return None


def _checked(kind: object, what: str) -> ProcessorType:
    from embouchure.rack.contract import ProcessorType

    if not isinstance(kind, ProcessorType):
        raise InputError(f"{what} is not a ProcessorType.")
    if not (0 <= kind.inputs <= 2 and 1 <= kind.outputs <= min(2, len(kind.taps))):
        raise InputError(f"{kind.name} needs 0 to 2 inputs, and 1 or 2 outputs among its taps.")
    return kind
