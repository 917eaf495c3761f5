"""The LV2 plugins on this machine. Each is tried once, and again when its files change."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from embouchure import __version__
from embouchure.errors import EmbouchureError
from embouchure.files.output import write_text
from embouchure.plugins import lilv
from embouchure.plugins.description import Plugin, Port


def known_uris(again: bool = False) -> list[str]:
    return list(lilv.world(again).plugins)


def tried(
    uris: list[str], rescan: bool = False, progress: Callable[[float], None] | None = None
) -> list[Plugin]:
    with lilv.lock:
        world = lilv.world()
        bundles = {uri: world.path(world.plugin_get_bundle_uri(world.plugins[uri])) for uri in uris}
    marks = {bundle: _fingerprint(bundle) for bundle in set(bundles.values())}
    stored = _load()
    plugins = {
        uri: None if rescan else _restored(stored.get(uri), marks[bundles[uri]]) for uri in uris
    }
    if untried := [uri for uri, plugin in plugins.items() if not plugin]:
        for uri, entry in zip(untried, _run_trials(untried, progress), strict=True):
            stored[uri] = {"mark": marks[bundles[uri]], "plugin": entry}
            plugins[uri] = _restored(stored[uri], marks[bundles[uri]])
        with suppress(OSError, EmbouchureError):  # without a cache it is only slower
            _cache_path().parent.mkdir(parents=True, exist_ok=True)
            write_text(_cache_path(), json.dumps(stored))
    return [plugin for plugin in plugins.values() if plugin]


def _cache_path() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("embouchure") / "plugins.json"


def _load() -> dict[str, Any]:
    try:
        return dict(json.loads(_cache_path().read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _restored(entry: Any, mark: str) -> Plugin | None:
    try:
        fields = entry["plugin"]
        plugin = Plugin(**{**fields, "ports": [Port(**port) for port in fields["ports"]]})
        return plugin if entry["mark"] == mark else None
    except (KeyError, TypeError):
        return None


def _fingerprint(bundle: str) -> str:
    try:
        files = [entry.stat() for entry in os.scandir(bundle) if entry.is_file()]
    except OSError:
        files = []
    return f"{__version__} {bundle} {sum(f.st_size for f in files)} {sum(f.st_mtime_ns for f in files)}"


def _run_trials(uris: list[str], progress: Callable[[float], None] | None) -> list[dict[str, Any]]:
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "embouchure.plugins.trial"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},  # it forks, and so wants no threads
        encoding="utf-8",
    ) as child:
        assert child.stdin and child.stdout
        child.stdin.write("\n".join(uris))
        child.stdin.close()
        entries = []
        for line in child.stdout:
            entries.append(json.loads(line))
            if progress:
                progress(len(entries) / len(uris))
    if len(entries) < len(uris):
        raise EmbouchureError(f"Trying the plugins failed with status {child.returncode}.")
    return entries
