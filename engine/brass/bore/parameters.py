"""The keys of a real bore, and the objects that they describe."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from embouchure.arrays import Array
from embouchure.brass.bore.profile import LONGEST, RADII
from embouchure.brass.bore.resonator import MOST_MODES, Resonance, Resonator
from embouchure.errors import InputError
from embouchure.limits import check_range
from embouchure.rack.contract import Parameter, Settings, table_of

_fixed = partial(Parameter, applies="rebuild")
_MODE = (
    ("hertz", 0, 1e5),
    ("decay", 0.1, 1e6),
    ("real part", -1e18, 1e18),
    ("imaginary part", -1e18, 1e18),
)


def _parse_profile(key: str, value: object) -> tuple[Any, ...]:
    rows = table_of(1000, ("position", 0, LONGEST), ("radius", *RADII))(key, value)
    if rows:
        check_range(f"The length of {key}", rows[-1][0] - rows[0][0], 0.1, LONGEST, "m")
        if np.diff([x for x, _ in rows]).min() < 0:
            raise InputError(f"The positions of {key} go back; list them in order.")
    return rows


# fmt: off
RESONATOR = (
    _fixed("resonator.modes", "Modes", (),
           "A real bore in place of the pipe, as `embouchure instrument` writes it. Each mode is its "
           "hertz, its decay in 1/s, and the two parts of its residue.",
           unit="Hz, 1/s, Pa/m³", parse=table_of(MOST_MODES, *_MODE)),
    _fixed("resonator.resistance", "Resistance", 0.0, "What the impedance has besides its modes.",
           unit="Pa·s/m³", high=1e12, slider=(0, 2e6)),
    _fixed("brass.swept_area", "Swept area", 0.0,
           "The area with which the moving lips pump air into a real bore.", unit="m²", high=1e-3,
           slider=(0, 2e-4)),
)
GEOMETRY = (
    _fixed("resonator.profile", "Profile", (),
           "The bore's positions and radii, if they are known. A sensor at the bell needs them.",
           unit="m, m", parse=_parse_profile),
    _fixed("resonator.temperature", "Temperature", 20.0,
           "That of the air in the profile. It does not retune the modes.", unit="°C", low=-20, high=60),
)
SENSOR = _fixed(
    "input.sensor", "Sensor", "room",
    "Where the microphone is. At the bell or in the mouthpiece of a real bore, the lips are observed.",
    choices=("room", "bell", "mouthpiece"))
# fmt: on


def is_real_bore(settings: Settings) -> bool:
    return bool(settings.get("resonator.modes"))


def resonator_of(settings: Settings) -> Resonator:
    return _checked(settings["resonator.modes"], settings["resonator.resistance"])[0]


def resonances_of(settings: Settings) -> list[Resonance]:
    return _checked(settings["resonator.modes"], settings["resonator.resistance"])[1]


def profile_of(settings: Settings) -> Array:
    return np.reshape(settings["resonator.profile"], (-1, 2))


@lru_cache(maxsize=16)
def _checked(modes: tuple[Any, ...], resistance: float) -> tuple[Resonator, list[Resonance]]:
    resonator = Resonator(np.array(modes), resistance)
    if not resonator.least_resistance > 0:
        raise InputError(
            "resonator.modes would make energy, which no bore does. Raise resonator.resistance above "
            f"{resistance - resonator.least_resistance:.4g}, or run `embouchure instrument` again."
        )
    resonances = resonator.resonances(6000)
    if len(resonances) < 2:
        raise InputError("resonator.modes has fewer than two resonances, so it cannot be played.")
    return resonator, resonances
