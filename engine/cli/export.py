from pathlib import Path
from typing import Annotated

from typer import Option

from embouchure.cli import console, options


def export(
    format_: Annotated[
        str, Option("--format", metavar="lv2|clap|vst3", help="The plugin's format.")
    ],
    output: Annotated[Path, Option("-o", "--output", metavar="FOLDER", help="Where to write it.")],
    preset: options.Preset = "trumpet",
    set_: options.Set = None,
    insert: options.Insert = None,
    name: Annotated[str | None, Option(metavar="TEXT", help="The name that a DAW shows.")] = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Turn a preset into a plugin for a DAW."""
    import embouchure as em

    made = em.export(
        preset,
        format=format_,
        output=output,
        name=name,
        settings=options.settings(set_),
        inserts=insert or (),
        seed=seed,
        force=force,
    )
    if json:
        paths = {"bundle": str(made.bundle), "home": str(made.home)}
        console.print_json({**paths, "name": made.name, "is_instrument": made.is_instrument})
    else:
        console.say(made.advice)
