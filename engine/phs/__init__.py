"""Port-Hamiltonian systems: define one, simulate it, filter it, or put it in the rack."""

from embouchure.phs.circuits import duffing, rc, rlc
from embouchure.phs.components import (
    Cosh,
    Diode,
    Dissipation,
    Linear,
    LogCosh,
    Modulation,
    Quadratic,
    Quartic,
    Storage,
)
from embouchure.phs.kalman import KalmanEstimate, kalman_filter
from embouchure.phs.loudspeaker.system import loudspeaker
from embouchure.phs.netlist import Netlist, Transient, read_netlist
from embouchure.phs.particles import ParticleEstimate, particle_filter
from embouchure.phs.system import Simulation, System

__all__ = [
    "Cosh",
    "Diode",
    "Dissipation",
    "KalmanEstimate",
    "Linear",
    "LogCosh",
    "Modulation",
    "Netlist",
    "ParticleEstimate",
    "Quadratic",
    "Quartic",
    "Simulation",
    "Storage",
    "System",
    "Transient",
    "duffing",
    "kalman_filter",
    "loudspeaker",
    "particle_filter",
    "rc",
    "read_netlist",
    "rlc",
]
