from dataclasses import asdict
from typing import Annotated

from typer import Argument

from embouchure.cli import console, options


def sweep(
    key: Annotated[str, Argument(metavar="KEY", help="A preset key, such as observer.chi.")],
    values: Annotated[list[str], Argument(metavar="VALUE...", help="One run for each.")],
    preset: options.Preset = "trumpet",
    set_: options.Set = None,
    note: options.Note = None,
    velocity: options.Velocity = None,
    seconds: options.Seconds = None,
    rate: options.Rate = None,
    seed: options.Seed = 0,
    plot: options.Plot = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Show the observers' errors against one setting."""
    import embouchure as em
    from embouchure.preset_library import parse_setting

    for option in (value for value in (key, *values) if value.startswith("--")):
        raise em.InputError(f"There is no option {option}; `embouchure sweep --help` lists them.")
    with console.progress("Sweeping") as (progress,):
        rows = em.sweep(
            key,
            [parse_setting(f"{key}={value}")[1] for value in values],
            preset,
            note=note,
            velocity=velocity,
            seconds=seconds,
            settings=options.settings(set_),
            rate=rate,
            seed=seed,
            plot=plot,
            force=force,
            progress=progress,
        )
    if json:
        console.print_json({"key": key, "rows": [asdict(row) for row in rows]})
        return
    names = list(dict.fromkeys(name for row in rows for name in row.nrmse))
    console.table(
        (key, *names),
        (
            (value, *(f"{row.nrmse[name]:.2%}" if name in row.nrmse else "" for name in names))
            for value, row in zip(values, rows, strict=True)
        ),
    )
    console.wrote(plot)
