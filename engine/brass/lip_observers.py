"""The observers of the lips, the sensor that feeds them and the lamp that judges them."""

from dataclasses import replace

from embouchure.brass import parameters
from embouchure.brass.instrument import GESTURE_NAMES, GESTURES, STATES
from embouchure.brass.listening.front_end import SENSITIVITY
from embouchure.kernels.brass.kalman_observer import KalmanObserver
from embouchure.kernels.brass.lock_detector import Lock
from embouchure.kernels.brass.neutral_observer import NeutralObserver
from embouchure.rack.contract import Parameter, ProcessorType, Tap
from embouchure.rack.processors import noisy_sensor

# fmt: off
NOISE = Parameter(
    "observer.noise", "Noise", 0.01,
    "Measurement noise, σ over the mouth pressure. It is added to the synthetic instrument, and "
    "expected of a recording.", slider=(0, 0.3))
_ERRORS = tuple(
    Parameter(f"observer.{name}_error", f"Error in {symbol}", 0.0,
              f"By what share the observer's {symbol} is too high.",
              low=-0.9, high=2, slider=(-0.3, 0.3))
    for name, symbol in (("alpha", "α"), ("omega", "ω"), ("pressure", "p_m"))
)
_START = (
    Parameter("observer.start_position", "Starting offset", 1e-3,
              "How far from rest the estimated lips start.", unit="m", low=-0.1, high=0.1),
    Parameter("observer.start_velocity", "Starting velocity", 0.1,
              "How fast the estimated lips start.", unit="m/s", low=-100, high=100),
)
_GAINS = (
    Parameter("observer.chi", "χ", 160.0,
              "How fast p⁺ is pulled to the measurement. More forgives model error; less, noise.",
              unit="1/s", high=1e5, log=True, slider=(10, 1e5)),
    Parameter("observer.delayed_gain", "Delayed gain", False,
              "Use the third row of Λ2, as the paper does. It lets in noise when the lips close."),
)
_TOLERANCE = Parameter(
    "observer.tolerance", "Lock tolerance", 0.15,
    "The lamp lights when the innovation's smooth part is below this share of the sound.",
    low=0.01)
_ANCHOR = Parameter(
    "input.anchor", "Anchor", 200.0,
    "How fast the gestures found in a microphone's sound return to what its pitch and level imply.",
    unit="1/s", high=1e4, log=True, slider=(1, 1000))
_DRIFTS = (
    Parameter("observer.pressure_drift", "Pressure drift", 0.25,
              "How fast the Kalman observer lets the mouth pressure wander, as a share of it.",
              unit="1/√s", low=1e-3, high=10, log=True),
    Parameter("observer.omega_drift", "Lip drift", 0.008, "The same for the lip resonance.",
              unit="1/√s", low=1e-4, high=1, log=True),
    Parameter("observer.lip_noise", "Lip noise", 0.25,
              "The unknown force on the lips, as a share of the mouth pressure.",
              low=1e-3, high=10, log=True),
    Parameter("observer.wave_noise", "Wave noise", 0.15,
              "The share of the innovation that is put down to the pipe's model.",
              low=1e-3, high=1, log=True),
)
CHOICE = (
    Parameter("observer.kind", "Observer", "auto",
              "auto is the paper's observer where the gestures are known, and else Kalman's.",
              choices=("auto", "neutral", "kalman"), applies="wiring"),
    Parameter("observer.compare", "Run both observers", False,
              "Run the other observer beside it.", applies="wiring"),
)
# fmt: on

ILLUSTRATION = (
    "From a room microphone the lips are only an illustration. To measure them, use a sensor at "
    "the bell or in the mouthpiece."
)
GESTURES_FOUND = GESTURES[:2]
DEVIATIONS = tuple(
    Tap(f"{tap.name}_std", tap.unit, f"{tap.label}, standard deviation")
    for tap in STATES[:3] + GESTURES_FOUND
)

MEASURED = Tap("measured", "Pa", "Measured bell pressure")
SENSOR = noisy_sensor("sensor", NOISE, MEASURED, 0, 0)
_OBSERVED = (*GESTURE_NAMES, "measured")
NEUTRAL = ProcessorType(
    "neutral",
    "The paper's observer, which is told the gestures.",
    lambda *_: NeutralObserver(),
    parameters.BODY + _GAINS + _ERRORS + _START,
    (*(tap.estimate() for tap in STATES), Tap("measured_p_plus", "Pa", "The measurement as p⁺")),
    input_names=_OBSERVED,
)
LOCK = ProcessorType(
    "lock",
    "Judges an observer by its innovation alone.",
    lambda *_: Lock(),
    (_TOLERANCE,),
    (Tap("fit", "", "Share of the sound explained"), Tap("lock", "", "Locked")),
    input_names=("measured", "predicted", "round_trip", "sounding"),
)
KALMAN = ProcessorType(
    "kalman",
    "An extended Kalman filter that finds mouth pressure and lip resonance too.",
    lambda *_: KalmanObserver(),
    (*parameters.BODY, NOISE, *_DRIFTS, *_ERRORS, *_START),
    tuple(tap.estimate() for tap in STATES + GESTURES_FOUND) + DEVIATIONS,
    input_names=_OBSERVED,
)
ROOM_KALMAN = replace(KALMAN, parameters=(*KALMAN.parameters, _ANCHOR, SENSITIVITY))
