"""`observe`: the lips and the gestures that would explain a recording."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from embouchure import limits
from embouchure.brass.lip_observers import ILLUSTRATION
from embouchure.brass.listening.midi_track import MidiTrack
from embouchure.brass.listening.notes import FRAME_RATE, Note, NoteFinder
from embouchure.brass.tunes import choose_tune
from embouchure.dsp.level_warnings import LevelWarnings
from embouchure.errors import InputError, warn
from embouchure.files import figures
from embouchure.files import states as states_files
from embouchure.files.audio import AudioFile
from embouchure.files.output import Outputs, replacing
from embouchure.files.text import PathLike
from embouchure.phs.loudspeaker.summary import ConeSummary, CurrentCheck
from embouchure.preset_library import PresetLike, first_guess, is_auto, load_preset
from embouchure.rack.sinks import Decimator
from embouchure.rack.wiring import Routing
from embouchure.recordings.recognise import recognise
from embouchure.recordings.render import with_full_scale
from embouchure.recordings.run import Progress, Run, processing_rate
from embouchure.recordings.take import Take

_GESTURE_TAPS = (
    "pitch_est",
    "mouth_pressure_est",
    "mouth_pressure_std",
    "omega_est",
    "omega_std",
    "fit",
    "lock",
)
# Periods of the reference pitch by which the tracker and the instrument's attack trail the sound.
_RESYNTH_LAG = 14
_HARDEST = 30e3  # Pa; the highest trumpet notes take about 25 kPa


@dataclass(frozen=True)
class Observation(Take):
    """A take of estimates, with the notes that were found.

    Attributes
    ----------
    relative
        True if nothing set the level scale, so that pressures compare only with each other.
    illustrative
        True for a microphone in a room, from which the lips cannot be found: they only show how the
        model would make this note.
    cone
        For a loudspeaker: its largest `excursion`, and at the end the coil's `resistance` and `heating`.
    """

    observer: str = ""
    relative: bool = False
    notes: list[Note] = field(default_factory=list, repr=False)
    cone: Mapping[str, float] = field(default_factory=dict)
    illustrative: bool = False

    @property
    def caption(self) -> str:
        relative = ": the gain is unknown, so sizes are relative" * self.relative
        return self.preset.name + relative + f"\n{ILLUSTRATION}" * self.illustrative


def observe(
    file: PathLike,
    preset: PresetLike = "trumpet",
    *,
    observer: str | None = None,
    sensor: str | None = None,
    full_scale: float | None = None,
    note: int | None = None,
    velocity: int | None = None,
    settings: Mapping[str, object] | None = None,
    inserts: Iterable[str] = (),
    rate: int | None = None,
    block: int = 256,
    resynth: PathLike | None = None,
    gestures: PathLike | None = None,
    midi: PathLike | None = None,
    states: PathLike | None = None,
    plot: PathLike | None = None,
    force: bool = False,
    keep: float | None = None,
    progress: Progress | None = None,
) -> Observation:
    """Run the observers on an audio file.

    Parameters
    ----------
    preset
        As for `render`, or "auto" to find which of the four instruments is playing.
    observer
        "neutral" or "kalman". By default the first where the gestures are known, else the second.
    sensor
        "room", or for a preset with a real bore "bell" or "mouthpiece".
    full_scale
        The pascals of a sample of 1.0: in the cup, or at 1 m from the bell. With the sensor in the
        room, it says that the file is the model's own bell pressure.
    note, velocity
        With `full_scale`, what was played, for a preset that needs a note.
    resynth, gestures, midi
        Files to write: the instrument played by the gestures found, and those as CSV and as MIDI.

    The other arguments are those of `render`.
    """
    limits.check_timing(rate, block, None)
    source = AudioFile(file)
    rate = processing_rate(source, rate)
    overrides = {**(settings or {}), **({"observer.kind": observer} if observer else {})}
    overrides |= {"input.sensor": sensor} if sensor else {}
    loaded = with_full_scale(load_preset(first_guess(preset), overrides, inserts, rate), full_scale)
    if is_auto(preset):
        loaded = recognise(source, loaded)
    if loaded.rack == "loudspeaker" and "cone.measured" not in overrides:
        loaded = load_preset(loaded, {"cone.measured": source.channels > 1})
        if source.channels == 1:
            warn(f"{source.path} has no second channel for the current, so that is simulated.")
    outputs = Outputs(force, [file])
    resynth_path = outputs.optional(resynth, ".wav")
    gestures_path = outputs.optional(gestures, ".csv")
    midi_path = outputs.optional(midi, ".mid", ".midi")
    states_path = outputs.optional(states, *states_files.SUFFIXES)
    plot_path = outputs.optional(plot, *figures.SUFFIXES)
    brass = loaded.rack == "brass"
    direct = bool(loaded.settings["input.full_scale"])
    if not brass and (resynth_path or gestures_path or midi_path or observer):
        raise InputError(f"The preset {loaded.name} has no player to listen for; try trumpet.")
    close = loaded.settings["input.sensor"] != "room"
    if note is not None and (close or not direct):
        raise InputError("A microphone's notes are found, not given; add --full-scale, or no note.")
    tune = choose_tune(loaded, None, None, note, velocity)
    routing = Routing(
        rate, monitor=False, resynth=bool(resynth_path), scored=bool(tune), silent=not resynth_path
    )
    track = MidiTrack() if midi_path else None
    quietest = -200 if direct else loaded.settings["input.gate"]
    finder = NoteFinder(rate, loaded.settings, quietest, track) if brass else None
    with Run(loaded, routing, source, None) as run:
        taps = run.rack.taps
        levels, cone = LevelWarnings(rate, warn, False, str(source.path)), ConeSummary(taps)
        run.sink(["input"], levels)
        if cone.taps:
            run.sink(cone.taps, cone)
        if loaded.settings["cone.measured"] and all(name in taps for name in CurrentCheck.TAPS):
            check = CurrentCheck(str(source.path), loaded.settings["cone.current_noise"])
            run.sink(CurrentCheck.TAPS, check)
        if finder:
            pressure = (
                "mouth_pressure_est" if "mouth_pressure_est" in taps else "mouth_pressure_guess"
            )
            run.sink(["observed", "pitch_est", pressure, "fit", "lock"], finder)
        if gestures_path:
            columns = [name for name in _GESTURE_TAPS if name in taps]

            def table(draft: Path) -> Decimator:
                writer = states_files.CsvWriter(draft, rate / round(rate / FRAME_RATE), columns)
                return Decimator(rate, FRAME_RATE, writer.write, writer.close)

            run.to_file(gestures_path, columns, table)
        if resynth_path:
            lag = _RESYNTH_LAG / loaded.settings["player.reference"]
            run.to_wav(resynth_path, "24", round(lag * rate))
        if states_path:
            run.to_states(states_path)
        take = run.go(tune, block, keep, progress)
    advice = "" if is_auto(preset) else " If it is another brass instrument, try --preset auto."
    if finder and not (finder.notes or direct) and levels.audible:
        warn(f"{source.path} has no note that {loaded.name} plays.{advice}")
    lowest, highest = loaded.settings["player.lowest"], loaded.settings["player.highest"]
    if finder and (odd := sum(not lowest <= found.note <= highest for found in finder.notes)):
        warn(
            f"{odd} note(s) of {source.path} lie outside the range of {loaded.name}, so their breath "
            f"is uncertain.{advice}"
        )
    hardest = max((found.mouth_pressure for found in finder.notes), default=0) if finder else 0
    if close and direct and hardest > _HARDEST:
        warn(
            f"No player blows {hardest / 1e3:,.0f} kPa, so these results are wrong. Check --sensor and "
            "--full-scale."
        )
    elif close and finder and _mostly_dark(finder.notes):
        warn(
            f"The observer was not locked for most of {source.path}, so trust neither the lips nor the "
            "pressures. Check that the preset is this bore and fingering, that --sensor is right, and "
            "that the microphone is close and unfiltered."
        )
    if cone.taps and "not determined: bl," in loaded.description:
        warn(
            f"The fit of {loaded.name} left Bl open, so the cone's motion has the right shape but not "
            "the right size. Fit it again with --fix bl=… or --fix mms=…"
        )
    if midi_path and track:
        with replacing(midi_path) as draft:
            track.write(draft)
    relative = brass and not (direct or (loaded.settings["input.sensitivity"] and not close))
    notes = finder.notes if finder else []
    result = Observation(
        **vars(take),
        observer=run.rack.observer,
        relative=relative,
        notes=notes,
        cone=cone.found,
        illustrative=run.rack.illustrative,
    )
    if plot_path:
        result.plot(plot_path, force=True)
    return result


def _mostly_dark(notes: list[Note]) -> bool:
    return sum(note.seconds * (note.locked - 0.5) for note in notes) < 0
