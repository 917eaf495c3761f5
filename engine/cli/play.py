import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from embouchure.cli import console, options
from embouchure.errors import warn


def play(
    score: options.Score = None,
    preset: options.PresetOrCast = None,
    set_: options.Set = None,
    input_: Annotated[
        str, Option("--input", metavar="synth|mic|FILE", help="What the observer listens to.")
    ] = "synth",
    sensor: options.Sensor = None,
    full_scale: options.FullScale = None,
    monitor: Annotated[
        bool | None,
        Option(help="Hear the input. A microphone is heard only by thru and loudspeaker."),
    ] = None,
    resynth: Annotated[
        bool, Option("--resynth", help="The gestures found in the input play the instrument.")
    ] = False,
    note: options.Note = None,
    velocity: options.Velocity = None,
    cast: options.Cast = None,
    track: options.Track = None,
    channel: options.Channel = None,
    demo: Annotated[
        bool | None, Option(help="Repeat a phrase until you play; the window's default.")
    ] = None,
    insert: options.Insert = None,
    record: Annotated[Path | None, Option(metavar="TAKE.wav", help="Record the output.")] = None,
    keep: Annotated[
        bool, Option("--keep", help="Keep the take's input, states and preset beside it.")
    ] = False,
    depth: options.Depth = "24",
    device: Annotated[str | None, Option(metavar="NAME|none", help="The output device.")] = None,
    input_device: Annotated[str | None, Option(metavar="NAME", help="The microphone.")] = None,
    midi: Annotated[
        str | None, Option(metavar="PORT|none", help="The MIDI port; by default, all.")
    ] = None,
    rate: options.Rate = None,
    block: Annotated[int | None, Option(metavar="N", help="Frames per callback.")] = None,
    seconds: options.Seconds = None,
    headless: Annotated[bool, Option("--headless", help="Play without the window.")] = False,
    reconnect: Annotated[
        bool, Option("--reconnect", help="Wait for a lost device, as the window always does.")
    ] = False,
    in_process: Annotated[
        bool, Option("--in-process", help="Run plugins in this process; a crash then ends it.")
    ] = False,
    seed: options.Seed = 0,
    states: options.States = None,
    plot: options.Plot = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Play live, with the window or without."""
    import embouchure as em
    from embouchure.brass.ensemble.parameters import is_instruments_own
    from embouchure.casting import casting_of, prepare
    from embouchure.files.output import spare_inputs
    from embouchure.preset_library import UNNAMED, first_guess, is_auto
    from embouchure.recordings.render import with_full_scale

    preset = UNNAMED if preset is None else preset
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if not headless and sys.platform == "linux" and not any(map(os.environ.get, screens)):
        warn("There is no display, so this plays without the window. Ctrl-C stops it.")
        headless = True
    settings = options.settings(set_, channel) | ({"input.sensor": sensor} if sensor else {})
    loaded = em.load_preset(first_guess(preset), settings, insert or (), rate or 48000)
    unnamed = preset is UNNAMED and input_ == "synth"
    tune = None
    if score or cast:  # cast now, so that the casting can be printed before it plays
        choices = options.casting(cast)
        loaded, tune = prepare(loaded, score, track, note, velocity, choices, unnamed, settings)
        if not json:
            console.casting(casting_of(loaded))
    if monitor is None and loaded.rack in ("thru", "loudspeaker"):
        monitor = True
    if keep and record:
        spare_inputs(record.with_suffix(".toml"), [preset])
    if resynth and input_ == "synth":
        raise em.InputError("--resynth needs a sound to follow; add --input mic, or a file.")
    if input_ == "mic" and (monitor or resynth):
        warn("The microphone can hear the output: use headphones, or it will feed back.")
    show = None
    if not headless:
        from embouchure.gui.app import prepare_window

        show = prepare_window()
    if demo is None:
        demo = not headless and input_ == "synth"
    loaded, auto = with_full_scale(loaded, full_scale), is_auto(preset)
    if auto and full_scale is not None:
        settings["input.full_scale"] = full_scale
    # The session casts scores too, and leaves alone only what it knows to be the user's choice.
    mix = {key: settings[key] for key in settings if key.startswith(("room.", "ensemble.headroom"))}
    session = em.Session(
        preset if auto else loaded,
        settings=settings if auto else mix,
        inserts=insert if auto and insert else (),
        input=input_,
        device=device,
        input_device=input_device,
        midi=midi,
        rate=rate,
        block=block,
        monitor=monitor,
        resynth=resynth,
        loop=not headless,
        seed=seed,
        in_process=in_process,
        reconnect=reconnect,
    )
    session.casts_scores = unnamed and not any(map(is_instruments_own, settings))
    done = em.play(
        session,
        score=tune,
        track=track,
        note=note,
        velocity=velocity,
        demo=demo,
        seconds=seconds,
        record=record,
        depth=depth,
        keep=keep,
        states=states,
        plot=plot,
        force=force,
        show=show,
    )
    status = done.status
    if json:
        result = {**asdict(status), "nrmse": done.take.errors, "preset": session.preset.name}
        console.print_json({**result, "casting": done.take.casting})
        return
    console.say(
        f"Played {status.frames / status.rate:.1f} s at {status.rate} Hz: load {status.load:.1%}, "
        f"{status.xruns} xruns, {status.dropped_frames} frames dropped."
    )
    console.errors(done.take.errors if headless else {})
    console.wrote(record, states, plot)
