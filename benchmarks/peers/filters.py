"""Prints the nanoseconds a sample of filterpy's EKF and of `particles`, on a loudspeaker.

It runs in an environment of its own, because `particles` needs a numpy older than ours. Both take
a plain Euler step, which is less work than ours do.
"""

import json
import time

import numpy as np
import particles
from filterpy.kalman import ExtendedKalmanFilter
from particles import distributions, state_space_models

STEP = 1 / 48000
# Current, position and velocity.
TRANSITION = np.eye(3) + STEP * np.array([[-10895, 0, -13352], [0, 0, 1], [470, -79866, -142]])
CURRENT = 0.01 * np.random.default_rng(0).normal(size=3000)


def kalman() -> float:
    ekf, sensor = ExtendedKalmanFilter(3, 1), np.eye(1, 3)
    ekf.F = TRANSITION
    started = time.perf_counter_ns()
    for measured in CURRENT:
        ekf.predict()
        ekf.update(measured, lambda _: sensor, sensor.dot)
    return (time.perf_counter_ns() - started) / len(CURRENT)


class Cone(state_space_models.StateSpaceModel):
    def PX0(self) -> distributions.ProbDist:
        return distributions.MvNormal(np.zeros(3), 1e-3)

    def PX(self, _: int, before: np.ndarray) -> distributions.ProbDist:
        return distributions.MvNormal(before @ TRANSITION.T, np.array([1e-3, 1e-9, 1e-4]))

    def PY(self, _: int, __: np.ndarray, state: np.ndarray) -> distributions.ProbDist:
        return distributions.Normal(state[:, 0], 0.01)


def bootstrap() -> float:
    model = state_space_models.Bootstrap(Cone(), CURRENT)
    started = time.perf_counter_ns()
    particles.SMC(model, N=1024).run()
    return (time.perf_counter_ns() - started) / len(CURRENT)


# The first run of `particles` compiles its resampler.
print(json.dumps({f.__name__: min(f() for _ in range(3)) for f in (kalman, bootstrap)}))
