"""No observer gives a wrong answer without a word, and each coasts through missing samples."""

import numpy as np
import pytest

import embouchure as em
from embouchure.observers import (
    MultiObserver,
    PlanarSystem,
    PodObserver,
    SlidingModeObserver,
    Structure,
    examples,
    l2_gain,
    pod,
)
from support.measures import nrmse


def test_a_mirror_root_is_ambiguous():
    mirrored = PlanarSystem([[1, 0, -1]], lambda a, b: a * b)
    outputs, _ = mirrored.simulate((0, -1.5), 5, 2000)
    assert MultiObserver(mirrored, 2000).process(outputs[:, 0]).ambiguous[1000:].mean() > 0.9


def test_the_multi_observer_coasts_and_says_when_nothing_fits():
    outputs, x2 = examples.circle().simulate((0, 2), 4, 2000)
    outputs[3000:3600] = np.nan
    assert (
        nrmse(
            MultiObserver(examples.circle(), 2000).process(outputs[:, 0]).estimate[2000:], x2[2000:]
        )
        < 0.05
    )
    with pytest.warns(em.EmbouchureWarning, match="No real x2"):
        MultiObserver(examples.circle(), 2000).process(np.linspace(5, 30, 2000))


def test_a_spring_pushed_past_its_hump_is_refused():
    softening = Structure([[1]], [[0.1]], [[1]], [1], nonlinearity=lambda x, _: -(x**3))
    with pytest.raises(em.InputError, match="without bound"):
        softening.simulate(np.ones(3000), 100)


def test_lost_sliding_is_flagged():
    mass, time = Structure([[1]], [[2]], [[400]], [1]), np.arange(6000) / 2000
    velocity = mass.simulate(
        np.where((time > 1) & (time < 1.2), 9, np.sin(9 * time)), 2000
    ).velocities
    velocity[5000:5010] = np.nan
    sliding = SlidingModeObserver(mass, 2000, switching_gain=3).process(velocity).sliding
    assert sliding[10:2000].all() and sliding[5500:].all()
    assert sliding[2010:2200].mean() < 0.1 and not sliding[5000:5010].any()


def test_the_field_observer_coasts_and_says_when_it_misses():
    model = pod(np.eye(2)).galerkin([[0, 5], [-5, 0]], [[0], [1]], [[1, 0]])
    gain, time = l2_gain(model.a, model.b, model.c, sensor_noise=0.1), np.arange(5000) / 500
    measured = np.ma.masked_where((time > 6) & (time < 8), np.sin(5 * time))
    found = PodObserver(model, gain, 500).process(measured).field()
    assert abs(found[2500:, 1] - np.cos(5 * time[2500:])).max() < 0.01
    with pytest.warns(em.EmbouchureWarning, match="misses the measurement"):
        PodObserver(model, gain, 500).process(np.sin(200 * time))


@pytest.mark.parametrize("rational", [False, True])
def test_the_field_observer_coasts_under_a_known_input(rational):
    basis, time = pod(np.eye(1)), np.arange(1000) / 100
    model, control = basis.galerkin([[-1]], [[1]], [[1]]), basis.delayed([1], 0.1)
    gain = l2_gain(model.a, model.b, model.c, sensor_noise=0.01)
    truth = (np.exp(3j * (time - 0.1)) / (1 + 3j)).real  # x′ = −x + cos 3(t − 0.1)
    observer = PodObserver(model, gain, 100, control.rational(4, 10) if rational else control)
    found = observer.process(np.where(time < 5, truth, np.nan), np.cos(3 * time)).field()
    assert nrmse(found[500:, 0], truth[500:]) < 0.01


def test_snapshots_in_columns_are_named_as_the_fault():
    basis = pod(np.random.default_rng(0).normal(size=(5, 40)))
    with pytest.raises(em.InputError, match="a row for each snapshot"):
        basis.galerkin(-np.eye(5), np.ones(5), np.ones(5))


def test_masses_may_be_a_list():
    assert np.array_equal(Structure([8, 2], np.eye(2), np.eye(2), [1, 0]).mass, np.diag([8, 2]))
