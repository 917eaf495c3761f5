"""The pressure along the paper's pipe, from one probe.

p⁺ ─► probe ─► + noise ─► POD observer
"""

from functools import partial

import numpy as np

from embouchure.brass.fingering import SOUND_SPEED
from embouchure.brass.parameters import BODY, LENGTH
from embouchure.errors import InputError
from embouchure.kernels.dsp.state_space import LinearSystem
from embouchure.observers import pipe_field
from embouchure.observers.pod import observer_kernel
from embouchure.rack.contract import Parameter, ProcessorType, Settings, Tap
from embouchure.rack.processors import noisy_sensor
from embouchure.rack.wiring import Rack, Signal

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
# fmt: on


def crossing(settings: Settings, rate: float) -> float:
    """The samples in which sound crosses the pipe."""
    if settings["brass.cutoff"] or settings["brass.turnover"]:
        raise InputError(
            "The bore's observer needs a constant reflection, as the preset paper has."
        )
    return float(settings["brass.length"] / SOUND_SPEED * rate)


def _probe(settings: Settings, rate: float) -> LinearSystem:
    places = np.array([pipe_field.PROBE, 0.5])
    taps = pipe_field.wave_taps(settings["brass.reflection"], places, crossing(settings, rate))
    return LinearSystem(np.zeros((2, 2)), taps[:, :, None])


def _bore(settings: Settings, rate: float) -> LinearSystem:
    model, gain = pipe_field.design_for(settings)
    middle = pipe_field.pressure_at(np.array([0.5])) @ model.basis.modes
    return observer_kernel(model, gain, crossing(settings, rate), None, middle, _MOST_MODES)


_MOST_MODES = int(_BORE[0].high)
BORE_MODES = tuple(Tap(f"bore_mode_{k}", "Pa", f"Bore mode {k}") for k in range(_MOST_MODES))
_MIDDLE = Tap("bore_pressure", "Pa", "Pressure at mid-pipe")
PROBE = ProcessorType(
    "probe",
    "The true pressure at the probe and at mid-pipe.",
    _probe,
    (*BODY, LENGTH),
    (Tap("probe_pressure", "Pa", "Pressure at the probe"), _MIDDLE),
    input_names=("p_plus",),
)
PROBE_SENSOR = noisy_sensor(
    "bore sensor", _BORE_NOISE, Tap("probe_measured", "Pa", "Measured at the probe"), 3, 0
)
BORE = ProcessorType(
    "bore",
    "The pressure along the pipe, from the probe.",
    _bore,
    (*BODY, LENGTH, *_BORE, _BORE_NOISE),
    (_MIDDLE.estimate(), *BORE_MODES),
    input_names=("probe_measured",),
)


def observe_pipe(rack: Rack, p_plus: Signal, mouth_pressure: Signal) -> None:
    probe = rack.add(PROBE, {"p_plus": p_plus})
    sensor = rack.add(
        PROBE_SENSOR, {"signal": probe["probe_pressure"], "reference": mouth_pressure}
    )
    rack.add(BORE, sensor.pick("probe_measured"))
