"""The planar system of the multi-observer paper, and its observer."""

from functools import partial

from embouchure.observers import examples
from embouchure.observers.multi_observer import differentiator
from embouchure.rack.contract import Parameter, ProcessorType, Tap
from embouchure.rack.processors import noisy_sensor

_design = partial(Parameter, applies="wiring")

# fmt: off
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


PLANE = ProcessorType(
    "plane",
    "The multi-observer paper's system.",
    lambda *_: examples.circle().flow([0, 2]),
    taps=(Tap("x1", "", "x1"), Tap("x2", "", "x2"), Tap("x1_rate"), Tap("x1_acceleration")),
    inputs=0,
)
PLANE_SENSOR = noisy_sensor(
    "plane sensor", _PLANE_NOISE, Tap("x1_measured", "", "Measured x1"), 3, 0
)
DIFFERENTIATOR = ProcessorType(
    "differentiator",
    "A high-gain differentiator.",
    lambda settings, rate: differentiator(3, settings["multi.pole"], rate),
    (_POLE,),
    (Tap("x1", "", "x1").estimate(), Tap("x1_rate_est"), Tap("x1_acceleration_est")),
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
    input_names=("x1_est", "x1_rate_est", "x1_acceleration_est"),
)
