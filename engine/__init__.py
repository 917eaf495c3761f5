"""A brass instrument, its observers and a loudspeaker, live or offline.

The names below, `embouchure.phs` and `embouchure.observers` are the public API. They load on first
use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from embouchure.contract import Parameter, ProcessorType, Tap
    from embouchure.errors import EmbouchureError, EmbouchureWarning, InputError
    from embouchure.experiments import reproduce
    from embouchure.experiments.bench import bench
    from embouchure.files.states import read_states
    from embouchure.fitting.data import Record
    from embouchure.fitting.fit import fit
    from embouchure.host.devices import list_devices
    from embouchure.host.headless import play
    from embouchure.host.session import Session
    from embouchure.listening.calibration import calibrate
    from embouchure.listening.observe import observe
    from embouchure.plugins.lookup import list_plugins
    from embouchure.plugins.own import get_include, register_processor
    from embouchure.rack.model import Preset
    from embouchure.rack.preset import list_presets, load_preset, save_preset
    from embouchure.rack.render import render
    from embouchure.rack.take import Take

__version__ = "0.1.0"

_HOMES = {
    "contract": ("Parameter", "ProcessorType", "Tap"),
    "errors": ("EmbouchureError", "EmbouchureWarning", "InputError"),
    "experiments": ("reproduce",),
    "experiments.bench": ("bench",),
    "files.states": ("read_states",),
    "fitting.data": ("Record",),
    "fitting.fit": ("fit",),
    "host.devices": ("list_devices",),
    "host.headless": ("play",),
    "host.session": ("Session",),
    "listening.calibration": ("calibrate",),
    "listening.observe": ("observe",),
    "plugins.lookup": ("list_plugins",),
    "plugins.own": ("get_include", "register_processor"),
    "rack.model": ("Preset",),
    "rack.preset": ("list_presets", "load_preset", "save_preset"),
    "rack.render": ("render",),
    "rack.take": ("Take",),
}
__all__ = [
    "EmbouchureError",
    "EmbouchureWarning",
    "InputError",
    "Parameter",
    "Preset",
    "ProcessorType",
    "Record",
    "Session",
    "Take",
    "Tap",
    "bench",
    "calibrate",
    "fit",
    "get_include",
    "list_devices",
    "list_plugins",
    "list_presets",
    "load_preset",
    "observe",
    "play",
    "read_states",
    "register_processor",
    "render",
    "reproduce",
    "save_preset",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"embouchure.{module}"), name)
        raise AttributeError(f"module 'embouchure' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
