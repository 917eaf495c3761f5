"""The kinds of rack. A new processor needs its own files, and a line here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from embouchure.brass import instrument, observing
from embouchure.contract import Array, Parameter, ProcessorType
from embouchure.errors import InputError
from embouchure.files.audio import AudioFile
from embouchure.observers import processors as observers
from embouchure.phs import circuits, cone, speaker
from embouchure.rack import brass_rack, common, observer_racks, speaker_rack
from embouchure.rack.inserts import run_inserts
from embouchure.rack.model import Preset
from embouchure.rack.wiring import Rack, Routing, Signal, Unit


@dataclass(frozen=True)
class Layout:
    """`wire` adds the processors and returns their sound, as one signal or two."""

    wire: Callable[[Rack], list[Signal]]
    processors: tuple[ProcessorType, ...]
    shown: tuple[str, ...]  # the taps that a figure shows, each with its estimate
    switches: tuple[Parameter, ...] = ()  # settings that the wiring itself reads

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        kinds = (*self.processors, common.LIMITER)
        declared = [parameter for kind in kinds for parameter in kind.parameters]
        return tuple(dict.fromkeys([*declared, *self.switches, common.CHANNEL]))


def _wire_thru(rack: Rack) -> list[Signal]:
    return common.heard(rack, common.source(rack, 2))


LAYOUTS = {
    "brass": Layout(
        brass_rack.wire,
        (
            instrument.PLAYER,
            instrument.VOICE,
            observing.NEUTRAL,
            observing.ROOM_KALMAN,
            observing.LISTENER,
            observing.LOCK,
            observing.ROOM_LOCK,
            speaker.LOUDSPEAKER,
            cone.EKF,
            cone.PARTICLES,
            observers.BORE,
        ),
        ("lip_position", "p_plus", "mouth_pressure", "pitch", "fit"),
        (*observing.CHOICE, *brass_rack.SWITCHES, cone.OBSERVER, observers.BORE_SWITCH),
    ),
    "loudspeaker": Layout(
        speaker_rack.wire,
        (common.GENERATOR, speaker.LOUDSPEAKER, speaker.COMPENSATOR, cone.EKF, cone.PARTICLES),
        ("cone_position", "cone_velocity", "coil_current", "coil_voltage", "coil_resistance"),
        cone.SWITCHES,
    ),
    "circuit": Layout(
        speaker_rack.wire_circuit,
        (common.GENERATOR, *circuits.CIRCUITS.values()),
        ("input", "circuit_output", "power_supplied", "power_dissipated"),
        (circuits.MODEL,),
    ),
    "duct": Layout(
        observer_racks.wire_duct,
        (observers.DUCT_SENSOR, observers.POD),
        ("duct_pressure", "duct_velocity"),
    ),
    "sliding-mode": Layout(
        observer_racks.wire_sliding,
        (observers.STRUCTURE_SENSOR, observers.SLIDING),
        ("hidden_velocity", "hidden_position", "sensed_velocity", "force"),
    ),
    "multi-observer": Layout(
        observer_racks.wire_multi,
        (observers.PLANE_SENSOR, observers.DIFFERENTIATOR, observers.MULTI),
        ("x2", "x1", "ambiguous"),
    ),
    "thru": Layout(_wire_thru, (common.GENERATOR,), ("output_left", "output_right")),
}


@cache
def all_parameters() -> dict[str, Parameter]:
    return {p.key: p for layout in LAYOUTS.values() for p in layout.parameters}


def build_rack(preset: Preset, routing: Routing, spare: dict[str, Unit] | None = None) -> Rack:
    rack = Rack(preset, routing, spare)
    sound = LAYOUTS[preset.rack].wire(rack)
    if not routing.silent:
        sound = run_inserts(rack, "output", [sound[0], sound[-1]])
        unlimited = preset.rack == "thru" and not routing.live
        rack.output = rack.add(common.LIMITER, sound, start={"unlimited": unlimited}).signals
    rack.spare = {}
    return rack


def input_mix(preset: Preset, source: AudioFile) -> Array:
    """How a file's channels become the two of the inlet, followed by a take's gestures."""
    if preset.rack == "brass" and preset.settings["input.gestures"]:
        if source.channels != 1 + len(instrument.GESTURES):
            raise InputError(f"{source.path} holds no gestures. {brass_rack.OWN_TAKE_ONLY}")
        return np.eye(source.channels)[[0, *range(source.channels)]]
    measured = preset.rack == "loudspeaker" and preset.settings["cone.measured"]
    if measured and source.channels < 2:
        raise InputError(f"{source.path} has one channel; voltage and current need two.")
    stereo = measured or preset.rack == "thru"
    return source.mix(stereo, int(preset.settings["input.channel"]))
