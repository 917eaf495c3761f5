"""The part of a preset's rack that makes its sound, as a plan that the exported library can run."""

from dataclasses import dataclass

from embouchure.catalogue import is_plugin
from embouchure.errors import InputError
from embouchure.exporting.description import Description, controls_of
from embouchure.kernels.brass.bore.model import RealBore
from embouchure.kernels.brass.conductor import Conductor
from embouchure.kernels.brass.model import Brass
from embouchure.kernels.brass.player import Player
from embouchure.kernels.brass.voice import Voice
from embouchure.kernels.dsp.room import Room
from embouchure.kernels.exporting import manifest
from embouchure.kernels.phs.loudspeaker.compensator import Compensator
from embouchure.kernels.phs.loudspeaker.model import Loudspeaker
from embouchure.kernels.phs.system import Circuit
from embouchure.kernels.processor import Processor
from embouchure.kernels.rack.fader import Fader
from embouchure.kernels.rack.limiter import Limiter
from embouchure.kernels.rack.mixer import Mixer
from embouchure.kernels.rack.plan import Plan
from embouchure.kernels.rack.runner import Runner
from embouchure.kernels.rack.strip import Strip
from embouchure.rack.preset import Preset
from embouchure.rack.wiring import Rack, Routing, needed
from embouchure.racks import build_rack

# The kernels that the library holds, by the names of their hooks.
_KERNELS: dict[type[Processor], str] = {
    Player: "player",
    Brass: "brass",
    RealBore: "real_bore",
    Voice: "voice",
    Conductor: "conductor",
    Loudspeaker: "loudspeaker",
    Compensator: "compensator",
    Circuit: "circuit",
    Room: "room",
    Fader: "fader",
    Limiter: "limiter",
    Mixer: "mixer",
    Strip: "strip",
}
_RACKS = ("brass", "loudspeaker", "circuit", "thru")


@dataclass(frozen=True)
class Exportable:
    about: Description
    owners: list[Processor | Plan]  # of all its memory; the first holds the manifest


def check_exportable(preset: Preset) -> None:
    if preset.rack not in _RACKS:
        raise InputError(
            f"The preset {preset.name} cannot be exported: its rack, {preset.rack}, shows an observer "
            "and is no instrument or effect."
        )
    if preset.rack == "loudspeaker" and preset.settings["cone.measured"]:
        raise InputError(
            "A preset with cone.measured cannot be exported: it observes a real driver."
        )
    for insert in preset.inserts:
        if is_plugin(insert.plugin):
            raise InputError(
                f"The insert {insert.name} ({insert.plugin}) is a hosted plugin, which cannot be "
                "exported. Remove it, and put it after this one in your DAW."
            )


def exportable(preset: Preset, name: str, rate: int, seed: int) -> Exportable:
    inlet, is_instrument = Runner(), preset.rack == "brass"
    left, right = (inlet, 0), (inlet, 1)
    sources: list[tuple[tuple[Processor, int], tuple[Processor, int]] | None]
    if is_instrument:
        sources = [None]
    else:  # a rack of one channel runs once for each side
        sources = [(left, right)] if preset.rack == "thru" else [(left, left), (right, right)]
    racks = [build_rack(preset, Routing(rate, source, seed=seed)) for source in sources]
    stops = [stop for rack in racks for stop in needed(rack.stops, rack.output)]
    kernels = [kernel for kernel, _ in stops]
    hooks = [_hook(racks, kernel) for kernel in kernels]
    for insert, cause in racks[0].missing.items():
        raise InputError(f"The insert {insert} cannot be exported. {cause}")
    about = Description(name, is_instrument, controls_of(racks, set(kernels)))
    plan = Plan(stops, racks[0].output[0], racks[-1].output[1])
    return Exportable(
        about, [manifest.Description(about, plan, hooks, inlet), plan, inlet, *kernels]
    )


def _hook(racks: list[Rack], kernel: Processor) -> str:
    for kind, hook in _KERNELS.items():
        if isinstance(kernel, kind):
            return hook
    name, unit = next(
        item for rack in racks for item in rack.units.items() if item[1].kernel is kernel
    )
    what = f"insert {name.removeprefix('inserts.')}" if unit.prefix else "processor"
    raise InputError(
        f"The {what} ({unit.kind.name}) has a kernel of its own, so it cannot be exported."
    )
