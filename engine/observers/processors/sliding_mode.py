"""The structures of the sliding-mode paper, and their observer."""

from dataclasses import replace
from functools import partial

from embouchure.kernels.observers.sliding_mode import SlidingMode
from embouchure.observers import examples
from embouchure.observers.sliding_mode import Structure, step
from embouchure.rack.contract import Parameter, ProcessorType, Settings, Tap
from embouchure.rack.processors import noisy_sensor

_design = partial(Parameter, applies="wiring")

# fmt: off
_EXAMPLE = Parameter("sliding.example", "Example", "rack",
                     "The paper's three masses, or its two with a cubic spring.",
                     choices=("rack", "oscillator"), applies="rebuild")
_SLIDING = (
    Parameter("sliding.switching_gain", "Switching gain p", 10.0, "It must exceed the force.",
              unit="N", high=1e4, slider=(0, 30)),
    Parameter("sliding.linear_gain", "Linear gain H", 1.0, "Damping of the error at the sensor.",
              unit="N·s/m", low=0.01, high=1e5, log=True),
    Parameter("sliding.boundary_layer", "Boundary layer δ", 1e-3,
              "Errors below this are met in proportion.", unit="m/s", low=1e-6, log=True),
    Parameter("sliding.bleed", "Bleed κ", 0.3, "How fast an offset of position is removed.",
              unit="1/s", high=5),
    Parameter("sliding.bleed_cutoff", "Bleed cutoff", 1.0,
              "Below this the injection counts as an offset.",
              unit="rad/s", low=0.01, high=30, log=True),
    _design("sliding.model_error", "Model error", 0.0,
            "The observer's M and K are this share too high, and its C twice that.",
            low=-0.3, high=0.3),
)
_VELOCITY_NOISE = Parameter("sliding.noise", "Noise", 0.0, "Added to the measured velocity.",
                            unit="m/s", slider=(0, 0.005))
_GLITCH = Parameter("sliding.glitch", "Glitch", 0.0,
                    "Added to the measured velocity for 1 ms, four times a second.", unit="m/s", high=10,
                    slider=(0, 1))
# fmt: on


def structure(settings: Settings, error: float = 0.0) -> Structure:
    rack = settings["sliding.example"] == "rack"
    make = examples.instrument_rack if rack else examples.coupled_oscillator
    return make(1 + error, 1 + 2 * error, 1 + error)


_NOISY = noisy_sensor(
    "velocity sensor", _VELOCITY_NOISE, Tap("measured_velocity", "m/s", "Measured velocity"), 3, 1
)
STRUCTURE_SENSOR = replace(_NOISY, parameters=(_VELOCITY_NOISE, _GLITCH))


def _motion(masses: int) -> tuple[Tap, ...]:
    return tuple(
        Tap(f"{name} {k}") for name in ("position", "velocity") for k in range(1, masses + 1)
    )


def plant(masses: int) -> ProcessorType:
    """Its taps are `position 1`, `velocity 1` and so on for each mass."""
    return ProcessorType(
        "structure",
        "The paper's masses and springs.",
        lambda settings, rate: SlidingMode(step(structure(settings), rate, None, plant=True)),
        (_EXAMPLE,),
        (*_motion(masses), Tap("sliding")),
        input_names=("force",),
    )


def observer(masses: int) -> ProcessorType:
    """It has the plant's taps, and the `force`."""
    return ProcessorType(
        "sliding",
        "The sliding-mode observer.",
        lambda values, rate: SlidingMode(
            step(structure(values, values["sliding.model_error"]), rate, None)
        ),
        (_EXAMPLE, *_SLIDING),
        (*_motion(masses), Tap("force"), Tap("sliding")),
        input_names=("measured_velocity",),
    )
