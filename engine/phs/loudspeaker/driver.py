"""The loudspeaker in the rack. The defaults are a SEAS L16RNX, as fitted by Futtrup and Candy."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import InputError
from embouchure.kernels.phs.loudspeaker.compensator import Compensator
from embouchure.kernels.phs.loudspeaker.model import Loudspeaker
from embouchure.phs.system import POWERS
from embouchure.rack.contract import Parameter, ProcessorType, Settings, Tap, table_of

MOST_CELLS, MOST_CREEP = 4, 2
_fixed = partial(Parameter, applies="rebuild")
_size = partial(Parameter, log=True, glide="ratio")

# fmt: off
DRIVER = (
    _size("speaker.re", "Re", 5.72, "The coil's resistance.",
          unit="Ω", low=0.05, high=1000, slider=(2, 16)),
    _size("speaker.le", "Le", 0.525e-3, "The coil's inductance.",
          unit="H", low=1e-6, high=0.1, slider=(2e-5, 5e-3)),
    _size("speaker.bl", "Bl", 7.01, "The force factor at its peak.",
          unit="T·m", low=0.05, high=100, slider=(2, 25)),
    _size("speaker.mms", "Mms", 14.9e-3, "The moving mass.",
          unit="kg", low=1e-5, high=5, slider=(2e-3, 0.2)),
    _size("speaker.kms", "Kms", 1190.0, "The suspension's stiffness at rest.",
          unit="N/m", low=1, high=1e6, slider=(200, 20e3)),
    _size("speaker.rms", "Rms", 2.11, "The suspension's damping.",
          unit="N·s/m", low=1e-4, high=1000, slider=(0.2, 20)),
    _size("speaker.sd", "Sd", 104e-4, "The cone's area. It matters only in a box.",
          unit="m²", low=1e-6, high=2, slider=(1e-3, 0.1)),
    _size("speaker.spring_scale", "Spring scale", 4.5e-3,
          "x0: the spring's force is K x0 sinh(x/x0). 1 m is as good as linear.",
          unit="m", low=1e-5, high=10, slider=(1e-3, 0.05)),
    _size("speaker.bl_width", "Bl width", 12e-3, "xb: this far from its peak, Bl is halved.",
          unit="m", low=1e-5, high=10, slider=(2e-3, 0.1)),
    Parameter("speaker.bl_offset", "Bl offset", 1e-3, "xo: where Bl peaks.",
              unit="m", low=-0.05, high=0.05, slider=(-5e-3, 5e-3), glide="straight"),
    Parameter("speaker.box_volume", "Box volume", 0.0, "A sealed box; 0 for an infinite baffle.",
              unit="m³", high=10, slider=(0, 0.05), glide="inverse"),
    Parameter("speaker.eddy", "Eddy cells", (),
              "Up to four [R, L] cells, each in parallel, in series with the coil.",
              unit="Ω, H", applies="rebuild",
              parse=table_of(MOST_CELLS, ("R", 1e-4, 1e6), ("L", 1e-8, 10))),
)
# What real drivers add. At these defaults the driver is the plain one.
LARGE_SIGNAL = (
    _fixed("speaker.spring_skew", "Spring skew", 0.0, "Above 0, the suspension is stiffer outwards.",
           low=-0.99, high=0.99),
    _fixed("speaker.bl_skew", "Bl skew", 0.0, "Above 0, Bl falls sooner outwards.",
           low=-100, high=100, slider=(-1, 1)),
    _fixed("speaker.bl_flat", "Bl shoulder", 0.0, "Makes Bl fall faster far from its peak.",
           high=1e4, slider=(0, 5)),
    _fixed("speaker.le_slope", "Le slope", 0.0, "The share by which Le grows with the position.",
           unit="1/m", low=-1e5, high=1e5, slider=(-100, 100)),
    _fixed("speaker.le_curve", "Le curve", 0.0, "The same, with the position's square.",
           unit="1/m²", low=-1e10, high=1e10, slider=(-1e4, 1e4)),
    _fixed("speaker.le_reach", "Le reach", 0.02, "Near this position, Le stops changing.",
           unit="m", low=1e-6, high=10, log=True, slider=(2e-3, 0.1)),
    _fixed("speaker.vent_frequency", "Vent", 0.0, "The tuning of a vent in the box; 0 for none.",
           unit="Hz", high=2e4, slider=(0, 150)),
    _fixed("speaker.vent_quality", "Vent Q", 10.0, "The quality of that resonance.",
           low=0.1, high=1000, log=True, slider=(2, 50)),
    _fixed("speaker.creep", "Creep", (),
           "Up to two [K, f] cells: a spring beside the suspension, which gives way below f.",
           unit="N/m, Hz", parse=table_of(MOST_CREEP, ("K", 1e-6, 1e8), ("f", 1e-3, 1e5))),
)
SIGNAL = Parameter("output.signal", "Output signal", "sound",
                   "voltage is the coil's voltage over speaker.drive, for a real amplifier.",
                   choices=("sound", "voltage"), applies="rebuild")
DRIVE = Parameter("speaker.drive", "Drive", 10.0, "The voltage of a full-scale sample.",
                  unit="V", low=1e-3, high=1e8, log=True, slider=(1, 100))
BYPASS = Parameter("speaker.bypass", "Bypass loudspeaker", False,
                   "Hear the loudspeaker's input instead of its cone.")
HEATING = Parameter("speaker.heating", "Coil heating", 0.0,
                    "How much hotter the coil is than when Re was measured. No observer is told.",
                    unit="K", low=-100, high=300, slider=(0, 200), glide="straight")
_COMPENSATION = (
    Parameter("compensator.enabled", "Compensate distortion", False,
              "Reshape the voltage so that the cone moves as a linear one would."),
    Parameter("compensator.limit", "Voltage limit", 40.0, "The compensator never asks for more.",
              unit="V", low=0.1, high=1000, log=True, slider=(5, 200), glide="ratio"),
)
# fmt: on

CONE = (
    Tap("coil_current", "A", "Coil current"),
    Tap("cone_position", "m", "Cone position"),
    Tap("cone_velocity", "m/s", "Cone velocity"),
)
VOLTAGE = Tap("coil_voltage", "V", "Coil voltage")


def cells_of(settings: Settings) -> tuple[Any, Any]:
    """The tables of eddy currents and of creep."""
    if settings["speaker.vent_frequency"] and not settings["speaker.box_volume"]:
        raise InputError("A vent needs a box; set speaker.box_volume.")
    return settings["speaker.eddy"], settings["speaker.creep"]


LOUDSPEAKER = ProcessorType(
    "loudspeaker",
    "A port-Hamiltonian loudspeaker with a nonlinear spring and force factor.",
    lambda settings, _: Loudspeaker(*cells_of(settings)),
    (*DRIVER, *LARGE_SIGNAL, DRIVE, BYPASS, HEATING),
    (Tap("speaker_sound", "", "Sound of the cone"), VOLTAGE, *CONE, *POWERS),
)
COMPENSATOR = ProcessorType(
    "compensator",
    "Cancels a loudspeaker's distortion, by flatness.",
    lambda settings, _: Compensator(*cells_of(settings)),
    (*DRIVER, *LARGE_SIGNAL, DRIVE, *_COMPENSATION),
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
    fall = (1 + settings["speaker.bl_skew"] * away) ** 2 + settings["speaker.bl_flat"] * away**2
    return np.asarray(settings["speaker.bl"] / (1 + away**2 * fall))


def stiffness(settings: Settings, position: Array) -> Array:
    """K(x) in N/m: the suspension's force over the position."""
    reach = np.clip(position / settings["speaker.spring_scale"], -50, 50) + 1e-12
    force = np.sinh(reach) + 2 * settings["speaker.spring_skew"] * np.sinh(reach / 2) ** 2
    return np.asarray(settings["speaker.kms"] * force / reach)


def inductance(settings: Settings, position: Array) -> Array:
    """Le(x) in H."""
    bent = position / (1 + (position / settings["speaker.le_reach"]) ** 2)
    fall = -bent * (settings["speaker.le_slope"] + settings["speaker.le_curve"] * bent)
    return np.asarray(settings["speaker.le"] / (1 + fall + fall**2 / 2))


def excursion_limit(settings: Settings) -> float:
    """Where Bl has fallen to 82% of its value at rest, or compliance to 75%: about 10% distortion."""
    both = np.outer([1, -1], np.geomspace(1e-6, 10, 4000))
    weak = force_factor(settings, both) < 0.82 * force_factor(settings, np.zeros(1))
    stiff = stiffness(settings, both) > settings["speaker.kms"] / 0.75
    return float(abs(both[weak | stiff]).min(initial=10))
