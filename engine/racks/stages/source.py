"""Where a rack's signal comes from, and whether it is heard."""

from embouchure.errors import InputError
from embouchure.rack.contract import Tap
from embouchure.rack.processors import GENERATOR
from embouchure.rack.wiring import Rack, Signal, hidden
from embouchure.racks.stages.inserts import run_inserts


def source(rack: Rack, channels: int) -> list[Signal]:
    """The input, or the test signal if there is none, after the input's inserts."""
    left, right = rack.routing.inlet or [rack.add(GENERATOR, shown=hidden)["signal"]] * 2
    rack.expose(Tap("input", "", "Input"), left)
    signals = run_inserts(rack, "input", [left, right][:channels])
    for name, signal in zip(("observed", "observed_right"), signals, strict=False):
        rack.expose(Tap(name, "", "Input after its inserts"), signal)
    return signals


def monitored(rack: Rack, *sound: Signal) -> list[Signal]:
    """Sound that comes from the input, let through only while the input is monitored."""
    if not rack.routing.inlet:
        return list(sound)
    return rack.mix("monitor", sound, [None] * len(sound), (rack.routing.monitor, 0))


def refuse_input(rack: Rack) -> None:
    if rack.routing.inlet:
        raise InputError(f"The preset {rack.preset.name} runs its own plant, and takes no input.")
