"""Everything that can be inserted, by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

from embouchure.errors import InputError, suggestion, warn
from embouchure.plugins import catalogue, own
from embouchure.plugins.description import Plugin
from embouchure.plugins.lilv import NoLilv

if TYPE_CHECKING:
    from embouchure.contract import ProcessorType


def insert_type(plugin: str, rate: float) -> ProcessorType:
    """Raises `InputError` with the reason if there is no such plugin, or it is unusable."""
    if ":" in plugin:
        return _lv2_type(plugin, rate)
    if kind := own.find(plugin):
        return kind
    hint = suggestion(plugin, own.names())
    raise InputError(f"There is no processor {plugin!r}.{hint} `embouchure plugins` lists them.")


@lru_cache(maxsize=512)
def _lv2_type(uri: str, rate: float) -> ProcessorType:
    from embouchure.plugins.instance import processor_type

    known = catalogue.known_uris()
    if uri not in known:
        hint = suggestion(uri, known)
        raise InputError(
            f"The plugin {uri} is not on LV2_PATH.{hint} `embouchure plugins` lists them."
        )
    (plugin,) = catalogue.tried([uri])
    if not plugin.usable:
        raise InputError(f"The plugin {uri} is unusable: {plugin.reason}.")
    return processor_type(plugin, rate)


def list_plugins(
    search: str = "", *, rescan: bool = False, progress: Callable[[float], None] | None = None
) -> list[Plugin]:
    """The LV2 plugins and processors whose name, URI or category holds every word of `search`.

    A plugin is first tried in a child process. The result is kept until its files change, or until
    `rescan`.
    """
    found = [_processor(name) for name in own.names()]
    try:
        found += catalogue.tried(catalogue.known_uris(rescan), rescan, progress)
    except NoLilv as error:
        warn(str(error))
    if rescan:
        _lv2_type.cache_clear()
    return sorted(
        (plugin for plugin in found if plugin.matches(search)), key=lambda p: p.name.lower()
    )


def _processor(name: str) -> Plugin:
    try:
        summary = "Built in" if name in own.BUILT_IN else insert_type(name, 48000).summary
    except InputError as error:
        return Plugin(name, name, False, str(error), "processor")
    return Plugin(name, name, True, kind="processor", category=summary)
