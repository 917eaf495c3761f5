"""The sliding-mode observer on a building: all its floors and the wind, from a sensor on the roof."""

import numpy as np

from embouchure.observers import SlidingModeObserver, Structure

RATE = 500
storeys = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)
storeys[3, 3] = 1
building = Structure(
    mass=2e4 * np.eye(4),
    damping=4e5 * storeys,
    stiffness=3e7 * storeys,
    sensors=[0, 0, 0, 1],
    force_bound=3e4,
)

time = np.arange(10 * RATE) / RATE
wind = 2e4 * np.sin(5 * time) + 1e4 * np.sin(13 * time)
truth = building.simulate(wind, RATE)

observer = SlidingModeObserver(building, RATE, switching_gain=5e4, boundary_layer=1e-5)
blocks = [observer.process(block) for block in np.split(truth.velocities[:, 3], 10)]

last, true_velocity = blocks[-1], truth.velocities[-RATE:, 0]
miss = (last.velocities[:, 0] - true_velocity).std() / true_velocity.std()
print(f"Error in the first floor's velocity: {miss:.2%}")
print(f"Error in the wind: {(last.forces[:, 0] - wind[-RATE:]).std() / wind.std():.2%}")
