"""`--preset auto`: the built-in instrument that a sound comes from."""

from dataclasses import replace

from embouchure.brass.listening.recognition import Recogniser
from embouchure.files.audio import AudioFile
from embouchure.phs.loudspeaker.driver import LOUDSPEAKER
from embouchure.preset_library import INSTRUMENTS, load_preset
from embouchure.rack.preset import Preset

_ENOUGH = 15  # s of notes


def recogniser(rate: int, seconds: float) -> Recogniser:
    instruments = {name: load_preset(name).settings for name in INSTRUMENTS}
    return Recogniser(instruments, LOUDSPEAKER, rate, seconds)


def as_instrument(preset: Preset, name: str) -> Preset:
    """Another built-in instrument, with whatever the user had changed in this one."""
    own, other = load_preset(preset.name).settings, load_preset(name)
    changes = {key: value for key, value in preset.settings.items() if value != own[key]}
    return replace(
        preset, name=name, description=other.description, settings={**other.settings, **changes}
    )


def recognise(source: AudioFile, preset: Preset) -> Preset:
    """The instrument of a file, or `preset` if it has no note."""
    judge = recogniser(source.rate, 8)
    for piece in source.pieces(source.mix(False, int(preset.settings["input.channel"]))[:1]):
        judge.write(piece)
        if judge.heard > _ENOUGH:
            break
    judge.close()
    return as_instrument(preset, judge.choice() or preset.name)
