"""The POD observer on a rod: the temperature all along it, from two thermometers."""

import numpy as np
from scipy.signal import lsim

from embouchure.observers import PodObserver, l2_gain, pod

POINTS, RATE = 60, 200
x = np.linspace(0, 1, POINTS + 2)[1:-1]
second_difference = np.eye(POINTS, k=1) - 2 * np.eye(POINTS) + np.eye(POINTS, k=-1)
conduction = 0.05 * second_difference / x[0] ** 2
heaters = np.exp(-(((x[:, None] - [0.25, 0.7]) / 0.1) ** 2))  # their power is unknown
thermometers = np.eye(POINTS)[[12, 45]]


def temperatures(seed: int) -> np.ndarray:
    power = np.random.default_rng(seed).normal(size=(80, 2)).repeat(RATE // 2, axis=0)
    rod = (conduction, heaters, np.eye(POINTS), np.zeros((POINTS, 2)))
    return lsim(rod, power, np.arange(len(power)) / RATE)[1]


basis = pod(temperatures(seed=0), inner_product=x[0], tolerance=1e-5)
model = basis.galerkin(conduction, heaters, thermometers)
gain = l2_gain(model.a, model.b, model.c, sensor_noise=0.01)

truth = temperatures(seed=1)
found = PodObserver(model, gain, RATE).process(truth @ thermometers.T).field()
print(f"{len(basis)} modes, γ = {gain.gamma:.3f}")
print(f"Error over the whole rod: {(found - truth).std() / truth.std():.1%}")
