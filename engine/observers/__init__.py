"""General observers. Build one, then give `process` whole arrays or successive blocks."""

from embouchure.observers.delays import DelayOperator, RationalFit
from embouchure.observers.gain import Gain, l2_gain
from embouchure.observers.multi_observer import MultiEstimate, MultiObserver, PlanarSystem
from embouchure.observers.pod import Basis, FieldEstimate, PodObserver, ReducedModel, pod
from embouchure.observers.sliding_mode import MotionEstimate, SlidingModeObserver, Structure

__all__ = [
    "Basis",
    "DelayOperator",
    "FieldEstimate",
    "Gain",
    "MotionEstimate",
    "MultiEstimate",
    "MultiObserver",
    "PlanarSystem",
    "PodObserver",
    "RationalFit",
    "ReducedModel",
    "SlidingModeObserver",
    "Structure",
    "l2_gain",
    "pod",
]
