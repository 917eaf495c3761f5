from pathlib import Path
from typing import Annotated

from typer import Option

from embouchure.cli import console, options


def render(
    output: Annotated[Path, Option("-o", "--output", metavar="OUT.wav", help="The file to write.")],
    score: options.Score = None,
    preset: options.PresetOrCast = None,
    set_: options.Set = None,
    note: options.Note = None,
    velocity: options.Velocity = None,
    cast: options.Cast = None,
    stems: Annotated[
        Path | None, Option(metavar="FOLDER", help="Also write one WAV for each part.")
    ] = None,
    track: options.Track = None,
    channel: options.Channel = None,
    seconds: options.Seconds = None,
    tail: Annotated[bool, Option("--tail", help="Go on until the effects have died away.")] = False,
    input_: Annotated[
        Path | None, Option("--input", metavar="FILE", help="An audio file as the source.")
    ] = None,
    full_scale: options.FullScale = None,
    insert: options.Insert = None,
    rate: options.Rate = None,
    block: Annotated[int, Option(metavar="N", help="Frames per call of the rack.")] = 256,
    seed: options.Seed = 0,
    depth: options.Depth = "24",
    states: options.States = None,
    plot: options.Plot = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Play a note, a score or an input file offline, into a WAV."""
    import embouchure as em
    from embouchure.preset_library import UNNAMED

    with console.progress("Rendering") as (progress,):
        take = em.render(
            UNNAMED if preset is None else preset,
            score=score,
            track=track,
            note=note,
            velocity=velocity,
            input=input_,
            full_scale=full_scale,
            seconds=seconds,
            settings=options.settings(set_, channel),
            inserts=insert or (),
            rate=rate,
            block=block,
            seed=seed,
            output=output,
            depth=depth,
            states=states,
            plot=plot,
            force=force,
            keep=options.KEPT_SECONDS if plot else 2,
            progress=progress,
            tail=tail,
            cast=options.casting(cast),
            stems=stems,
        )
    if json:
        result = {"output": str(output), "frames": take.frames, "rate": take.rate}
        console.print_json({**result, "nrmse": take.errors, "casting": take.casting})
    else:
        console.casting(take.casting)
        console.say(f"Wrote {output}: {take.frames / take.rate:.2f} s at {take.rate} Hz.")
        console.wrote(stems)
        console.errors(take.errors)
