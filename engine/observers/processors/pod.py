"""The thermoacoustic duct and its POD observer."""

from functools import partial

from embouchure.kernels.dsp.state_space import LinearSystem
from embouchure.kernels.observers.duct import Duct
from embouchure.observers import duct
from embouchure.observers.gain import l2_gain
from embouchure.observers.pod import observer_kernel
from embouchure.rack.contract import Parameter, ProcessorType, Settings, Tap
from embouchure.rack.processors import noisy_sensor

_design = partial(Parameter, applies="wiring")

# fmt: off
_POD = (
    _design("pod.modes", "Modes", 20, "The size of the reduced model; the paper has 6.",
            low=2, high=40, whole=True),
    _design("pod.sensor_noise", "Expected noise", 0.003, "r: less trusts the sensor more.",
            low=1e-3, high=1, log=True),
    _design("pod.paper_gain", "The paper's gain", False, "Use L = P Cᵀ, which has no r."),
)
_DUCT_NOISE = Parameter("pod.noise", "Noise", 0.0, "Added to the measured pressure.",
                        slider=(0, 0.05))
# fmt: on


def _duct(*_: object) -> Duct:
    plant = Duct()
    plant.set("damping", duct.DAMPING)
    return plant


def _pod(settings: Settings, _: float) -> LinearSystem:
    model, control = duct.reduced(duct.basis(modes=settings["pod.modes"]))
    noise = None if settings["pod.paper_gain"] else settings["pod.sensor_noise"]
    gain = l2_gain(model.a, model.b, model.c, sensor_noise=noise)
    return observer_kernel(model, gain, duct.RATE, control, model.basis.modes[duct.MIDDLE])


_FIELD = (Tap("duct_pressure", "", "p at x = 0.5"), Tap("duct_velocity", "", "u at x = 0.5"))
DUCT = ProcessorType(
    "duct",
    "The thermoacoustic duct, at 0.01 units of time a sample.",
    _duct,
    taps=(Tap("duct_sensor", "", "p at x = 0.02"), Tap("duct_control", "", "Control U"), *_FIELD),
    inputs=0,
)
DUCT_SENSOR = noisy_sensor("duct sensor", _DUCT_NOISE, Tap("duct_measured", "", "Measured p"), 3, 1)
POD = ProcessorType(
    "pod",
    "The L2-gain observer.",
    _pod,
    _POD,
    tuple(t.estimate() for t in _FIELD),
    input_names=("measured", "control"),
)
