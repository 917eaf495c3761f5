"""Everything that can be inserted, by name."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, cast

from embouchure.errors import InputError, suggestion, warn
from embouchure.plugins import scan, user_processors
from embouchure.plugins.description import Plugin
from embouchure.plugins.lilv import NoLilv

if TYPE_CHECKING:
    from embouchure.rack.contract import ProcessorType


# A file, and perhaps the node that is heard.
NETLIST = re.compile(r"(?![a-z]+://|urn:)(.+\.(?:cir|net|ckt|sp|spice))(?:#(.+))?", re.IGNORECASE)
# Named, not imported, so that a listing need not load numpy.
BUILT_IN = {
    "loudspeaker": "embouchure.phs.loudspeaker.driver:LOUDSPEAKER",
    "compensator": "embouchure.phs.loudspeaker.driver:INSERTED_COMPENSATOR",
    "rc": "embouchure.phs.circuits:RC",
    "rlc": "embouchure.phs.circuits:RLC",
    "duffing": "embouchure.phs.circuits:DUFFING",
}


def _processor_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *user_processors.names()]))


def insert_type(plugin: str, rate: float) -> ProcessorType:
    """Raises `InputError` with the reason if there is no such plugin, or it is unusable."""
    if netlist := NETLIST.fullmatch(plugin):
        from embouchure.phs.netlist import read_netlist

        return read_netlist(netlist[1]).processor("circuit", listen=netlist[2])
    if ":" in plugin:
        return _lv2_type(plugin, rate)
    if kind := user_processors.find(plugin):
        return kind
    if plugin in BUILT_IN:
        return cast("ProcessorType", resolve_name(BUILT_IN[plugin]))
    hint = suggestion(plugin, _processor_names())
    raise InputError(f"There is no processor {plugin!r}.{hint} `embouchure plugins` lists them.")


@lru_cache(maxsize=512)
def _lv2_type(uri: str, rate: float) -> ProcessorType:
    from embouchure.plugins.instance import processor_type

    known = scan.known_uris()
    if uri not in known:
        hint = suggestion(uri, known)
        raise InputError(
            f"The plugin {uri} is not on LV2_PATH.{hint} `embouchure plugins` lists them."
        )
    (plugin,) = scan.tried([uri])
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
    found = [_processor(name) for name in _processor_names()]
    try:
        found += scan.tried(scan.known_uris(rescan), rescan, progress)
    except NoLilv as error:
        warn(str(error))
    if rescan:
        _lv2_type.cache_clear()
    return sorted(
        (plugin for plugin in found if plugin.matches(search)), key=lambda p: p.name.lower()
    )


def _processor(name: str) -> Plugin:
    try:
        summary = "Built in" if name in BUILT_IN else insert_type(name, 48000).summary
    except InputError as error:
        return Plugin(name, name, False, str(error), "processor")
    return Plugin(name, name, True, kind="processor", category=summary)
