"""The presets that a CLAP library declares: its own, and the files in its folders."""

import json
import os
from collections.abc import Iterator
from ctypes import c_char_p, c_uint32
from pathlib import Path

from embouchure.plugins import clap_abi as abi
from embouchure.plugins.description import named
from embouchure.plugins.foreign import WORD, Callbacks, Table, structure, text

_IN_FILES, _IN_PLUGIN = 0, 1
_Location = structure("Location", flags=c_uint32, name=c_char_p, kind=c_uint32, path=c_char_p)


def discover(entry: Table, plugin: str) -> dict[str, str]:
    """By name, the path (empty within the plugin) and the key of each of its presets, as JSON."""
    versions = (f"clap.preset-discovery-factory/{v}".encode() for v in ("2", "draft-2"))
    if not (address := next(filter(None, map(entry.factory, versions)), None)):
        return {}
    factory = Table(address, address, count="u", descriptor="pu", create="pps")
    providers = filter(None, map(factory.descriptor, range(factory.count())))
    names = [abi.Descriptor.from_address(provider).id for provider in providers]
    return named([item for name in names for item in _provided(factory, name, plugin)])


def _provided(factory: Table, name: bytes, plugin: str) -> Iterator[tuple[str, str]]:
    suffixes: list[str] = []
    places: list[str] = []

    def add_suffix(_: int, filetype: int) -> bool:
        suffixes.append(text(c_char_p.from_address(filetype + 2 * WORD).value))
        return True

    def add_place(_: int, address: int) -> bool:
        location = _Location.from_address(address)
        places.append("" if location.kind == _IN_PLUGIN else os.fsdecode(location.path or b""))
        return True

    indexer = abi.introduced(
        False, ("bpp", add_suffix), ("bpp", add_place), ("bpp", lambda *_: True), ("pps", _nothing)
    )
    if not (address := factory.create(indexer.address, name)):
        return
    provider = Table(address + 2 * WORD, address, init="b", destroy="v", read="busp")
    for place in places if provider.init() else ():
        paths = sorted(Path(place).rglob("*")) if place and Path(place).is_dir() else []
        ends = tuple(f".{suffix}" if suffix else "" for suffix in suffixes)
        files = [str(path) for path in paths if path.is_file() and path.name.endswith(ends)]
        for path in files if paths else [place]:
            yield from _read(provider, path, plugin)
    provider.destroy()


def _read(provider: Table, path: str, plugin: str) -> list[tuple[str, str]]:
    found: list[tuple[str, str, list[str]]] = []

    def begin(_: int, name: bytes | None, key: bytes | None) -> bool:
        found.append((text(name) or Path(path).stem, json.dumps([path, key and text(key)]), []))
        return True

    def add_plugin(_: int, identity: int) -> None:
        if found:
            found[-1][2].append(text(c_char_p.from_address(identity + WORD).value))

    ignored = [("vp", _nothing)]
    receiver = Callbacks(*ignored, ("bpss", begin), ("vpp", add_plugin), *ignored * 7, skip=1)
    provider.read(_IN_FILES if path else _IN_PLUGIN, os.fsencode(path) or None, receiver.address)
    return [(name, key) for name, key, plugins in found if plugin in plugins or not plugins]


def _nothing(*_: object) -> None:
    return None
