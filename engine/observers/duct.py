"""The thermoacoustic duct, and its reduced model."""

from functools import lru_cache

import numpy as np

from embouchure.arrays import Array
from embouchure.kernels.observers.duct import DUCT_CELLS, DUCT_SENSOR, Duct
from embouchure.observers.delays import DelayOperator
from embouchure.observers.pod import Basis, ReducedModel, pod

RATE = DUCT_CELLS  # steps in a unit of time
DAMPING = 0.3
NODES = np.linspace(0, 1, DUCT_CELLS + 1)
MIDDLE = [DUCT_CELLS // 2, len(NODES) + DUCT_CELLS // 2]  # where p and u at x = 0.5 are in a field
_TRAINING_SEED = 2**52 + 1  # beyond those that runs may have


def plant(seed: int) -> Duct:
    duct = Duct()
    duct.set("damping", DAMPING)
    duct.set("seed", seed)
    duct.prepare(RATE)
    return duct


@lru_cache(maxsize=1)
def _snapshots() -> Array:
    """One every 0.2 from t = 50 to 1,000."""
    return plant(_TRAINING_SEED).snapshots(5000, 20)[250:]


def basis(tolerance: float = 0.05, modes: int | None = None) -> Basis:
    weights = np.where((NODES == 0) | (NODES == 1), 0.5, 1) / DUCT_CELLS
    return pod(_snapshots(), np.tile(weights, 2), tolerance=tolerance, modes=modes)


def reduced(modes: Basis) -> tuple[ReducedModel, DelayOperator]:
    # With closed ends p is a sum of cosines and u of sines, which differentiate exactly.
    numbers = np.pi * np.arange(DUCT_CELLS + 1)
    cosines, sines = np.cos(np.outer(NODES, numbers)), np.sin(np.outer(NODES, numbers))
    slope_of_p = -(sines * numbers) @ np.linalg.inv(cosines)
    slope_of_u = (cosines * numbers) @ np.linalg.pinv(sines, 1e-9)
    loss, none = -DAMPING * np.eye(len(NODES)), np.zeros(len(NODES))
    model = modes.galerkin(
        np.block([[loss, -slope_of_u], [-slope_of_p, loss]]),
        np.concatenate([none, none + 1]),
        np.eye(2 * len(NODES))[DUCT_SENSOR],
    )
    shape, delays = np.sin(np.pi * NODES), np.sin(np.pi * NODES / 2)
    return model, modes.delayed(np.concatenate([shape, none]), np.concatenate([delays, none]))
