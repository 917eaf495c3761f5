"""The plugins on this machine. Each is tried once, and again when its files change."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from embouchure import __version__
from embouchure.errors import EmbouchureError, InputError
from embouchure.files.output import write_text
from embouchure.plugins import folders, lilv
from embouchure.plugins.child import Child, Hung, Lost, Suspect
from embouchure.plugins.description import Plugin, StoredPorts

PATIENCE = 5.0  # s
_CACHE_FORMAT = 4


@dataclass(frozen=True)
class Source:
    """What is listed in one go: an LV2 plugin by its URI, or a CLAP or VST 3 bundle by its path."""

    kind: str
    name: str
    bundle: str


def sources(kind: str, again: bool = False) -> list[Source]:
    if kind != "lv2":
        return [Source(kind, path, path) for path in folders.bundles(kind)]
    with lilv.lock:
        world = lilv.world(again)
        bundles = {uri: world.plugin_get_bundle_uri(found) for uri, found in world.plugins.items()}
        return [Source(kind, uri, world.path(bundle)) for uri, bundle in bundles.items()]


class Scan:
    """Use it in a `with`, at whose end what it has learnt is stored."""

    def __init__(self, afresh: bool = False) -> None:
        self._stored = {} if afresh else _load()
        self._changed = afresh
        self._marks: dict[str, str] = {}
        self._child: Child | None = None
        self._trials = 0  # of that child

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._dismiss()
        with suppress(OSError, EmbouchureError):  # without a cache it is only slower
            if self._changed:
                _cache_path().parent.mkdir(parents=True, exist_ok=True)
                write_text(_cache_path(), json.dumps(self._stored))

    def listed(self, source: Source) -> list[Plugin]:
        def work() -> list[Plugin]:
            try:
                return list(self._ask((source.kind, source.name)))
            except (InputError, Lost) as error:
                name = source.name if source.kind == "lv2" else Path(source.name).stem
                return [Plugin(source.name, name, False, str(error), source.kind)]

        return self._cached(source.name, source.bundle, work)

    def tried(self, source: Source, plugin: Plugin) -> Plugin:
        def work() -> list[Plugin]:
            try:
                return [self._ask(plugin)]
            except (InputError, Lost) as error:
                return [replace(plugin, usable=False, reason=str(error))]

        if not plugin.usable:
            return plugin
        (found,) = self._cached(f"{source.name} {plugin.key}", source.bundle, work)
        return replace(found, uri=plugin.uri)

    def _cached(self, key: str, bundle: str, work: Callable[[], list[Plugin]]) -> list[Plugin]:
        if bundle not in self._marks:
            self._marks[bundle] = _fingerprint(bundle)
        with suppress(KeyError, TypeError, ValueError):
            mark, entries = self._stored[key]
            if mark == self._marks[bundle]:
                return [Plugin(**{**e, "ports": StoredPorts(e["ports"])}) for e in entries]
        plugins = work()
        entries = [
            vars(plugin) | {"ports": StoredPorts.text_of(plugin.ports)} for plugin in plugins
        ]
        self._stored[key], self._changed = [self._marks[bundle], entries], True
        return plugins

    def _ask(self, request: object) -> Any:
        """One child tries many plugins. A crash is believed only if no other ran there before."""
        self._child = self._child or Child("embouchure.plugins.trial")
        shared = self._trials > 0
        self._trials += isinstance(request, Plugin)
        try:
            return self._child.ask(request, PATIENCE)
        except (Lost, Suspect) as error:
            self._dismiss()
            if not shared or isinstance(error, Hung):
                raise
        return self._ask(request)

    def _dismiss(self) -> None:
        if self._child:
            self._child.close()
        self._child, self._trials = None, 0


def index(scan: Scan, found: list[Source]) -> dict[str, tuple[Source, Plugin]]:
    """Untried plugins by URI. Of two copies the first counts, and a namesake gets its key added."""
    plugins: dict[str, tuple[Source, Plugin]] = {}
    for source in found:
        for plugin in scan.listed(source):
            if plugin.uri in plugins and plugins[plugin.uri][1].key != plugin.key:
                kind, _, name = plugin.uri.partition(":")
                plugin = replace(plugin, uri=f"{kind}:{plugin.key}/{name}")
            plugins.setdefault(plugin.uri, (source, plugin))
    return plugins


def _cache_path() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("embouchure") / "plugins.json"


def _load() -> dict[str, Any]:
    try:
        return dict(json.loads(_cache_path().read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _fingerprint(bundle: str) -> str:
    paths = [Path(root, name) for root, _, names in os.walk(bundle) for name in names]
    files = []
    for path in paths or [Path(bundle)]:
        with suppress(OSError):
            files.append(path.stat())
    size, time = sum(f.st_size for f in files), sum(f.st_mtime_ns for f in files)
    return f"{__version__} {_CACHE_FORMAT} {bundle} {size} {time}"
