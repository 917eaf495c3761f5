"""Processors and settings that any rack may use."""

from embouchure.kernels.dsp.room import Room
from embouchure.kernels.dsp.sensor import Sensor
from embouchure.kernels.dsp.signal_generator import Generator
from embouchure.kernels.rack.limiter import Limiter
from embouchure.limits import MOST_CHANNELS
from embouchure.rack.contract import Parameter, ProcessorType, Tap

CEILING = 0.98

# fmt: off
CHANNEL = Parameter(
    "input.channel", "Input channel", 0,
    "The input's channel, from 1. With 0, a device's first, or a blend of a file's.",
    high=MOST_CHANNELS, whole=True, slider=(0, 8), applies="rebuild")
GENERATOR = ProcessorType(
    "generator", "A sine, or pink noise from 15 Hz to 2 kHz.", lambda *_: Generator(),
    (
        Parameter("signal.wave", "Test signal", "sine", "What plays when there is no input.",
                  choices=("sine", "noise")),
        Parameter("signal.frequency", "Frequency", 55.0, "The sine's frequency.",
                  unit="Hz", low=0.1, high=20e3, log=True, slider=(15, 2000)),
        Parameter("signal.level", "Level", 0.5,
                  "The sine's peak, of full scale. The noise has about the same power.", high=2,
                  slider=(0, 1)),
    ),
    (Tap("signal", "", "Test signal"),),
    inputs=0,
)
ROOM = ProcessorType(
    "room", "A small stereo room.", lambda *_: Room(),
    (
        Parameter("room.mix", "Room", 0.0, "0 for no room, and 1 for the room alone."),
        Parameter("room.decay", "Room decay", 1.1, "The time in which the room falls by 60 dB.",
                  unit="s", low=0.2, high=6, log=True, glide="ratio"),
    ),
    (Tap("left"), Tap("right")),
    inputs=2,
)
LIMITER = ProcessorType(
    "limiter", "Volume, and a limiter that is transparent below its ceiling.", lambda *_: Limiter(),
    (
        Parameter("output.volume", "Volume", 0.0, "The gain before the limiter.",
                  unit="dB", low=-100, high=24, slider=(-48, 12)),
        Parameter("output.ceiling", "Ceiling", CEILING, "No output sample exceeds this.", low=0.01),
    ),
    (Tap("output_left", "", "Output, left"), Tap("output_right", "", "Output, right")),
    inputs=2,
)
# fmt: on


def noisy_sensor(name: str, noise: Parameter, tap: Tap, stream: int, base: float) -> ProcessorType:
    """Adds seeded Gaussian noise of `noise` times (`base` + its reference input)."""
    return ProcessorType(
        name,
        "Adds noise.",
        lambda *_: Sensor(noise.name, stream, base),
        (noise,),
        (tap,),
        input_names=("signal", "reference"),
    )
