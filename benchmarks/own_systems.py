"""A user's own system: the Kalman filter beside filterpy's, on the same pendulum and data."""

import time
from collections.abc import Callable

import numpy as np
from common import report
from filterpy.kalman import ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter

from embouchure import phs
from embouchure.arrays import Array

RATE, INERTIA, WEIGHT, DRAG, NOISE = 200, 0.32, 3.0, 0.16, 0.02
PENDULUM = phs.System(
    {
        "momentum": phs.Quadratic(1 / INERTIA),
        "angle": phs.Storage(lambda x: WEIGHT * (1 - np.cos(x))),
    },
    [phs.Dissipation(lambda w: DRAG * w * (1 + 0.2 * w * w))],
    [[0, -1, -1, 1], [1, 0, 0, 0], [1, 0, 0, 0], [-1, 0, 0, 0]],
)
TORQUE = 1.8 * np.sin(2.4 * np.arange(20000) / RATE)
SPEED = PENDULUM.simulate(TORQUE, RATE, input_noise=NOISE).outputs[:, 0]
SPEED += np.random.default_rng(1).normal(0, NOISE, len(SPEED))
SENSOR, PROCESS = np.array([[1 / INERTIA, 0]]), np.diag([(NOISE / RATE) ** 2, 1e-16])


def step(state: Array, period: float, torque: float) -> Array:
    """The explicit midpoint rule, which is less work than our step."""

    def rates(state: Array) -> Array:
        speed = state[0] / INERTIA
        return np.array(
            [torque - WEIGHT * np.sin(state[1]) - DRAG * speed * (1 + 0.2 * speed**2), speed]
        )

    return state + period * rates(state + period / 2 * rates(state))


def ours() -> int:
    phs.kalman_filter(PENDULUM, TORQUE, SPEED, RATE, sensor_noise=NOISE, input_noise=NOISE)
    return len(SPEED)


def extended() -> int:
    peer = ExtendedKalmanFilter(2, 1)
    peer.x, peer.P, peer.Q, peer.R = np.zeros(2), PROCESS, PROCESS, NOISE**2 * np.eye(1)
    peer.predict_x = lambda torque: setattr(peer, "x", step(peer.x, 1 / RATE, torque))
    for torque, speed in zip(TORQUE[:1000], SPEED, strict=False):
        damping = DRAG * (1 + 0.6 * (peer.x[0] / INERTIA) ** 2) / INERTIA
        peer.F = (
            np.eye(2) + np.array([[-damping, -WEIGHT * np.cos(peer.x[1])], [1 / INERTIA, 0]]) / RATE
        )
        peer.predict(torque)
        peer.update(speed, lambda _: SENSOR, SENSOR.dot)
    return 1000


def unscented() -> int:
    peer = UnscentedKalmanFilter(
        2, 1, 1 / RATE, SENSOR.dot, step, MerweScaledSigmaPoints(2, 0.1, 2, 1)
    )
    peer.P, peer.Q, peer.R = PROCESS, PROCESS, NOISE**2 * np.eye(1)
    for torque, speed in zip(TORQUE[:300], SPEED, strict=False):
        peer.predict(torque=torque)
        peer.update(speed)
    return 300


def cost(run: Callable[[], int]) -> float:
    started = time.perf_counter_ns()
    steps = run()
    return (time.perf_counter_ns() - started) / steps


if __name__ == "__main__":
    own, ekf, ukf = np.median(
        [[cost(run) for run in (ours, extended, unscented)] for _ in range(7)], axis=0
    )
    report("Our filter and smoother", own, "ns a step")
    report("filterpy's extended filter, with no smoother", ekf / own, "times as long", least=100)
    report("filterpy's unscented filter", ukf / own, "times as long", least=100)
