import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import embouchure as em
from embouchure import phs
from support.measures import nrmse

CLIPPER = phs.System(
    {"charge": phs.Quadratic(1 / 1e-7)},
    [phs.Linear(1e-3), phs.Diode(), phs.Diode()],
    [[0, 1, -1, 1, 0], [-1, 0, 0, 0, 1], [1, 0, 0, 0, 0], [-1, 0, 0, 0, 0], [0, -1, 0, 0, 0]],
)
SOFT = phs.System(
    {"momentum": phs.Quadratic(1e3), "position": phs.LogCosh(1e3, 1e-3)},
    [phs.Linear(0.1)],
    [[0, -1, -1, 1], [1, 0, 0, 0], [1, 0, 0, 0], [-1, 0, 0, 0]],
)
SYSTEMS = {
    "rc": (phs.rc(), 1),
    "rlc": (phs.rlc(), 2),
    "duffing": (phs.duffing(), 0.3),
    "loudspeaker": (phs.loudspeaker(eddy=[[2, 3e-4]], box_volume=0.02), 20),
    "clipper": (CLIPPER, 2),
    "soft spring": (SOFT, 1.5),
}


def drive(size, time):
    return size * np.sin(2 * np.pi * 60 * time)


def run(name, rate):
    system, size = SYSTEMS[name]
    return system.simulate(drive(size, (np.arange(rate // 25) + 0.5) / rate), rate)


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_balance_closes_and_the_step_is_of_second_order(name):
    coarse, fine, finest = (run(name, 24000 * factor) for factor in (1, 2, 16))
    assert max(coarse.imbalance, fine.imbalance) <= 1e-12
    errors = [
        abs(r.states[k - 1 :: k] - finest.states[15::16]).max(0)
        for r, k in ((coarse, 1), (fine, 2))
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize(
    ("name", "slopes"),
    [
        ("rlc", lambda u, x: [u - 1000 * x[0] - np.sinh(x[1] / 5e-6), x[0] / 0.02]),
        ("duffing", lambda u, x: [u - 40 * x[0] - x[1] - 4 * x[1] ** 3, x[0] / 5e-6]),
        ("soft spring", lambda u, x: [u - 100 * x[0] - np.tanh(x[1] / 1e-3), 1e3 * x[0]]),
        ("clipper", lambda u, x: [(u - x[0] / 1e-7) / 1e3 - 5e-9 * np.sinh(x[0] / 1e-7 / 0.045)]),
    ],
)
def test_it_agrees_with_scipy(name, slopes):
    ours, time = run(name, 96000).states, np.arange(1, 3841) / 96000
    size, start = SYSTEMS[name][1], np.zeros(ours.shape[1])
    exact = solve_ivp(
        lambda t, x: slopes(drive(size, t), x),
        (0, 0.04),
        start,
        "LSODA",
        time,
        rtol=1e-9,
        atol=1e-16,
    )
    assert nrmse(ours[:, -1], exact.y[-1]) < 2e-3


@settings(max_examples=150, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32))
@pytest.mark.filterwarnings("ignore:.* too low a rate")
def test_random_systems_are_passive_for_every_draw(seed):
    rng = np.random.default_rng(seed)

    def size():
        return 10 ** rng.uniform(-2, 2)

    laws = [phs.Cosh, phs.LogCosh, phs.Quartic, lambda k, _: phs.Quadratic(k)]
    storages = {f"x{k}": laws[rng.integers(4)](size(), size()) for k in range(rng.integers(1, 5))}
    losses = [
        phs.Diode(1e-6, 0.05) if rng.random() < 0.4 else phs.Linear(size())
        for _ in range(rng.integers(4))
    ]
    count = len(storages) + len(losses)
    half = rng.normal(size=(count + 2, count + 2))
    # A source straight across a diode would draw a current beyond any number.
    half[len(storages) : count, count:] = half[count:, len(storages) : count] = 0
    system = phs.System(storages, losses, half - half.T)
    inputs = np.vstack([rng.normal(size=(150, 2)), np.zeros((100, 2))])
    noisy = system.simulate(inputs, 1000 * size() ** 0.5, structure_noise=0.3, seed=seed)
    peak = abs(noisy.supplied).max()
    assert noisy.dissipated.min() >= 0
    assert noisy.imbalance < 1e-9
    assert noisy.stored[150:].max() <= 1e-9 * peak


def test_the_noises_act_and_are_seeded():
    voltage = np.ones(500)
    quiet = phs.rc().simulate(voltage, 1e4).states
    for noise in ({"input_noise": 0.1}, {"structure_noise": 0.1}):
        first, again, other = (
            phs.rc().simulate(voltage, 1e4, seed=seed, **noise) for seed in (1, 1, 2)
        )
        assert np.array_equal(first.states, again.states)
        assert not np.allclose(first.states, other.states, atol=1e-9)
        assert not np.allclose(first.states, quiet, atol=1e-9)
        assert first.imbalance < 1e-12


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: phs.System({"x": phs.Quadratic(1)}, [], [[0, 1], [1, 0]]), r"skew.*S\[0, 1\]"),
        (lambda: phs.System({"x": phs.Quadratic(1)}, [phs.Linear(1)], [[0]]), "1 rows"),
        (lambda: phs.System({"x": phs.Linear(1)}, [], [[0]]), "storages"),
        (lambda: phs.Linear(-1), "passive"),
        (lambda: phs.rc().simulate(np.ones((5, 2)), 1), "shape"),
        (lambda: phs.rc().simulate([1, np.nan], 1), "not finite"),
    ],
)
def test_what_is_wrong_is_named(make, cause):
    with pytest.raises(em.InputError, match=cause):
        make()


def test_a_users_system_sits_in_the_rack():
    em.register_processor(CLIPPER.processor("clipper", listen="charge", gain=1e7, drive=50))
    take = em.render("thru", seconds=0.1, inserts=["clipper"])
    assert abs(take.audio).max() == pytest.approx(0.64, abs=0.03)  # a diode's forward voltage
    assert np.array_equal(take.audio[:, 0], 1e7 * take.states["clipper.charge"])


@pytest.mark.filterwarnings("error")
def test_a_lossless_system_keeps_its_energy():
    run = phs.duffing(1, 0, 100, 1e4).simulate(np.zeros(1000), 1000, start=[0, 0.1])
    momentum, position = run.states.T
    assert np.allclose(momentum**2 / 2 + 50 * position**2 + 2500 * position**4, 0.75, 1e-12)
    assert np.allclose(run.energy, 0.75, 1e-12)
    assert run.imbalance < 1e-12


def test_a_diode_too_quick_for_the_step_does_not_overshoot():
    structure = [[0, 1, -1, 0], [-1, 0, 0, 1], [1, 0, 0, 0], [0, -1, 0, 0]]
    rectifier = phs.System({"q": phs.Quadratic(1e4)}, [phs.Diode(), phs.Linear(1e-3)], structure)
    volts = 1e4 * rectifier.simulate(np.full(200, 12.0), 48000).states
    assert np.diff(volts[:, 0]).min() > 0 and 11.2 < volts.max() < 11.4
