import numpy as np
import pytest
from scipy.integrate import solve_ivp

import embouchure as em
from embouchure.observers import MultiObserver, PlanarSystem, examples

TIME = np.arange(12000) / 1000


def test_the_papers_example_meets_its_marks():
    found = {(r.case, r.metric): r.value for r in em.reproduce("multi-observer")}
    for case, selector, sup, rms in (
        ("Exact derivatives, ε = 0.001", "paper", 0.025, 0.002),
        ("Differentiator, ε = 0.001", "fused", 0.04, 0.005),
        ("0.2% noise, ε = 0.1", "fused", 0.1, 0.02),
        ("50% noise, filtered, ε = 0.1", "fused", 0.3, 0.06),
    ):
        assert found[case, f"{selector}_sup_error"] <= sup, case
        assert found[case, f"{selector}_rms_error"] <= rms, case
    assert (
        found["0.2% noise, ε = 0.1", "inverse_rms_error"]
        >= 50 * found["0.2% noise, ε = 0.1", "fused_rms_error"]
    )


def test_against_the_closed_form_in_blocks():
    y, truth = 2 * np.sin(2 * TIME), 2 * np.cos(2 * TIME)
    z, simulated = examples.circle().simulate([0, 2], 12, 1000)
    assert np.allclose([*z.T, simulated], [y, 2 * truth, -4 * y, truth], atol=1e-8)
    observer = MultiObserver(examples.circle(), 1000)
    whole = observer.process(y)
    assert abs(whole.estimate - truth)[2000:].max() < 0.01
    assert np.allclose(whole.roots.sum(axis=1), 2, atol=1e-3)  # Vieta
    observer.reset()
    assert np.array_equal(
        np.hstack([observer.process(part).estimate for part in np.array_split(y, 7)]),
        whole.estimate,
    )
    paper = MultiObserver(examples.circle(), 1000, pole=None, selector="paper").process(z)
    assert paper.ambiguous[0]
    assert not paper.ambiguous[abs(y) > 0.1].any()


@pytest.mark.parametrize(
    ("numerator", "denominator", "f1"),
    [
        ([[0, -1, 0, 1]], [[1]], lambda a, b: b**3 - b),
        (
            [[0, 2, 1]],
            [[2, 0, 0], [0, 0, 0], [1, 0, 0]],
            lambda a, b: (2 * b + b * b) / (2 + a * a),
        ),
    ],
)
def test_a_cubic_and_a_rational_f1(numerator, denominator, f1):
    def f2(a, b):
        return -2 * np.sin(a) - np.tanh(a)

    y, truth = solve_ivp(
        lambda _, x: [f1(*x), f2(*x)], (0, 12), [0.1, 1.6], "DOP853", TIME, rtol=1e-11, atol=1e-12
    ).y
    system = PlanarSystem(numerator, f2, denominator=denominator, order=4)
    found = MultiObserver(system, 1000, pole=200).process(y)
    assert len(set(found.chosen[2000:])) > 1 or system.degree == 2
    assert abs(found.estimate - truth)[2000:].max() < 0.05


def test_a_drop_in_degree_is_flagged_and_survived():
    system = PlanarSystem([[0, 1, 0], [0, 0, 0.2]], lambda a, _: -a)
    z, truth = system.simulate([0, 1], 12, 1000)
    found = MultiObserver(system, 1000, pole=None).process(z)
    assert found.degenerate[abs(z[:, 0]) < 2e-3].all()
    assert not found.degenerate[abs(z[:, 0]) > 0.05].any()
    assert abs(found.estimate - truth)[2000:].max() < 0.01


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: PlanarSystem([[1], [2]], lambda a, b: a), "unobservable"),
        (
            lambda: MultiObserver(examples.circle(), 1000, weight=[[1, 2], [2, 1]]),
            "positive definite",
        ),
        (lambda: MultiObserver(examples.circle(), 1000, pole=None).process(TIME), "3 columns"),
        (lambda: MultiObserver(examples.circle(), 1000, epsilon=0), "epsilon"),
    ],
)
def test_what_is_wrong_is_named(make, cause):
    with pytest.raises(em.InputError, match=cause):
        make()


def test_a_slow_system_is_followed_as_well_as_a_quick_one():
    k = 1 / 3600
    reactor = PlanarSystem(
        [[0, 0], [0, k]], lambda a, b: -k * a * b / (1 + b + b * b), denominator=[[1, 1, 1]]
    )
    y, x2 = reactor.simulate([0.5, 3], 7 / k, 1000 * k)
    found = MultiObserver(reactor, 1000 * k, time_scale=1 / k, epsilon=1e-4).process(y[:, 0])
    assert abs(found.estimate - x2)[1500:].max() < 1e-3
