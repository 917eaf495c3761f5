"""Which channels of an audio file a rack hears."""

import numpy as np

from embouchure.arrays import Array
from embouchure.brass.instrument import GESTURES
from embouchure.errors import InputError
from embouchure.files.audio import AudioFile
from embouchure.rack.preset import Preset
from embouchure.racks.kept_take import OWN_TAKE_ONLY


def input_mix(preset: Preset, source: AudioFile) -> Array:
    """How a file's channels become the two of the inlet, followed by a take's gestures."""
    if preset.rack == "brass" and preset.settings["input.gestures"]:
        if source.channels != 1 + len(GESTURES):
            raise InputError(f"{source.path} holds no gestures. {OWN_TAKE_ONLY}")
        return np.eye(source.channels)[[0, *range(source.channels)]]
    measured = preset.rack == "loudspeaker" and preset.settings["cone.measured"]
    if measured and source.channels < 2:
        raise InputError(f"{source.path} has one channel; voltage and current need two.")
    stereo = measured or preset.rack == "thru"
    return source.mix(stereo, int(preset.settings["input.channel"]))
