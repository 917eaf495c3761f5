import os
import threading
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from embouchure.cli import console, options
from embouchure.errors import EmbouchureError, InputError

_CONE = (
    ("excursion", "The cone moved up to {:.2f} mm.", 1e3),
    ("resistance", "Re ends at {:.3g} Ω,", 1),
    ("heating", "as if the coil were {:+z.0f} K from the preset's.", 1),
)


def observe(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings to listen to.")],
    preset: options.Preset = "trumpet",
    set_: options.Set = None,
    observer: Annotated[
        str | None, Option(metavar="neutral|kalman", help="kalman, unless the gestures are known.")
    ] = None,
    sensor: options.Sensor = None,
    full_scale: options.FullScale = None,
    note: options.Note = None,
    velocity: options.Velocity = None,
    calibrate: Annotated[
        Path | None, Option(metavar="NOTE.wav", help="A comfortable note from the same set-up.")
    ] = None,
    calibrate_pressure: Annotated[
        float | None, Option(metavar="PA", help="That note's mouth pressure, if it is known.")
    ] = None,
    written: Annotated[
        str | None, Option(metavar="c|b-flat|f|e-flat", help="Name notes at this written pitch.")
    ] = None,
    resynth: Annotated[
        Path | None, Option(metavar="OUT.wav", help="Play the instrument by the gestures found.")
    ] = None,
    gestures: Annotated[
        Path | None, Option(metavar="OUT.csv", help="Save the gestures, about 200 rows a second.")
    ] = None,
    midi: Annotated[
        Path | None, Option(metavar="OUT.mid", help="Save notes, breath and bend.")
    ] = None,
    rate: options.Rate = None,
    block: Annotated[int, Option(metavar="N", help="Frames per call of the rack.")] = 256,
    states: options.States = None,
    plot: options.Plot = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Recover lips and gestures from recordings.

    --preset auto finds the instrument. With several files, each output's name
    gets its input's added: out-INPUT.npz.
    """
    from concurrent.futures import ThreadPoolExecutor

    import embouchure as em
    from embouchure.files.audio import AudioFile
    from embouchure.files.output import spare_inputs
    from embouchure.preset_library import first_guess, is_auto
    from embouchure.recordings.recognise import recognise

    settings = options.settings(set_) | ({"observer.kind": observer} if observer else {})
    settings |= {"input.sensor": sensor} if sensor else {}
    settings |= {"input.transposition": written} if written else {}
    first = em.load_preset(first_guess(preset), settings)
    loaded = preset if is_auto(preset) else first
    if calibrate:
        # A sensitivity holds for one instrument, so the first file then decides for all.
        loaded = recognise(AudioFile(files[0]), first) if is_auto(preset) else first
        found = em.calibrate(calibrate, loaded, pressure=calibrate_pressure)
        settings["input.sensitivity"] = found
        if not json:
            console.say(f"Calibrated. To use it again: --set input.sensitivity={found:.5g}")
    elif calibrate_pressure is not None:
        raise InputError("--calibrate-pressure needs its note; add --calibrate NOTE.wav.")
    outputs = {
        "resynth": resynth,
        "gestures": gestures,
        "midi": midi,
        "states": states,
        "plot": plot,
    }
    stems = [file.stem for file in files]
    cancelled = threading.Event()

    def one(index: int, bar: Callable[[float], None]) -> dict[str, Any]:
        def progress(share: float) -> None:
            if cancelled.is_set():
                raise KeyboardInterrupt
            bar(share)

        tag = stems[index] + (f"-{index + 1}" if stems.count(stems[index]) > 1 else "")
        paths: dict[str, Any] = {
            name: path.with_stem(f"{path.stem}-{tag}") if path and len(files) > 1 else path
            for name, path in outputs.items()
        }
        try:
            for path in filter(None, paths.values()):
                spare_inputs(path, [calibrate, *files])
            result = em.observe(
                files[index],
                loaded,
                settings=settings,
                full_scale=full_scale,
                note=note,
                velocity=velocity,
                rate=rate,
                block=block,
                force=force,
                keep=options.KEPT_SECONDS if plot else 0,
                progress=progress,
                **paths,
            )
        except EmbouchureError as error:
            status = 2 if isinstance(error, InputError) else 1
            return {"file": str(files[index]), "error": str(error), "status": status}
        return {
            "file": str(files[index]),
            "frames": result.frames,
            "rate": result.rate,
            "observer": result.observer,
            "relative": result.relative,
            "sensitivity": result.preset.settings["input.sensitivity"],
            "notes": [asdict(note) for note in result.notes],
            "cone": result.cone,
            "sensor": result.preset.settings["input.sensor"],
            "preset": result.preset.name,
            "illustrative": result.illustrative,
        }

    with (
        console.progress(*(file.name for file in files)) as bars,
        ThreadPoolExecutor(os.cpu_count()) as pool,
    ):
        try:
            results = list(pool.map(one, range(len(files)), bars))
        finally:
            cancelled.set()
    for result in results:
        if "error" in result:
            console.error(result["error"])
        elif not json:
            _summarise(result)
    if json:
        console.print_json({"files": results})
    raise Exit(max(result.get("status", 0) for result in results))


def _summarise(result: dict[str, Any]) -> None:
    notes = result["notes"]
    by = f", {result['observer']} observer, {len(notes)} note(s)" if result["observer"] else ""
    console.say(
        f"{result['file']}: {result['frames'] / result['rate']:.2f} s, {result['preset']}{by}"
    )
    if cone := result["cone"]:
        facts = (text.format(cone[name] * size) for name, text, size in _CONE if name in cone)
        console.say(" ".join(facts))
    if not notes:
        return
    pressure = "Pressure (relative)" if result["relative"] else "Pressure (kPa)"
    console.table(
        ("Start (s)", "Length (s)", "Note", "Cents", pressure, "Fit", "Locked"),
        (
            (
                f"{note['start']:.2f}",
                f"{note['seconds']:.2f}",
                f"{note['name']} ({note['note']})",
                f"{note['cents']:+z.0f}",
                f"{note['mouth_pressure'] / 1000:.2f}",
                f"{note['fit']:.2f}",
                f"{note['locked']:.0%}",
            )
            for note in notes
        ),
    )
