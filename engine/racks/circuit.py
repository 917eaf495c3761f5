"""One of the small port-Hamiltonian systems.

input or test signal ─► inserts ─► RC, RLC or Duffing
"""

from embouchure.phs.circuits import CIRCUITS
from embouchure.rack.wiring import Rack, Signal
from embouchure.racks.stages.source import monitored, source


def wire(rack: Rack) -> list[Signal]:
    (signal,) = source(rack, 1)
    circuit = rack.add(CIRCUITS[rack.settings["circuit.model"]], {"input": signal})
    return monitored(rack, circuit["circuit_sound"])
