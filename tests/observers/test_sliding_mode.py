import numpy as np
import pytest
from scipy.integrate import solve_ivp

import embouchure as em
from embouchure.observers import SlidingModeObserver, Structure, examples
from support.measures import nrmse


def integrated(plant, force, seconds, rate, spring=lambda x: 0):
    """Velocities by scipy."""
    n, time = len(plant.mass), np.arange(round(seconds * rate)) / rate

    def slopes(t, z):
        load = force(t) - plant.damping @ z[n:] - plant.stiffness @ z[:n] - spring(z[:n])
        return np.append(z[n:], load / plant.mass.diagonal())

    return time, solve_ivp(
        slopes, (0, seconds), np.zeros(2 * n), "DOP853", time, rtol=1e-8, atol=1e-12
    ).y[n:].T


def shaking(t):
    return np.sin(148 * t) + np.sin(298 * t) + np.sin(580 * t)


def test_the_papers_examples_meet_their_marks():
    found = {(r.case, r.metric): r.value for r in em.reproduce("sliding-mode")}
    for case, metric, mark in (
        ("Example 1", "settling_s", 0.25),
        ("Example 1, glitch", "peak_error", 0.03),
        ("Example 1, model errors and noise", "worst_hidden_nrmse", 0.25),
        ("Example 2, from rest", "hidden_nrmse", 0.003),
        ("Example 2, late start, bleed", "hidden_nrmse", 0.01),
        ("Example 2, model errors and noise, at worst", "hidden_nrmse", 0.1),
    ):
        assert found[case, metric] <= mark, case
    assert found["Example 1, no switching", "hidden_nrmse"] > 0.9


@pytest.mark.parametrize("rate", [48000, 1000])
def test_example_1_on_scipys_plant_without_chatter(rate):
    plant = examples.instrument_rack()
    time, v = integrated(plant, lambda t: [shaking(t), 0, 0], 1.5, rate)
    found = SlidingModeObserver(plant, rate, switching_gain=10).process(v[rate // 5 :, 0])
    for hidden in (1, 2):
        assert nrmse(found.velocities[-rate // 2 :, hidden], v[-rate // 2 :, hidden]) <= 0.015
    force = shaking(time[-rate // 2 :] - 0.5 / rate)
    assert nrmse(found.forces[-rate // 2 :, 0], force) < 0.2
    assert abs(np.diff(found.forces[-rate // 2 :, 0], 2)).max() < 1.2 * abs(np.diff(force, 2)).max()


def test_example_2_on_scipys_plant_names_the_assumption_that_fails():
    plant = examples.coupled_oscillator()

    def force(t):
        return [0, 2.5 * np.sin(6.2 * t) + 2 * np.sin(17 * t)]

    _, v = integrated(plant, force, 10, 4000, lambda x: [1000 * (x[0] / 0.33) ** 3, 0])
    with pytest.warns(em.EmbouchureWarning, match="Assumption 6"):
        observer = SlidingModeObserver(plant, 4000, switching_gain=5)
    assert nrmse(observer.process(v[:, 1]).velocities[:, 0], v[:, 0]) <= 0.003
    assert [text[:12] for text in plant.failed_assumptions(16, 1)] == ["Assumption 4"]
    assert not plant.failed_assumptions(16, 5)


def test_two_sensors_two_forces_and_a_known_input_in_blocks():
    one = examples.instrument_rack()
    plant = Structure(
        one.mass, one.damping, one.stiffness, np.diag([1, 0, 1]), control=[0, 1, 0], force_bound=4
    )
    time, v = integrated(
        plant, lambda t: [shaking(t), 5 * np.cos(90 * t), np.sin(210 * t)], 1.2, 8000
    )
    observer = SlidingModeObserver(plant, 8000, switching_gain=20, boundary_layer=2e-4)
    measured, known = v[800:, ::2], 5 * np.cos(90 * time[800:])
    found = observer.process(measured, known)
    assert nrmse(found.velocities[-3000:, 1], v[-3000:, 1]) <= 0.015
    assert np.corrcoef(found.forces[-3000:, 1], np.sin(210 * time[-3000:]))[0, 1] > 0.99
    assert np.linalg.norm(found.forces - (measured - found.velocities[:, ::2]), axis=1)[
        1:
    ].max() == pytest.approx(20)
    observer.reset()
    parts = [
        observer.process(measured[k : k + 777], known[k : k + 777])
        for k in range(0, len(known), 777)
    ]
    assert np.array_equal(np.vstack([part.positions for part in parts]), found.positions)


SPRINGS = [[2, -1, 0], [-1, 2, -1], [0, -1, 2]]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mass": np.diag([1, 0, 1])}, "mass matrix is not.*positive definite"),
        ({"damping": np.eye(2)}, r"damping matrix has the shape \(2, 2\); it must be 3 × 3"),
        ({"sensors": [0, 1, 0]}, "unobservable.*1.41"),
        ({"sensors": [0, 0, 0]}, "not zero"),
        ({"nonlinearity": lambda x, v: [x[0] if x[0] > 0 else 0] * 3}, "cannot be compiled"),
        ({"nonlinearity": lambda x, v: [x[0]]}, "returns 1 forces"),
    ],
)
def test_a_structure_that_cannot_work_says_why(changes, cause):
    values = {
        "mass": np.eye(3),
        "damping": 0.01 * np.eye(3),
        "stiffness": SPRINGS,
        "sensors": [1, 0, 0],
    }
    with pytest.raises(em.InputError, match=cause):
        SlidingModeObserver(Structure(**values | changes), 100, switching_gain=1)


def test_unmatched_forces_and_missing_damping_are_named():
    plant = Structure(
        np.eye(3),
        np.zeros((3, 3)),
        SPRINGS,
        [1, 0, 0],
        disturbance=[0, 0, 1],
        nonlinearity=lambda x, v: np.tanh(v),
    )
    assert [text[:12] for text in plant.failed_assumptions(1, 1)] == [
        f"Assumption {n}" for n in (2, 3, 5)
    ]


def test_a_structure_that_floats_freely():
    link = np.array([[1, -1], [-1, 1]])
    train = Structure(np.eye(2), 5 * link, 100 * link, [0, 1])
    truth = train.simulate(2 * np.cos(6 * np.arange(6000) / 1000), 1000).velocities[1000:]
    found = SlidingModeObserver(train, 1000, switching_gain=5).process(truth[:, 1])
    assert abs(found.velocities - truth)[3000:].max() < 0.01 * truth.std()
