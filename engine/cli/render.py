from pathlib import Path
from typing import Annotated

from typer import Option

from embouchure.cli import console, options


def render(
    output: Annotated[Path, Option("-o", "--output", metavar="OUT.wav", help="The file to write.")],
    score: options.Score = None,
    preset: options.Preset = "trumpet",
    set_: options.Set = None,
    note: options.Note = None,
    velocity: options.Velocity = None,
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

    with console.progress("Rendering") as (progress,):
        take = em.render(
            preset,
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
        )
    if json:
        console.print_json(
            {"output": str(output), "frames": take.frames, "rate": take.rate, "nrmse": take.errors}
        )
    else:
        console.say(f"Wrote {output}: {take.frames / take.rate:.2f} s at {take.rate} Hz.")
        console.errors(take.errors)
