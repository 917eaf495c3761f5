"""Why a setting has no effect on the rack as it runs now."""

from collections.abc import Callable
from fnmatch import fnmatch
from functools import cache

from embouchure.brass.bore.parameters import is_real_bore
from embouchure.rack.wiring import Rack


def _told(rack: Rack) -> bool:
    return "neutral" in rack.units


def _unless(key: str) -> Callable[[Rack], bool]:
    return lambda rack: bool(rack.settings[key])


def _heard(rack: Rack) -> bool:
    return rack.routing.inlet is not None


# Keys, what they need, and the reason if that is lacking.
_NEEDS: tuple[tuple[str, Callable[[Rack], bool], str], ...] = (
    (
        "observer.chi observer.delayed_gain",
        _told,
        "Only the paper's observer has it, and that is not running.",
    ),
    (
        "observer.*_drift observer.lip_noise observer.wave_noise",
        lambda rack: "kalman" in rack.units,
        "Only the Kalman observer has it, and that is not running.",
    ),
    (
        "observer.compare",
        lambda rack: bool({"neutral lock", "kalman lock"} & rack.units.keys()),
        "A real bore has one observer at a time.",
    ),
    (
        "input.sensor resonator.* brass.swept_area",
        lambda rack: is_real_bore(rack.settings),
        "It needs a real bore, such as natural-trumpet's.",
    ),
    (
        "input.channel input.full_scale input.gestures input.transposition "
        "input.sensitivity input.anchor input.tolerance",
        _heard,
        "It is for a microphone or a file, and the source is synthetic.",
    ),
    ("brass.omega brass.alpha", _unless("player.drone"), "It is the drone's. A note sets its own."),
    (
        "ensemble.*",
        _unless("ensemble.parts"),
        "It needs an ensemble, such as the preset of that name.",
    ),
    ("room.decay", _unless("room.mix"), "The room is off."),
    ("player.swell_time", _unless("player.swell"), "There is no swell."),
    ("player.flutter_rate", _unless("player.flutter"), "There is no flutter tongue."),
    ("player.growl_pitch", _unless("player.growl"), "There is no growl."),
    ("player.tension", _unless("player.free"), "It needs free lips."),
    (
        "bore.modes bore.sensor_noise bore.noise",
        _unless("bore.enabled"),
        "The bore's observer is off.",
    ),
    (
        "bore.enabled",
        lambda rack: (
            "p_plus" in rack.taps
            and not (rack.settings["brass.cutoff"] or rack.settings["brass.turnover"])
        ),
        "It needs the paper's plain cylinder.",
    ),
    ("compensator.limit", _unless("compensator.enabled"), "The compensator is off."),
    (
        "signal.frequency",
        lambda rack: rack.settings["signal.wave"] == "sine",
        "The test signal is noise.",
    ),
    ("signal.*", lambda rack: not _heard(rack), "The input plays in place of the test signal."),
)
_WIRING = (
    "observer.kind",
    "observer.compare",
    "cone.observer",
    "cone.measured",
    "circuit.model",
    "output.signal",
    "bore.enabled",
    "ensemble.watch",
)


@cache
def _needs_of(key: str) -> list[tuple[Callable[[Rack], bool], str]]:
    return [
        (met, reason)
        for patterns, met, reason in _NEEDS
        if any(fnmatch(key, pattern) for pattern in patterns.split())
    ]


def why_idle(rack: Rack, key: str) -> str:
    """Nothing, if the setting does have an effect."""
    if rack.seat and key in rack.seat.settings:
        return "In an ensemble each instrument keeps its own."
    for met, reason in _needs_of(key):
        if not met(rack):
            return reason
    if key in rack.keys_in_use or key in _WIRING or key.startswith("input."):
        return ""
    return "The part that it sets is not running now."
