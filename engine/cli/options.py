"""Options that mean the same in every command that has them."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from embouchure.errors import InputError

Score = Annotated[Path | None, Argument(metavar="[SCORE.mid]", help="A MIDI file to play.")]
Preset = Annotated[
    str, Option("--preset", metavar="NAME|FILE", help="See `embouchure presets`, or a .toml file.")
]
PresetOrCast = Annotated[
    str | None,
    Option(
        "--preset",
        metavar="NAME|FILE",
        help="See `embouchure presets`. By default trumpet, or an ensemble for a score of several parts.",
    ),
]
Cast = Annotated[
    list[str] | None,
    Option(
        "--cast", metavar="PART=PRESET", help="An instrument for a part of the score; repeatable."
    ),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a preset key; repeatable."),
]
Insert = Annotated[
    list[str] | None,
    Option("--insert", metavar="PLUGIN", help="Add a plugin to the output; repeatable."),
]
FullScale = Annotated[
    float | None,
    Option(
        "--full-scale",
        metavar="X",
        help="The pascals (or the loudspeaker's volts) of an input sample of 1.0. With the sensor in "
        "the room, it also says that the input is the model's own bell pressure.",
    ),
]
Sensor = Annotated[
    str | None,
    Option(
        metavar="room|bell|mouthpiece",
        help="Where the microphone is. The last two need a real bore.",
    ),
]
Note = Annotated[int | None, Option("--note", metavar="N", help="A MIDI note to hold.")]
Velocity = Annotated[
    int | None,
    Option("--velocity", metavar="V", help="1 to 127; without it, brass.mouth_pressure blows."),
]
Track = Annotated[int | None, Option("--track", metavar="N", help="The score's track, from 1.")]
Channel = Annotated[int | None, Option("--channel", metavar="N", help="The MIDI channel, 1 to 16.")]
Seconds = Annotated[float | None, Option("--seconds", metavar="S", help="How long to run.")]
Rate = Annotated[int | None, Option("--rate", metavar="HZ", help="The sample rate.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="The seed of all noise.")]
Depth = Annotated[str, Option("--depth", metavar="16|24|float", help="The WAV's sample format.")]
States = Annotated[
    Path | None, Option("--states", metavar="FILE.npz", help="Save every tap (.npz or .csv).")
]
Plot = Annotated[Path | None, Option("--plot", metavar="FILE.png", help="Save a figure.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Force = Annotated[bool, Option("--force", help="Allow existing files to be replaced.")]

KEPT_SECONDS = 10  # of a run, for its figure and its scores


def settings(assignments: list[str] | None, channel: int | None = None) -> dict[str, object]:
    from embouchure.preset_library import parse_setting

    chosen = dict(map(parse_setting, assignments or ()))
    return chosen if channel is None else {**chosen, "player.channel": channel}


def casting(choices: list[str] | None) -> dict[int | str, str]:
    pairs = [choice.rpartition("=") for choice in choices or ()]
    for part, _, instrument in pairs:
        if not (part.strip() and instrument.strip()):
            raise InputError("--cast must look like PART=PRESET, as in 2=horn.")
    return {part.strip(): instrument.strip() for part, _, instrument in pairs}
