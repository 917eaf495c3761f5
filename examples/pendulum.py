"""A pendulum that swings widely, with nonlinear drag: simulated, observed and fitted."""

import numpy as np

import embouchure as em
from embouchure import phs

RATE, WEIGHT = 200, 3.0  # Hz, and m g l in N·m


def pendulum(inertia: float, drag: float) -> phs.System:
    """The port takes a torque, and gives the angular velocity."""
    return phs.System(
        storages={
            "momentum": phs.Quadratic(1 / inertia),
            "angle": phs.Storage(lambda x: WEIGHT * (1 - np.cos(x))),
        },
        dissipations=[phs.Dissipation(lambda w: drag * w * (1 + 0.2 * w * w))],
        interconnection=[[0, -1, -1, 1], [1, 0, 0, 0], [1, 0, 0, 0], [-1, 0, 0, 0]],
    )


time = np.arange(20 * RATE) / RATE
torque = 1.5 * np.sin(2.4 * time) + 0.5 * np.sin(5.1 * time)
truth = pendulum(0.32, 0.16).simulate(torque, RATE, input_noise=0.02)
speed = truth.outputs[:, 0] + np.random.default_rng(1).normal(0, 0.02, len(time))
print(f"It swings to {np.degrees(abs(truth.states[:, 1]).max()):.0f}°")

fitted = em.fit(em.Record(torque, speed, RATE), pendulum, start={"inertia": 0.4, "drag": 0.2})
for name, found in fitted.parameters.items():
    print(f"{name} = {found.value:.4f} ± {found.stderr:.4f}")

seen = phs.kalman_filter(fitted.system, torque, speed, RATE, sensor_noise=0.02, input_noise=0.02)
error = (seen.smoothed[:, 1] - truth.states[:, 1]).std() / truth.states[:, 1].std()
print(f"Error of the angle, which was never measured: {error:.2%}")
