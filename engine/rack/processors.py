"""Processors and settings that any rack may use."""

from embouchure.contract import Parameter, ProcessorType, Tap
from embouchure.kernels.generator import Generator
from embouchure.kernels.limiter import Limiter
from embouchure.limits import MOST_CHANNELS
from embouchure.rack.inserts import run_inserts
from embouchure.rack.wiring import Rack, Signal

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
)
LIMITER = ProcessorType(
    "limiter", "Volume, and a limiter that is transparent below its ceiling.", lambda *_: Limiter(),
    (
        Parameter("output.volume", "Volume", 0.0, "The gain before the limiter.",
                  unit="dB", low=-100, high=24, slider=(-48, 12)),
        Parameter("output.ceiling", "Ceiling", CEILING, "No output sample exceeds this.", low=0.01),
    ),
    (Tap("output_left", "", "Output, left"), Tap("output_right", "", "Output, right")),
)
# fmt: on


def source(rack: Rack, channels: int) -> list[Signal]:
    """The input, or the test signal if there is none, after the input's inserts."""
    signals = list(rack.routing.inlet or rack.add(GENERATOR, taps=()).signals * 2)[:channels]
    rack.expose(Tap("input", "", "Input"), signals[0])
    signals = run_inserts(rack, "input", signals)
    for name, signal in zip(("observed", "observed_right"), signals, strict=False):
        rack.expose(Tap(name, "", "Input after its inserts"), signal)
    return signals


def heard(rack: Rack, sound: list[Signal]) -> list[Signal]:
    """Sound that comes from the input, let through only while the input is monitored."""
    if not rack.routing.inlet:
        return sound
    return rack.mix("monitor", sound, [None] * len(sound), (rack.routing.monitor, 0))
