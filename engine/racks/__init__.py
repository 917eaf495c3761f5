"""The kinds of rack that a preset can name, and which set-up each of them wires.

Every other file here is one set-up. A new processor needs its own files, and a line in `RACKS`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

from embouchure.brass import lip_observers
from embouchure.brass.bore.parameters import is_real_bore
from embouchure.brass.bore.processors import ESTIMATOR
from embouchure.brass.ensemble.parameters import HEADROOM, PARTS, WATCH
from embouchure.brass.instrument import PLAYER, VOICE
from embouchure.brass.listening.front_end import PITCH_TRACKER, TRANSPOSITION
from embouchure.brass.parameters import INPUT
from embouchure.errors import InputError
from embouchure.observers.processors.multi_observer import DIFFERENTIATOR, MULTI, PLANE_SENSOR
from embouchure.observers.processors.pod import DUCT_SENSOR, POD
from embouchure.observers.processors.sliding_mode import STRUCTURE_SENSOR, observer
from embouchure.phs import circuits
from embouchure.phs.loudspeaker import cone_observers
from embouchure.phs.loudspeaker.driver import COMPENSATOR, LOUDSPEAKER, SIGNAL
from embouchure.rack.contract import Parameter, ProcessorType
from embouchure.rack.preset import Preset
from embouchure.rack.processors import CHANNEL, GENERATOR, LIMITER, ROOM
from embouchure.rack.wiring import Rack, Routing, Signal, Unit, hidden
from embouchure.racks import (
    bell_pressure,
    circuit,
    close_sensor,
    duct,
    ensemble,
    instrument,
    kept_take,
    loudspeaker,
    measured_coil,
    microphone,
    multi_observer,
    real_bore,
    sliding_mode,
    thru,
)
from embouchure.racks.stages import pipe_field
from embouchure.racks.stages.inserts import run_inserts


@dataclass(frozen=True)
class RackType:
    """`wire` adds the processors and returns their sound, as one signal or two."""

    wire: Callable[[Rack], list[Signal]]
    processors: tuple[ProcessorType, ...]
    shown: tuple[str, ...]  # the taps that a figure shows, each with its estimate
    switches: tuple[Parameter, ...] = ()  # settings that the wiring itself reads

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        declared = [p for kind in (*self.processors, ROOM, LIMITER) for p in kind.parameters]
        return tuple(dict.fromkeys([*declared, *self.switches, CHANNEL]))


def _brass(rack: Rack) -> list[Signal]:
    return ensemble.wire(rack, _solo) if rack.settings["ensemble.parts"] else _solo(rack)


def _solo(rack: Rack) -> list[Signal]:
    real, close = is_real_bore(rack.settings), rack.settings["input.sensor"] != "room"
    if close and not real:
        raise InputError(
            f"A sensor at the {rack.settings['input.sensor']} needs the instrument's real bore. Make "
            "a preset with `embouchure instrument`, or try --preset natural-trumpet."
        )
    if not rack.routing.inlet:
        return real_bore.wire(rack) if real else instrument.wire(rack)
    if close:
        return close_sensor.wire(rack)
    if real and rack.settings["input.full_scale"]:
        raise InputError("On a real bore, --full-scale needs --sensor mouthpiece or --sensor bell.")
    if not rack.settings["input.full_scale"]:
        return microphone.wire(rack)
    return kept_take.wire(rack) if rack.routing.side_channels else bell_pressure.wire(rack)


def _loudspeaker(rack: Rack) -> list[Signal]:
    real = rack.routing.inlet and rack.settings["cone.measured"]
    return measured_coil.wire(rack) if real else loudspeaker.wire(rack)


_CONE_OBSERVERS = (cone_observers.EKF, cone_observers.PARTICLES)
RACKS = {
    "brass": RackType(
        _brass,
        (
            PLAYER,
            VOICE,
            lip_observers.NEUTRAL,
            lip_observers.ROOM_KALMAN,
            PITCH_TRACKER,
            microphone.TIMBRE,
            microphone.FRONT_END,
            lip_observers.LOCK,
            LOUDSPEAKER,
            *_CONE_OBSERVERS,
            pipe_field.BORE,
            ESTIMATOR,
        ),
        ("lip_position", "p_plus", "flow", "mouth_pressure", "pitch", "fit"),
        (
            *lip_observers.CHOICE,
            *INPUT,
            TRANSPOSITION,
            cone_observers.OBSERVER,
            pipe_field.BORE_SWITCH,
            PARTS,
            WATCH,
            HEADROOM,
        ),
    ),
    "loudspeaker": RackType(
        _loudspeaker,
        (GENERATOR, LOUDSPEAKER, COMPENSATOR, *_CONE_OBSERVERS),
        ("cone_position", "cone_velocity", "coil_current", "coil_voltage", "coil_resistance"),
        (*cone_observers.SWITCHES, SIGNAL),
    ),
    "circuit": RackType(
        circuit.wire,
        (GENERATOR, *circuits.CIRCUITS.values()),
        ("input", "circuit_output", "power_supplied", "power_dissipated"),
        (circuits.MODEL,),
    ),
    "duct": RackType(duct.wire, (DUCT_SENSOR, POD), ("duct_pressure", "duct_velocity")),
    "sliding-mode": RackType(
        sliding_mode.wire,
        (STRUCTURE_SENSOR, observer(3)),
        ("hidden_velocity", "hidden_position", "sensed_velocity", "force"),
    ),
    "multi-observer": RackType(
        multi_observer.wire, (PLANE_SENSOR, DIFFERENTIATOR, MULTI), ("x2", "x1", "ambiguous")
    ),
    "thru": RackType(thru.wire, (GENERATOR,), ("output_left", "output_right")),
}


@cache
def all_parameters() -> dict[str, Parameter]:
    return {p.key: p for kind in RACKS.values() for p in kind.parameters}


def build_rack(preset: Preset, routing: Routing, spare: dict[str, Unit] | None = None) -> Rack:
    """The preset's set-up, followed by the room, the output's inserts and the limiter."""
    rack = Rack(preset, routing, all_parameters(), spare)
    sound = RACKS[preset.rack].wire(rack)
    if not routing.silent:
        room = rack.add(ROOM, {"left": sound[0], "right": sound[-1]}, shown=hidden, shared=True)
        left, right = run_inserts(rack, "output", room.signals)
        start = {"unlimited": preset.rack == "thru" and not routing.live}
        rack.output = rack.add(
            LIMITER, {"left": left, "right": right}, start=start, shared=True
        ).signals
    rack.spare = {}
    return rack
