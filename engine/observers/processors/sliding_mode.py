"""The general observers and their papers' plants, as processors."""

from functools import partial

import numpy as np

from embouchure.brass.fingering import SOUND_SPEED
from embouchure.brass.parameters import BODY, LENGTH
from embouchure.contract import Parameter, ProcessorType, Settings, Tap
from embouchure.errors import InputError
from embouchure.kernels.duct import Duct
from embouchure.kernels.linear import LinearSystem
from embouchure.kernels.sensor import Sensor
from embouchure.kernels.sliding import SlidingMode
from embouchure.observers import bore, duct, examples
from embouchure.observers.gain import l2_gain
from embouchure.observers.multi import differentiator
from embouchure.observers.pod import observer_kernel
from embouchure.observers.sliding import Structure, step

_design = partial(Parameter, applies="wiring")

# fmt: off
BORE_SWITCH = _design("bore.enabled", "Observe the bore", False,
                      "Estimate the pressure along the pipe from one probe. It needs a constant λ.")
_BORE = (
    _design("bore.modes", "Modes", 56, "The size of the reduced model.", low=2, high=63, whole=True),
    _design("bore.sensor_noise", "Expected noise", 0.003, "r: less trusts the probe more.",
            low=1e-3, high=1, log=True),
)
_BORE_NOISE = Parameter("bore.noise", "Probe noise", 0.005, "σ over the mouth pressure.",
                        slider=(0, 0.1))
_POD = (
    _design("pod.modes", "Modes", 20, "The size of the reduced model; the paper has 6.",
            low=2, high=40, whole=True),
    _design("pod.sensor_noise", "Expected noise", 0.003, "r: less trusts the sensor more.",
            low=1e-3, high=1, log=True),
    _design("pod.paper_gain", "The paper's gain", False, "Use L = P Cᵀ, which has no r."),
)
_DUCT_NOISE = Parameter("pod.noise", "Noise", 0.0, "Added to the measured pressure.",
                        slider=(0, 0.05))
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
_MULTI = (
    Parameter("multi.epsilon", "ε", 1e-3, "Keeps the roots apart; the error floor is √(ε/2).",
              low=1e-6, log=True),
    Parameter("multi.gain", "Tracking gain k", 100.0, "How fast a displaced root returns.",
              unit="1/s", low=0.1, high=1e4, log=True),
    Parameter("multi.fused", "Fused selector", True, "Weigh in the estimate's own dynamics."),
    Parameter("multi.fusion_weight", "Fusion weight", 10.0, "Of the estimate in the test.",
              low=0.01, high=1e3, log=True),
    Parameter("multi.fusion_gain", "Fusion gain", 5.0, "How fast the estimate follows the root.",
              unit="1/s", low=0.1, high=1e3, log=True),
)
_POLE = _design("multi.pole", "Differentiator", 100.0, "Its four poles are at minus this.",
                unit="1/s", low=5, high=1000, log=True)
_PLANE_NOISE = Parameter("multi.noise", "Noise", 0.0, "As a share of x1.", slider=(0, 0.02))
# fmt: on


def _sensor(parameter: Parameter, tap: Tap, base: float) -> ProcessorType:
    name = f"{parameter.key} sensor"
    return ProcessorType(
        name, "Adds noise.", lambda *_: Sensor("noise", 3, base), (parameter,), (tap,)
    )


def crossing(settings: Settings, rate: float) -> float:
    """The samples in which sound crosses the pipe."""
    if settings["brass.cutoff"] or settings["brass.turnover"]:
        raise InputError(
            "The bore's observer needs a constant reflection, as the preset paper has."
        )
    return float(settings["brass.length"] / SOUND_SPEED * rate)


def _probe(settings: Settings, rate: float) -> LinearSystem:
    places = np.array([bore.PROBE, 0.5])
    taps = bore.wave_taps(settings["brass.reflection"], places, crossing(settings, rate))
    return LinearSystem(np.zeros((2, 2)), taps[:, :, None])


def _bore(settings: Settings, rate: float) -> LinearSystem:
    model, gain = bore.design_for(settings)
    middle = bore.pressure_at(np.array([0.5])) @ model.basis.modes
    return observer_kernel(model, gain, crossing(settings, rate), None, middle, _MOST_MODES)


def _duct(*_: object) -> Duct:
    plant = Duct()
    plant.set("damping", duct.DAMPING)
    return plant


def _pod(settings: Settings, _: float) -> LinearSystem:
    model, control = duct.reduced(duct.basis(modes=settings["pod.modes"]))
    noise = None if settings["pod.paper_gain"] else settings["pod.sensor_noise"]
    gain = l2_gain(model.a, model.b, model.c, sensor_noise=noise)
    return observer_kernel(model, gain, duct.RATE, control, model.basis.modes[duct.MIDDLE])


def structure(settings: Settings, error: float = 0.0) -> Structure:
    rack = settings["sliding.example"] == "rack"
    make = examples.instrument_rack if rack else examples.coupled_oscillator
    return make(1 + error, 1 + 2 * error, 1 + error)


_MOST_MODES = int(_BORE[0].high)
BORE_MODES = tuple(Tap(f"bore_mode_{k}", "Pa", f"Bore mode {k}") for k in range(_MOST_MODES))
_MIDDLE = Tap("bore_pressure", "Pa", "Pressure at mid-pipe")
PROBE = ProcessorType(
    "probe",
    "The true pressure at the probe and at mid-pipe.",
    _probe,
    (*BODY, LENGTH),
    (Tap("probe_pressure", "Pa", "Pressure at the probe"), _MIDDLE),
)
PROBE_SENSOR = _sensor(_BORE_NOISE, Tap("probe_measured", "Pa", "Measured at the probe"), 0)
BORE = ProcessorType(
    "bore",
    "The pressure along the pipe, from the probe.",
    _bore,
    (*BODY, LENGTH, *_BORE, _BORE_NOISE),
    (_MIDDLE.estimate(), *BORE_MODES),
)

_FIELD = (Tap("duct_pressure", "", "p at x = 0.5"), Tap("duct_velocity", "", "u at x = 0.5"))
DUCT = ProcessorType(
    "duct",
    "The thermoacoustic duct, at 0.01 units of time a sample.",
    _duct,
    taps=(Tap("duct_sensor", "", "p at x = 0.02"), Tap("duct_control", "", "Control U"), *_FIELD),
)
DUCT_SENSOR = _sensor(_DUCT_NOISE, Tap("duct_measured", "", "Measured p"), 1)
POD = ProcessorType("pod", "The L2-gain observer.", _pod, _POD, tuple(t.estimate() for t in _FIELD))

STRUCTURE = ProcessorType(
    "structure",
    "The paper's masses and springs.",
    lambda settings, rate: SlidingMode(step(structure(settings), rate, None, plant=True)),
    (_EXAMPLE,),
)
STRUCTURE_SENSOR = _sensor(_VELOCITY_NOISE, Tap("measured_velocity", "m/s", "Measured velocity"), 1)
SLIDING = ProcessorType(
    "sliding",
    "The sliding-mode observer.",
    lambda values, rate: SlidingMode(
        step(structure(values, values["sliding.model_error"]), rate, None)
    ),
    (_EXAMPLE, *_SLIDING),
)

PLANE = ProcessorType(
    "plane",
    "The multi-observer paper's system.",
    lambda *_: examples.circle().flow([0, 2]),
    taps=(Tap("x1", "", "x1"), Tap("x2", "", "x2")),
)
PLANE_SENSOR = _sensor(_PLANE_NOISE, Tap("x1_measured", "", "Measured x1"), 0)
DIFFERENTIATOR = ProcessorType(
    "differentiator",
    "A high-gain differentiator.",
    lambda settings, rate: differentiator(3, settings["multi.pole"], rate),
    (_POLE,),
    (Tap("x1", "", "x1").estimate(),),
)
MULTI = ProcessorType(
    "multi",
    "The multi-observer.",
    lambda *_: examples.circle().tracker(None),
    _MULTI,
    (
        Tap("x2", "", "x2").estimate(),
        Tap("chosen_root", "", "Root chosen"),
        Tap("x2_inverse", "", "x2 by the direct inverse"),
        Tap("ambiguous", "", "Ambiguous"),
        Tap("degenerate", "", "Degree drops"),
        *(
            Tap(f"root{k}_{part}", "", f"Root {k}, {part}")
            for k in (1, 2)
            for part in ("real", "imaginary")
        ),
    ),
)
