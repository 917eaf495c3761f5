"""`render`: play the rack offline."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from embouchure import limits
from embouchure.brass.tunes import phrase
from embouchure.casting import prepare
from embouchure.errors import InputError, reason
from embouchure.files import figures
from embouchure.files import states as states_files
from embouchure.files.audio import AudioFile
from embouchure.files.output import Outputs
from embouchure.files.text import PathLike
from embouchure.files.wav import check_depth
from embouchure.preset_library import UNNAMED, PresetLike, load_preset
from embouchure.rack.preset import Preset
from embouchure.rack.sequencer import ringing_seconds
from embouchure.rack.wiring import Routing
from embouchure.recordings.run import Progress, Run, processing_rate
from embouchure.recordings.take import Take


def render(
    preset: PresetLike = UNNAMED,
    *,
    score: PathLike | None = None,
    track: int | None = None,
    note: int | None = None,
    velocity: int | None = None,
    input: PathLike | None = None,
    full_scale: float | None = None,
    seconds: float | None = None,
    settings: Mapping[str, object] | None = None,
    inserts: Iterable[str] = (),
    rate: int | None = None,
    block: int = 256,
    seed: int = 0,
    output: PathLike | None = None,
    depth: str = "24",
    states: PathLike | None = None,
    plot: PathLike | None = None,
    force: bool = False,
    keep: float | None = None,
    progress: Progress | None = None,
    tail: bool = False,
    cast: Mapping[int | str, PathLike] | None = None,
    stems: PathLike | None = None,
) -> Take:
    """Run a preset offline and return its signals.

    Parameters
    ----------
    preset, settings, inserts
        As for `load_preset`. With no preset named, a score of several parts gets an ensemble.
    score, track
        A MIDI file, and its one track to play, from 1.
    note, velocity
        One note, held to the end. With no note, score or input, an instrument plays a short phrase.
    input, full_scale
        An audio file in place of the synthetic source, and the physical value of a sample of 1.0.
    seconds, rate
        By default, those of the score or the input; else 2 s at 48 kHz.
    block, seed
        Frames per call, which changes nothing in the result, and the seed of all noise.
    output, depth, states, plot, force
        Files to write: a WAV of "16" or "24" bits or "float", a states file and a figure.
    keep
        Seconds of the start to keep in memory; by default, all.
    progress
        Called with the share that is done.
    tail
        At the end, stop every note and go on until the effects have died away.
    cast
        Presets for parts of the score, by their numbers from 1 or their names.
    stems
        A folder for one WAV a part, with its volume and pan but no room or inserts.
    """
    limits.check_timing(rate, block, seconds)
    limits.check_range("The seed", seed, 0, 2**53)
    source = None if input is None else AudioFile(input)
    rate = processing_rate(source, rate)
    loaded = with_full_scale(load_preset(preset, settings, inserts, rate), full_scale)
    unnamed = preset is UNNAMED and not source
    loaded, tune = prepare(loaded, score, track, note, velocity, cast, unnamed, settings or ())
    routing = Routing(rate, seed=seed, scored=tune is not None)
    listens = loaded.inserts or loaded.assignments or loaded.settings["input.full_scale"]
    if tune and source and not listens:
        raise InputError("The input takes the instrument's place, so give it no score or note.")
    if not (tune or source or loaded.settings["player.drone"]) and loaded.rack == "brass":
        tune = phrase(loaded.settings)
    if seconds is None and not source:
        seconds = tune.seconds + ringing_seconds(loaded.settings) if tune else 2.0
    outputs = Outputs(force, [input, score])
    wav_path = outputs.optional(output, ".wav")
    states_path = outputs.optional(states, *states_files.SUFFIXES)
    plot_path = outputs.optional(plot, *figures.SUFFIXES)
    depth = check_depth(depth)
    frames = None if seconds is None else round(seconds * rate)
    with Run(loaded, routing, source, frames, tail) as run:
        if wav_path:
            run.to_wav(wav_path, depth)
        if stems is not None:
            run.to_stems(_stem_paths(stems, list(run.rack.stems) or [loaded.name], outputs), depth)
        if states_path:
            run.to_states(states_path)
        take = run.go(tune, block, keep, progress)
    if plot_path:
        take.plot(plot_path, force=True)
    return take


def _stem_paths(folder: PathLike, names: list[str], outputs: Outputs) -> list[Path]:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {reason(error)}.") from None
    safe = (re.sub(r"[^\w#+-]+", "-", name).strip("-")[:48] or "part" for name in names)
    return [
        outputs.claim(Path(folder, f"{k:02}-{name}.wav"), ".wav") for k, name in enumerate(safe, 1)
    ]


def with_full_scale(preset: Preset, full_scale: float | None) -> Preset:
    if full_scale is None:
        return preset
    keys = {"brass": "input.full_scale", "loudspeaker": "speaker.drive", "circuit": "circuit.drive"}
    if preset.rack not in keys:
        raise InputError(f"The preset {preset.name} has no physical input, so no full scale.")
    limits.check_range("The full scale", full_scale, 1e-3, 1e9)
    return load_preset(preset, {keys[preset.rack]: full_scale})
