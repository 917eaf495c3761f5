"""An extended Kalman filter and smoother, for any system."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays, limits
from embouchure.arrays import Array
from embouchure.dsp.state_space import check_observable
from embouchure.errors import EmbouchureError, InputError, warn
from embouchure.kernels.phs.kalman_filter import kalman
from embouchure.phs.system import System, check_rate

MISFIT = (
    "The estimate cannot be trusted; check the system, the rate, the signs and the noises. If it does "
    "not start at rest, give start or start_spread."
)


@dataclass(frozen=True)
class KalmanEstimate:
    """A row per step, of the states after it.

    Attributes
    ----------
    filtered, std
        From the outputs so far, and its standard deviation.
    smoothed
        From the whole record.
    """

    filtered: Array
    smoothed: Array
    std: Array
    log_likelihood: float


@dataclass(frozen=True)
class Pass:
    """One run over a record. `filtered` and `smoothed` begin with the start."""

    filtered: Array
    smoothed: Array
    std: Array
    errors: Array  # NaN where the output is missing
    variances: Array
    slopes: Array

    @property
    def surprise(self) -> Array:
        """Each squared innovation over its variance, which should be about 1."""
        return np.asarray((self.errors**2 / self.variances)[~np.isnan(self.errors)])

    @property
    def log_likelihood(self) -> float:
        if not np.isfinite(self.filtered[-1]).all():
            return -np.inf
        spread = np.log(2 * np.pi * self.variances[~np.isnan(self.errors)]).sum()
        return float(-0.5 * (self.surprise.sum() + spread))


def follow(
    system: System,
    inputs: Array,
    outputs: Array,
    rate: float,
    noises: tuple[ArrayLike, ArrayLike],
    start: ArrayLike,
    spread: ArrayLike,
    smooth: bool,
) -> Pass:
    """`noises` are the sensor's and the input's."""
    kernel = system.kernel()
    kernel.prepare(rate)
    return Pass(*kalman(kernel, start, spread, inputs, outputs, *noises, smooth))


def kalman_filter(
    system: System,
    inputs: ArrayLike,
    outputs: ArrayLike,
    rate: float,
    *,
    sensor_noise: ArrayLike,
    input_noise: ArrayLike = 0.0,
    start: ArrayLike | None = None,
    start_spread: ArrayLike | None = None,
) -> KalmanEstimate:
    """Estimate the states from noisy outputs. Outputs that are masked or NaN are missing.

    The arrays are those of `System.simulate`. The noises are standard deviations, one for all ports
    or one for each. `start_spread` is that of the first state. By default the start is taken as
    known, unless the outputs show that it is wrong.
    """
    given = arrays.samples("The inputs", inputs, system.ports)
    measured = arrays.measurements("The outputs", outputs, system.ports)
    if len(given) != len(measured) or not len(given):
        raise InputError(f"There are {len(given)} inputs and {len(measured)} outputs.")
    count = len(system.storages)
    limits.check_memory(
        "The smoother", 8 * len(given) * (count + system.ports + 1) ** 2 * 2, "Filter it in parts."
    )
    noises = (
        _spreads("sensor_noise", sensor_noise, system.ports),
        _spreads("input_noise", input_noise, system.ports),
    )
    if not noises[0].all():
        raise InputError("sensor_noise must be positive.")
    first, rate = system.first_state(start), arrays.positive("The rate", rate)
    spread = _spreads("start_spread", 0 if start_spread is None else start_spread, count)
    found = follow(system, given, measured, rate, noises, first, spread, True)
    early = found.surprise[:200]
    if start_spread is None and len(early) and max(early.mean(), early[:10].mean() / 3) > 2:
        spread = np.sqrt(np.mean(found.filtered**2, axis=0))
        doubting = follow(system, given, measured, rate, noises, first, spread, True)
        # Slopes that are taken nearer the truth keep a nonlinear system on its branch.
        nearer = follow(system, given, measured, rate, noises, doubting.smoothed[0], spread, True)
        found = max((found, doubting, nearer), key=lambda each: each.log_likelihood)
        if found.surprise[:200].mean() > 2:
            # A far start can lie on another branch, so try states that the system has been in.
            visited = found.filtered[:: 1 + len(given) // 16]
            places = [p for p in (*visited, *-visited) if np.isfinite(p).all()]
            part = (system, given[:400], measured[:400], rate, noises)
            best = max(places, key=lambda p: follow(*part, p, spread, False).log_likelihood)
            best = follow(*part, best, spread, True).smoothed[0]
            far = follow(system, given, measured, rate, noises, best, spread, True)
            found = max((found, far), key=lambda each: each.log_likelihood)
    if not np.isfinite(found.smoothed).all():
        raise EmbouchureError("The filter diverged; check the system, the rate and the noises.")
    if not (noises[1].any() or spread.any()):
        warn(
            "With no input_noise or start_spread the model is taken for certain, so the measurements "
            "have no effect, and this is only a simulation."
        )
    _check(found, count, rate)
    return KalmanEstimate(found.filtered[1:], found.smoothed[1:], found.std, found.log_likelihood)


def _spreads(name: str, value: ArrayLike, count: int) -> Array:
    sizes = arrays.matrix(name, value, 1, count if np.ndim(value) else 1)[0]
    if (sizes < 0).any():
        raise InputError(f"{name} is negative; it is a standard deviation.")
    return np.asarray(sizes)


def _check(found: Pass, count: int, rate: float) -> None:
    surprise = found.surprise
    if not len(surprise):
        warn("Every output is missing, so this is only a simulation.")
    elif surprise.mean() > 3 + 10 / len(surprise) or surprise.max() > 100:
        warn(
            f"The innovations are {np.sqrt(surprise.mean()):.2g} times their predicted size, and at "
            f"worst {np.sqrt(surprise.max()):.3g} times. {MISFIT}"
        )
    faults = []
    places = found.slopes[len(found.slopes) // 7 :: len(found.slopes) // 3 + 1]
    check_rate(places[-1, :count, :count], rate)
    for slopes in places:
        try:
            check_observable(
                (slopes[:count, :count] - np.eye(count)) * rate,
                slopes[count:, :count],
                "The system",
            )
            return
        except InputError as error:
            faults.append(str(error))
    warn(f"{faults[0]} That part of the state is simulated from the start, and never corrected.")
