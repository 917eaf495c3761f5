"""The paper's particle filter, for any system."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays, limits
from embouchure.arrays import Array
from embouchure.errors import EmbouchureError, InputError, warn
from embouchure.kernels.phs.particle_filter import bootstrap
from embouchure.phs.kalman import MISFIT
from embouchure.phs.system import System


@dataclass(frozen=True)
class ParticleEstimate:
    """The mean state after each step: from the outputs so far, and from `lag` or more to come."""

    filtered: Array
    smoothed: Array
    log_likelihood: float


def particle_filter(
    system: System,
    inputs: ArrayLike,
    outputs: ArrayLike,
    rate: float,
    *,
    sensor_noise: float,
    input_noise: float = 0.0,
    structure_noise: float = 0.0,
    start: ArrayLike | None = None,
    start_spread: ArrayLike = 0.0,
    particles: int = 1000,
    lag: int = 20,
    seed: int = 0,
) -> ParticleEstimate:
    """Estimate the states from noisy outputs, by a bootstrap filter and a fixed-lag smoother.

    The arrays and the noises are those of `System.simulate`. `sensor_noise` is the standard
    deviation on the outputs, and `start_spread` that of the first state. Outputs that are masked or
    NaN are missing.
    """
    given = arrays.samples("The inputs", inputs, system.ports)
    measured = arrays.measurements("The outputs", outputs, system.ports)
    if len(given) != len(measured):
        raise InputError(f"There are {len(given)} inputs and {len(measured)} outputs.")
    particles = arrays.whole("The number of particles", particles, 2, limits.MOST_PARTICLES)
    lag, seed = arrays.whole("The lag", lag, 1, 1000), arrays.whole("The seed", seed, 0, 2**52)
    count = len(system.storages)
    centre = system.first_state(start)
    scatter = np.random.default_rng(seed).normal(size=(particles, count))
    kernel = system.kernel()
    kernel.set("input_noise", arrays.positive("input_noise", input_noise, or_zero=True))
    kernel.set("structure_noise", arrays.positive("structure_noise", structure_noise, or_zero=True))
    kernel.set("seed", seed + 1)  # not the noise of a simulation with the same seed
    kernel.prepare(arrays.positive("The rate", rate))
    spread = arrays.matrix("start_spread", start_spread, 1, count if np.ndim(start_spread) else 1)
    starts = centre + spread * scatter
    sensor = arrays.positive("sensor_noise", sensor_noise)
    filtered, smoothed, _, likelihood, collapses, nearest = bootstrap(
        kernel, starts, given, measured, sensor, lag, seed
    )
    if not np.isfinite(filtered).all():
        raise EmbouchureError("Every particle was lost; check the system, the rate and the noises.")
    if not (input_noise or structure_noise or spread.any()):
        warn(
            "With no input_noise, structure_noise or start_spread every particle is the same, so the "
            "measurements have no effect, and this is only a simulation. Give one of them."
        )
    elif collapses > 0.02 * len(given):
        warn(
            f"The cloud collapsed to one or two particles at {collapses / len(given):.0%} of the steps. "
            "Use more particles or a larger sensor_noise, or try kalman_filter."
        )
    elif len(given) and np.minimum(nearest, 1e3).mean() > 4 * system.ports:
        warn(f"No particle comes near the measurements. {MISFIT}")
    return ParticleEstimate(filtered[1:], smoothed[1:], likelihood)
