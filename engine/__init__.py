"""A brass instrument, its observers and a loudspeaker, live or offline.

The names below, `embouchure.phs` and `embouchure.observers` are the public API. They load on first
use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from embouchure.catalogue import list_plugins
    from embouchure.errors import EmbouchureError, EmbouchureWarning, InputError
    from embouchure.experiments import reproduce
    from embouchure.experiments.bench import bench
    from embouchure.exporting.export import export
    from embouchure.files.states import read_states
    from embouchure.fitting.data import Record
    from embouchure.fitting.fit import fit
    from embouchure.fitting.instrument import instrument
    from embouchure.host.devices import list_devices
    from embouchure.host.play import play
    from embouchure.host.session import Session
    from embouchure.measuring.measure import measure
    from embouchure.plugins.user_processors import get_include, register_processor
    from embouchure.preset_library import list_presets, load_preset, save_preset
    from embouchure.rack.contract import Parameter, ProcessorType, Tap
    from embouchure.rack.preset import Preset
    from embouchure.recordings.calibrate import calibrate
    from embouchure.recordings.observe import observe
    from embouchure.recordings.render import render
    from embouchure.recordings.sweep import sweep
    from embouchure.recordings.take import Take

__version__ = "0.1.0"

_HOMES = {
    "catalogue": ("list_plugins",),
    "errors": ("EmbouchureError", "EmbouchureWarning", "InputError"),
    "experiments": ("reproduce",),
    "experiments.bench": ("bench",),
    "exporting.export": ("export",),
    "files.states": ("read_states",),
    "fitting.data": ("Record",),
    "fitting.fit": ("fit",),
    "fitting.instrument": ("instrument",),
    "host.devices": ("list_devices",),
    "host.play": ("play",),
    "host.session": ("Session",),
    "plugins.user_processors": ("get_include", "register_processor"),
    "preset_library": ("list_presets", "load_preset", "save_preset"),
    "rack.contract": ("Parameter", "ProcessorType", "Tap"),
    "rack.preset": ("Preset",),
    "recordings.calibrate": ("calibrate",),
    "recordings.observe": ("observe",),
    "recordings.render": ("render",),
    "recordings.sweep": ("sweep",),
    "measuring.measure": ("measure",),
    "recordings.take": ("Take",),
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
    "export",
    "fit",
    "get_include",
    "instrument",
    "list_devices",
    "list_plugins",
    "list_presets",
    "load_preset",
    "measure",
    "observe",
    "play",
    "read_states",
    "register_processor",
    "render",
    "reproduce",
    "save_preset",
    "sweep",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"embouchure.{module}"), name)
        raise AttributeError(f"module 'embouchure' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
