import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from embouchure.cli import console, options
from embouchure.errors import InputError


def devices(json: options.Json = False) -> None:
    """List the audio devices and MIDI ports."""
    import embouchure as em

    found = em.list_devices()
    if json:
        console.print_json(asdict(found))
        return
    if found.audio:
        console.table(
            ("Audio device", "Host API", "Inputs", "Outputs", "Rate (Hz)"),
            ((d.name, d.host_api, d.inputs, d.outputs, d.rate) for d in found.audio),
        )
    else:
        console.say("No audio devices. `play` will run by its built-in clock, without sound.")
    if found.midi:
        console.table(("MIDI port",), ((port,) for port in found.midi))
    else:
        console.say("No MIDI ports.")
    for problem in found.problems:
        console.say(problem)


def presets(
    name: Annotated[
        str | None, Argument(metavar="[NAME|FILE]", help="Print this preset as TOML.")
    ] = None,
    set_: options.Set = None,
    insert: options.Insert = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="OUT.toml", help="Save it instead.")
    ] = None,
    keys: Annotated[bool, Option("--keys", help="List the keys that presets may set.")] = False,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """List the presets or their keys, or print one."""
    import embouchure as em
    from embouchure import key_reference
    from embouchure.preset_library import as_toml

    if keys and json:
        headings = [heading.lower() for heading in key_reference.HEADINGS]
        console.print_json(
            {"keys": [dict(zip(headings, r, strict=True)) for r in key_reference.rows()]}
        )
    elif keys:
        console.table(key_reference.HEADINGS, key_reference.rows())
    elif name:
        preset = em.load_preset(name, options.settings(set_), insert or ())
        if output:
            em.save_preset(preset, output, force=force)
        if json:
            console.print_json(asdict(preset))
        elif not output:
            sys.stdout.buffer.write(as_toml(preset).encode())  # TOML is always UTF-8
        else:
            console.wrote(output)
    elif output or set_ or insert:
        raise InputError("Name the preset to start from, as in `embouchure presets trumpet`.")
    elif json:
        listed = [{"name": p.name, "description": p.description} for p in em.list_presets()]
        console.print_json({"presets": listed})
    else:
        console.table(
            ("Preset", "What it is"), ((p.name, p.description) for p in em.list_presets())
        )


def plugins(
    search: Annotated[
        list[str] | None,
        Argument(metavar="[WORDS|URI]", help="Search; a whole URI shows its controls."),
    ] = None,
    rescan: Annotated[bool, Option("--rescan", help="Try every plugin again.")] = False,
    json: options.Json = False,
) -> None:
    """List the LV2, CLAP and VST3 plugins and the processors that can be inserted."""
    import embouchure as em

    words = " ".join(search or ())
    with console.progress("Trying plugins") as (progress,):
        found = em.list_plugins(words, rescan=rescan, progress=progress)
    if json:
        groups: dict[str, list[dict[str, object]]] = {"plugins": [], "processors": []}
        for plugin in found:
            fields = ("uri", "name", "usable", "reason", "kind", "format", "category")
            group = "processors" if plugin.kind == "processor" else "plugins"
            groups[group].append({field: getattr(plugin, field) for field in fields})
        console.print_json(groups)
    elif any(plugin.uri == words and plugin.usable for plugin in found):
        from embouchure import key_reference
        from embouchure.catalogue import insert_type
        from embouchure.rack.insert_parameters import controls_with_bypass

        kind = insert_type(words, 48000)
        controls = [replace(p, key=p.name) for p in controls_with_bypass(kind)]
        console.table(key_reference.HEADINGS, map(key_reference.row, controls))
        name = em.load_preset("thru", inserts=[words]).inserts[0].name
        console.say(f"Use it with --insert {words} --set inserts.{name}.KEY=VALUE")
    else:
        # No table: it would fold the URIs, which are there to be copied.
        for plugin in found:
            unusable = "" if plugin.usable else f"  (unusable: {plugin.reason})"
            console.say(f"{plugin.name:<34} {plugin.format:<9} {plugin.uri}{unusable}")
        console.say(f"{len(found)} found, {sum(plugin.usable for plugin in found)} usable.")
