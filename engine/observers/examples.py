"""The papers' systems for the sliding-mode observer and the multi-observers."""

import numpy as np

from embouchure.observers.multi_observer import PlanarSystem
from embouchure.observers.sliding_mode import Structure

# The unknown force of each example, as (amplitude in N, rad/s).
RACK_FORCE = ((1.0, 148.0), (1.0, 298.0), (1.0, 580.0))
OSCILLATOR_FORCE = ((2.5, 6.2), (2.0, 17.0))


def instrument_rack(mass: float = 1, damping: float = 1, stiffness: float = 1) -> Structure:
    """Example 1: three masses, of which the first is measured. The arguments scale its matrices."""
    return Structure(
        mass * np.diag([5, 1, 0.5]),
        damping * np.array([[60, -10, 0], [-10, 20, -10], [0, -10, 10]]),
        stiffness * 1e5 * np.array([[2.66, -1.06, 0], [-1.06, 2.02, -0.96], [0, -0.96, 0.96]]),
        [1, 0, 0],
        force_bound=3,
    )


def coupled_oscillator(mass: float = 1, damping: float = 1, stiffness: float = 1) -> Structure:
    """Example 2: two masses and a cubic spring, with the second mass measured."""
    return Structure(
        mass * np.eye(2),
        damping * np.array([[10, -5], [-5, 5]]),
        stiffness * np.array([[200, -100], [-100, 100]]),
        [0, 1],
        nonlinearity=lambda x, _: [1000 * (x[0] / 0.33) ** 3, 0],
        lipschitz=8,
        force_bound=4.5,
    )


def circle(a: float = 2.0) -> PlanarSystem:
    """x1′ = a x2 − (x1² + x2² − a²), x2′ = −a x1, which is singular wherever x2 = a/2."""
    return PlanarSystem(
        np.array([[a * a, a, -1], [0, 0, 0], [-1, 0, 0]]),
        lambda x1, _: -a * x1,
        inverse=lambda z1, z2, z3: (a * a + 2 * z2 + z3 / z1) / (2 * a),
    )
