"""Presets, sliders, --set and MIDI learn all come from this one declaration."""

from embouchure import Parameter, ProcessorType, Tap

from .kernel import Tremolo

TREMOLO = ProcessorType(
    "tremolo",
    "Makes the level swing.",
    lambda settings, rate: Tremolo(),
    parameters=(
        Parameter("speed", "Speed", 5.0, "Swings a second.", unit="Hz", low=0.1, high=20, log=True),
        Parameter("depth", "Depth", 0.5, "How far the level dips."),
    ),
    taps=(Tap("sound", "", "Sound"), Tap("gain", "", "Gain")),
)
