"""The loudspeaker in the rack. The defaults are a SEAS L16RNX, as fitted by Futtrup and Candy."""

from dataclasses import replace

import numpy as np

from embouchure.arrays import Array
from embouchure.kernels.phs.loudspeaker.compensator import Compensator
from embouchure.kernels.phs.loudspeaker.model import Loudspeaker
from embouchure.phs.system import POWERS
from embouchure.rack.contract import Parameter, ProcessorType, Settings, Tap, table_of

MOST_CELLS = 4

# fmt: off
DRIVER = (
    Parameter("speaker.re", "Re", 5.72, "The coil's resistance.",
              unit="Ω", low=0.05, high=1000, log=True, slider=(2, 16)),
    Parameter("speaker.le", "Le", 0.525e-3, "The coil's inductance.",
              unit="H", low=1e-6, high=0.1, log=True, slider=(2e-5, 5e-3)),
    Parameter("speaker.bl", "Bl", 7.01, "The force factor at its peak.",
              unit="T·m", low=0.05, high=100, log=True, slider=(2, 25)),
    Parameter("speaker.mms", "Mms", 14.9e-3, "The moving mass.",
              unit="kg", low=1e-5, high=5, log=True, slider=(2e-3, 0.2)),
    Parameter("speaker.kms", "Kms", 1190.0, "The suspension's stiffness at rest.",
              unit="N/m", low=1, high=1e6, log=True, slider=(200, 20e3)),
    Parameter("speaker.rms", "Rms", 2.11, "The suspension's damping.",
              unit="N·s/m", low=1e-4, high=1000, log=True, slider=(0.2, 20)),
    Parameter("speaker.sd", "Sd", 104e-4, "The cone's area. It matters only in a box.",
              unit="m²", low=1e-6, high=2, log=True, slider=(1e-3, 0.1)),
    Parameter("speaker.spring_scale", "Spring scale", 4.5e-3,
              "x0: the spring's force is K x0 sinh(x/x0). 1 m is as good as linear.",
              unit="m", low=1e-5, high=10, log=True, slider=(1e-3, 0.05)),
    Parameter("speaker.bl_width", "Bl width", 12e-3, "xb: this far from its peak, Bl is halved.",
              unit="m", low=1e-5, high=10, log=True, slider=(2e-3, 0.1)),
    Parameter("speaker.bl_offset", "Bl offset", 1e-3, "xo: where Bl peaks.",
              unit="m", low=-0.05, high=0.05, slider=(-5e-3, 5e-3)),
    Parameter("speaker.box_volume", "Box volume", 0.0, "A sealed box; 0 for an infinite baffle.",
              unit="m³", high=10, slider=(0, 0.05)),
    Parameter("speaker.eddy", "Eddy cells", (),
              "Up to four [R, L] cells, each in parallel, in series with the coil.",
              unit="Ω, H", applies="rebuild",
              parse=table_of(MOST_CELLS, ("R", 1e-4, 1e6), ("L", 1e-8, 10))),
)
DRIVE = Parameter("speaker.drive", "Drive", 10.0, "The voltage of a full-scale sample.",
                  unit="V", low=1e-3, high=1e8, log=True, slider=(1, 100))
BYPASS = Parameter("speaker.bypass", "Bypass loudspeaker", False,
                   "Hear the loudspeaker's input instead of its cone.")
HEATING = Parameter("speaker.heating", "Coil heating", 0.0,
                    "How much hotter the coil is than when Re was measured. No observer is told.",
                    unit="K", low=-100, high=300, slider=(0, 200))
_COMPENSATION = (
    Parameter("compensator.enabled", "Compensate distortion", False,
              "Reshape the voltage so that the cone moves as a linear one would."),
    Parameter("compensator.limit", "Voltage limit", 40.0, "The compensator never asks for more.",
              unit="V", low=0.1, high=1000, log=True, slider=(5, 200)),
)
# fmt: on

CONE = (
    Tap("coil_current", "A", "Coil current"),
    Tap("cone_position", "m", "Cone position"),
    Tap("cone_velocity", "m/s", "Cone velocity"),
)
VOLTAGE = Tap("coil_voltage", "V", "Coil voltage")
LOUDSPEAKER = ProcessorType(
    "loudspeaker",
    "A port-Hamiltonian loudspeaker with a nonlinear spring and force factor.",
    lambda settings, _: Loudspeaker(settings["speaker.eddy"]),
    (*DRIVER, DRIVE, BYPASS, HEATING),
    (Tap("speaker_sound", "", "Sound of the cone"), VOLTAGE, *CONE, *POWERS),
)
COMPENSATOR = ProcessorType(
    "compensator",
    "Cancels a loudspeaker's distortion, by flatness.",
    lambda settings, _: Compensator(settings["speaker.eddy"]),
    (*DRIVER, DRIVE, *_COMPENSATION),
    (Tap("compensated", "", "Compensated input"), Tap("voltage_limited", "", "Voltage limited")),
)
# Whoever inserts it wants it on.
INSERTED_COMPENSATOR = replace(
    COMPENSATOR,
    parameters=tuple(
        replace(p, default=True) if p.name == "enabled" else p for p in COMPENSATOR.parameters
    ),
)


def force_factor(settings: Settings, position: Array) -> Array:
    """Bl(x) in T·m."""
    away = (position - settings["speaker.bl_offset"]) / settings["speaker.bl_width"]
    return np.asarray(settings["speaker.bl"] / (1 + away**2))


def stiffness(settings: Settings, position: Array) -> Array:
    """K(x) in N/m: the suspension's force over the position."""
    reach = np.clip(abs(position) / settings["speaker.spring_scale"], 1e-9, 50)
    return np.asarray(settings["speaker.kms"] * np.sinh(reach) / reach)


def excursion_limit(settings: Settings) -> float:
    """Where Bl has fallen to 82% or compliance to 75%, the usual marks for 10% distortion."""
    by_motor = 0.4685 * settings["speaker.bl_width"] - abs(settings["speaker.bl_offset"])
    return float(max(1e-6, min(by_motor, 1.352 * settings["speaker.spring_scale"])))
