"""Both particle filters, against Kalman's filter and the Rauch-Tung-Striebel smoother."""

import numpy as np
import pytest

from embouchure import phs
from embouchure.fitting.models import as_driver, predictor
from embouchure.kernels.fitting.guided_filter import guided

RATE, STEPS = 10_000, 150


def exact(a, b, c, noise, sensor, inputs, outputs, spread):
    """For x' = a x + b (u + noise) and y = c x' + sensor noise."""
    mean, cover, path = np.zeros(len(a)), np.diag(spread**2), []
    likelihood = 0
    for u, y in zip(inputs, outputs, strict=True):
        ahead, wide = a @ mean + b * u, a @ cover @ a.T + noise**2 * np.outer(b, b)
        variance = c @ wide @ c + sensor**2
        likelihood -= 0.5 * ((y - c @ ahead) ** 2 / variance + np.log(2 * np.pi * variance))
        gain = wide @ c / variance
        mean, cover = ahead + gain * (y - c @ ahead), wide - np.outer(gain, gain) * variance
        path.append((mean, cover, ahead, wide))
    smoothed = [mean]
    for (mean, cover, *_), (*_, ahead, wide) in zip(path[-2::-1], path[::-1], strict=False):
        smoothed.append(mean + cover @ a.T @ np.linalg.solve(wide, smoothed[-1] - ahead))
    spreads = np.sqrt([cover.diagonal() for _, cover, *_ in path])
    return np.array([step[0] for step in path]), np.array(smoothed[::-1]), spreads, likelihood


def agree(filtered, smoothed, likelihood, reference):
    true_filtered, true_smoothed, spreads, true_likelihood = reference

    def distance(found, true):
        return np.sqrt(np.mean(((found - true) / spreads) ** 2))

    assert distance(filtered, true_filtered) < 0.05
    assert distance(smoothed, true_smoothed) < 0.1
    assert distance(true_filtered, true_smoothed) > 0.25
    assert likelihood == pytest.approx(true_likelihood, abs=0.6)


def linear_rlc():
    slopes = np.array([[0, 1], [-1 / (0.02 * 5e-6), -20 / 0.02]]) / (2 * RATE)
    inverse = np.linalg.inv(np.eye(2) - slopes)
    return inverse @ (np.eye(2) + slopes), inverse @ [0, 1 / 0.02] / RATE


def measured(a, b, rng):
    inputs, state, states = np.sin(np.arange(STEPS) / 4), np.zeros(2), []
    for u in inputs:
        states.append(state := a @ state + b * (u + 0.3 * rng.normal()))
    return inputs, np.array(states)


def test_the_bootstrap_filter():
    (a, b), rng = linear_rlc(), np.random.default_rng(0)
    inputs, states = measured(a, b, rng)
    # The port's current is the charge's change over a step, so the reference keeps the last charge.
    wider = np.block([[a, np.zeros((2, 1))], [1, 0, 0]])
    outputs = RATE * np.diff(states[:, 0], prepend=0) + 3e-3 * rng.normal(size=STEPS)
    spread = np.array([1e-7, 1e-3, 1e-7])
    *found, likelihood = exact(
        wider, np.append(b, 0), RATE * np.array([1, 0, -1]), 0.3, 3e-3, inputs, outputs, spread
    )
    ours = phs.particle_filter(
        phs.rlc(charge_scale=1),
        inputs,
        outputs,
        RATE,
        sensor_noise=3e-3,
        input_noise=0.3,
        start_spread=[2e-5, 1e-7],
        particles=8000,
        lag=12,
    )
    in_order = [x[:, ::-1] / [1, 0.02] for x in (ours.filtered, ours.smoothed)]
    agree(*in_order, ours.log_likelihood, ([x[:, :2] for x in found] + [likelihood]))


def test_the_guided_filter():
    (a, b), rng = linear_rlc(), np.random.default_rng(1)
    inputs, states = measured(a, b, rng)
    outputs, spread = states[:, 1] + 3e-3 * rng.normal(size=STEPS), np.array([1e-7, 1e-3])
    values = {"resistance": 20, "inductance": 0.02, "capacitance": 5e-6, "charge_scale": 1}
    kernel = predictor(
        "rlc", as_driver("rlc", values, 0) | {"force_noise": 0.3, "sensor_noise": 3e-3}, RATE
    )
    starts = rng.normal(size=(8000, 3)) * np.append(spread, 0)
    filtered, smoothed, pairs, likelihood, _ = guided(
        kernel, starts, inputs, np.append(0, outputs), 1, 12, 200, 0
    )
    reference = exact(a, b, np.array([0, 1]), 0.3, 3e-3, inputs, outputs, spread)
    agree(filtered[1:, :2], smoothed[1:, :2], likelihood, reference)
    assert np.sqrt(np.mean(((pairs[:, :, 1, :2].mean(0) - reference[1]) / reference[2]) ** 2)) < 0.2
    assert np.allclose(np.diff(pairs[..., 0])[..., 0] * RATE, pairs[..., 1].mean(-1), atol=1e-12)
