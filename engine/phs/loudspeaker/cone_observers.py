"""Observers of the cone, from the coil's voltage and current."""

from embouchure.errors import InputError
from embouchure.kernels.phs.loudspeaker.cone_ekf import ConeFilter
from embouchure.kernels.phs.loudspeaker.cone_particles import ConeParticles
from embouchure.limits import MOST_PARTICLES
from embouchure.phs.loudspeaker.driver import CONE, DRIVER, LARGE_SIGNAL, cells_of
from embouchure.rack.contract import Parameter, ProcessorType, Settings, Tap
from embouchure.rack.processors import noisy_sensor

# fmt: off
OBSERVER = Parameter(
    "cone.observer", "Cone observer", "auto",
    "What estimates the cone. auto is the EKF in the loudspeaker rack, and else none.",
    choices=("auto", "none", "ekf", "particles", "both"), applies="wiring")
SWITCHES = (
    OBSERVER,
    Parameter("cone.measured", "Input is voltage and current", False,
              "The input's two channels are a real loudspeaker's voltage, scaled by speaker.drive, "
              "and its current.", applies="rebuild"),
    Parameter("cone.current_scale", "Current scale", 1.0, "The current of a full-scale sample.",
              unit="A", low=1e-6, high=1e6, log=True, slider=(0.1, 100), applies="rebuild"),
)
_VOLTAGE_NOISE = Parameter(
    "cone.voltage_noise", "Voltage noise", 0.03,
    "Added to the model's voltage as measured, and expected of a real one.",
    unit="V", high=10, slider=(0, 0.5))
_CURRENT_NOISE = Parameter(
    "cone.current_noise", "Current noise", 0.01, "The same for the current.",
    unit="A", high=10, slider=(0, 0.1))
_FORCE_NOISE = Parameter(
    "cone.force_noise", "Force noise", 0.03, "The unknown force that the observers allow for.",
    unit="N", low=1e-6, high=100, log=True, slider=(1e-3, 3))
_RE_DRIFT = Parameter(
    "cone.re_drift", "Re drift", 0.003,
    "How fast the EKF lets Re wander, as a share of it; 0 holds it.",
    unit="1/√s", slider=(0, 0.05))
_COUNT = Parameter(
    "cone.particles", "Particles", 256, "Rounded up to a multiple of 32.",
    low=1, high=MOST_PARTICLES, whole=True, log=True, slider=(32, 2048), applies="rebuild")
# fmt: on
_NOISES = (_VOLTAGE_NOISE, _CURRENT_NOISE, _FORCE_NOISE)
_ESTIMATES = tuple(tap.estimate() for tap in CONE)

VOLTAGE_SENSOR = noisy_sensor(
    "voltage sensor", _VOLTAGE_NOISE, Tap("measured_voltage", "V", "Measured voltage"), 1, 1
)
MEASURED_CURRENT = Tap("measured_current", "A", "Measured current")
CURRENT_SENSOR = noisy_sensor("current sensor", _CURRENT_NOISE, MEASURED_CURRENT, 2, 1)
EKF = ProcessorType(
    "ekf",
    "An extended Kalman filter that also tracks Re.",
    lambda settings, _: ConeFilter(*cells_of(settings)),
    (*DRIVER, *LARGE_SIGNAL, *_NOISES, _RE_DRIFT),
    (
        *_ESTIMATES,
        Tap("coil_resistance", "Ω", "Coil resistance").estimate(),
        Tap("coil_heating", "K", "Coil heating").estimate(),
        Tap("cone_position_std", "m", "Cone position, standard deviation"),
    ),
    input_names=("voltage", "current"),
)


def _particles(settings: Settings, _: float) -> ConeParticles:
    for parameter in LARGE_SIGNAL:
        if not parameter.default and settings[parameter.key]:
            raise InputError(
                f"The particle filter does not model {parameter.key}; set cone.observer=ekf."
            )
    return ConeParticles(settings["cone.particles"], settings["speaker.eddy"])


PARTICLES = ProcessorType(
    "particles",
    "A bootstrap particle filter.",
    _particles,
    (*DRIVER, *LARGE_SIGNAL, *_NOISES, _COUNT),
    _ESTIMATES,
    input_names=("voltage", "current"),
)
