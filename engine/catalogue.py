"""Everything that can be inserted, by name."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, cast

from embouchure.errors import InputError, suggestion, warn
from embouchure.plugins import scan, user_processors
from embouchure.plugins.description import FORMATS, Plugin
from embouchure.plugins.lilv import NoLilv

if TYPE_CHECKING:
    from embouchure.rack.contract import ProcessorType


# A file, and perhaps the node that is heard.
NETLIST = re.compile(r"(?![a-z]+://|urn:)(.+\.(?:cir|net|ckt|sp|spice))(?:#(.+))?", re.IGNORECASE)
BUNDLE = re.compile(r"(?![a-z]+://|urn:|clap:|vst3:).+\.(clap|vst3)[/\\]?", re.IGNORECASE)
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


def is_plugin(name: str) -> bool:
    return not NETLIST.fullmatch(name) and (":" in name or bool(BUNDLE.fullmatch(name)))


def insert_type(plugin: str, rate: float) -> ProcessorType:
    """Raises `InputError` with the reason if there is no such plugin, or it is unusable."""
    if netlist := NETLIST.fullmatch(plugin):
        from embouchure.phs.netlist import read_netlist

        return read_netlist(netlist[1]).processor("circuit", listen=netlist[2])
    if is_plugin(plugin):
        return _plugin_type(plugin, rate)
    if kind := user_processors.find(plugin):
        return kind
    if plugin in BUILT_IN:
        return cast("ProcessorType", resolve_name(BUILT_IN[plugin]))
    hint = suggestion(plugin, _processor_names())
    raise InputError(
        f"There is no processor {plugin!r}.{hint} A plugin is named by its URI, which "
        "`embouchure plugins WORDS` finds."
    )


@lru_cache(maxsize=512)
def find_plugin(name: str) -> Plugin:
    """A usable plugin by its URI, or the first in a CLAP or VST 3 bundle."""
    kind = name.partition(":")[0] if name.startswith(("clap:", "vst3:")) else "lv2"
    with scan.Scan() as scanning:
        if bundle := BUNDLE.fullmatch(name):
            path = str(Path(name).resolve())
            if not Path(path).exists():
                raise InputError(f"There is no plugin at {name}.")
            known = scan.index(scanning, [scan.Source(bundle[1].lower(), path, path)])
            found, places = next(iter(known.values()), None), "in that bundle."
        elif kind == "lv2":
            sources = {source.name: source for source in scan.sources(kind)}
            found = (sources[name], scanning.listed(sources[name])[0]) if name in sources else None
            places = f"on LV2_PATH.{suggestion(name, sources)}"
        else:
            known = scan.index(scanning, scan.sources(kind))
            found, variable = known.get(name), f"{kind.upper()}_PATH"
            places = f"in the usual folders or on {variable}.{suggestion(name, known)}"
        if not found:
            raise InputError(f"The plugin {name} is not {places} `embouchure plugins` lists them.")
        plugin = scanning.tried(*found)
    if not plugin.usable:
        raise InputError(f"The plugin {name} is unusable: {plugin.reason}.")
    return plugin


@lru_cache(maxsize=512)
def _plugin_type(name: str, rate: float) -> ProcessorType:
    from embouchure.plugins.hosted import Hosted
    from embouchure.plugins.instance import Setup
    from embouchure.plugins.parameters import processor_type

    plugin = find_plugin(name)
    return processor_type(plugin, rate, lambda _, rate: Hosted(Setup(plugin, rate)))


def list_plugins(
    search: str = "", *, rescan: bool = False, progress: Callable[[float], None] | None = None
) -> list[Plugin]:
    """The plugins and processors whose name, URI, format or category holds every word of `search`.

    A plugin is first tried in a child process. The result is kept until its files change, or until
    `rescan`.
    """
    found = [_processor(name) for name in _processor_names()]
    sources = []
    for kind in FORMATS:
        try:
            sources += scan.sources(kind, rescan)
        except NoLilv as error:
            warn(str(error))
    with scan.Scan(rescan) as scanning:
        untried = scan.index(scanning, sources).values()
        wanted = [(source, plugin) for source, plugin in untried if plugin.matches(search)]
        for done, item in enumerate(wanted, 1):
            found.append(scanning.tried(*item))
            if progress:
                progress(done / len(wanted))
    if rescan:
        find_plugin.cache_clear()
        _plugin_type.cache_clear()
    return sorted(
        (plugin for plugin in found if plugin.matches(search)), key=lambda p: p.name.lower()
    )


def _processor(name: str) -> Plugin:
    try:
        summary = "Built in" if name in BUILT_IN else insert_type(name, 48000).summary
    except InputError as error:
        return Plugin(name, name, False, str(error), "processor")
    return Plugin(name, name, True, kind="processor", category=summary)
