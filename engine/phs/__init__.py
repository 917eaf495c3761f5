"""Port-Hamiltonian systems: define one, simulate it, filter it, or put it in the rack."""

from embouchure.phs.circuits import duffing, rc, rlc
from embouchure.phs.components import Cosh, Diode, Linear, LogCosh, Modulation, Quadratic, Quartic
from embouchure.phs.loudspeaker.system import loudspeaker
from embouchure.phs.particles import ParticleEstimate, particle_filter
from embouchure.phs.system import Simulation, System

__all__ = [
    "Cosh",
    "Diode",
    "Linear",
    "LogCosh",
    "Modulation",
    "ParticleEstimate",
    "Quadratic",
    "Quartic",
    "Simulation",
    "System",
    "duffing",
    "loudspeaker",
    "particle_filter",
    "rc",
    "rlc",
]
