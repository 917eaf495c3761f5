"""Users' own laws: simulated, filtered and fitted, against scipy's integrator."""

import math
import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import embouchure as em
from embouchure import phs
from support.measures import nrmse

RATE = 200
TIME = np.arange(15 * RATE) / RATE
SERIES = [[0, -1, -1, 1], [1, 0, 0, 0], [1, 0, 0, 0], [-1, 0, 0, 0]]
NOISES = {"sensor_noise": 0.02, "input_noise": 0.02}
pytestmark = pytest.mark.filterwarnings("error::embouchure.EmbouchureWarning")


def pendulum(inertia=0.32, drag=0.16):
    storages = {
        "momentum": phs.Quadratic(1 / inertia),
        "angle": phs.Storage(lambda x: 3 * (1 - np.cos(x))),
    }
    return phs.System(storages, [phs.Dissipation(lambda w: drag * w * (1 + 0.2 * w * w))], SERIES)


def torque(time):
    return 1.8 * np.sin(2.4 * time) + 0.5 * np.sin(5.1 * time)


def integrated(start=(0, 0)):
    """The speed at each step's middle, and the angle at its end."""

    def rates(time, state):
        speed, angle = state
        return [
            (torque(time) - 3 * np.sin(angle) - 0.16 * speed * (1 + 0.2 * speed**2)) / 0.32,
            speed,
        ]

    path = solve_ivp(rates, (-0.5 / RATE, 16), start, rtol=1e-10, atol=1e-12, dense_output=True).sol
    return path(TIME)[0], path(TIME + 0.5 / RATE)[1]


def noisy(signal, seed=0):
    return signal + np.random.default_rng(seed).normal(0, 0.02, len(signal))


def test_a_wide_pendulum_is_simulated():
    _, angle = integrated()
    run = pendulum().simulate(torque(TIME), RATE)
    assert angle.max() > 1.3 and nrmse(run.states[:, 1], angle) < 1e-3


@pytest.mark.parametrize("size", [1e-6, 1, 3])
@pytest.mark.parametrize(
    "energy",
    [
        lambda x: 3 * (1 - np.cos(x)),
        lambda x: np.sqrt(1 + x * x) + np.log(np.cosh(x)),
        lambda x: np.abs(x) ** 2.5 + np.maximum(x, 0) ** 2,
        lambda x: np.exp(x) - x + x * np.arctan(x) + np.tanh(x) ** 2 / (2 + np.sin(x)),
    ],
)
def test_the_power_balance_closes(energy, size):
    storages = {"momentum": phs.Quadratic(3), "position": phs.Storage(energy)}
    system = phs.System(
        storages, [phs.Dissipation(lambda w: 0.2 * np.sign(w) * w**2 + 0.1 * w)], SERIES
    )
    run = system.simulate(size * torque(TIME), RATE)
    assert run.imbalance < (1e-10 if size > 1e-3 else 1e-7)
    own = 1.5 * run.states[:, 0] ** 2 + energy(run.states[:, 1]) - energy(0.0)
    assert run.energy == pytest.approx(own, abs=1e-11)


@pytest.mark.parametrize(
    ("make", "law", "cause"),
    [
        (phs.Dissipation, lambda w: w * (1 - 0.2 * w * w), "active"),
        (phs.Dissipation, lambda w: w + 1, "active"),
        (phs.Storage, lambda x: x * x - x**4, "active"),
        (phs.Storage, lambda x: 1 - math.cos(x), "cannot be compiled"),
        (phs.Storage, lambda x: x * x if x > 0 else 0, "cannot be compiled"),
        (phs.Storage, lambda x: np.floor(x), "cannot be compiled"),
        (phs.Storage, lambda x: sum((x - k) ** 2 for k in range(9000)), "limit"),
        (phs.Storage, lambda x: [x, x], "2 values"),
    ],
)
def test_a_law_that_cannot_be_used_is_refused(make, law, cause):
    with pytest.raises(em.InputError, match=cause):
        make(law)


def test_an_own_law_plays_in_the_rack():
    def made(spring):
        return phs.System({"momentum": phs.Quadratic(2e5), "x": spring}, [phs.Linear(2e-4)], SERIES)

    em.register_processor(
        made(phs.Storage(lambda x: x * x / 2 + x**4)).processor("own", listen="x")
    )
    em.register_processor(made(phs.Quartic(1, 4)).processor("known", listen="x"))
    own, known = (
        em.render("thru", inserts=[name], seconds=0.2, settings={"signal.frequency": 55}).audio
        for name in ("own", "known")
    )
    assert known.std() > 0.1 and abs(own - known).max() < 1e-8


@pytest.mark.parametrize("start", [(0, 0), (2, -1)])
def test_the_filter_finds_the_angle_through_gaps(start):
    speed, angle = integrated(start)
    gap = (TIME > 6) & (TIME < 7)
    measured = np.ma.masked_where(gap, np.where(gap, 99, noisy(speed)))
    found = phs.kalman_filter(pendulum(), noisy(torque(TIME), 1), measured, RATE, **NOISES)
    late = slice(2 * RATE, None)
    assert (
        nrmse(found.smoothed[late, 1], angle[late])
        < nrmse(found.filtered[late, 1], angle[late])
        < 0.01
    )
    assert 0.85 < np.mean(abs(found.filtered[:, 1] - angle)[late] < 2 * found.std[late, 1]) <= 1
    assert found.std[7 * RATE - 1, 1] > 1.3 * found.std[6 * RATE, 1]


def test_the_filter_follows_a_modulated_loudspeaker():
    driver, volts = phs.loudspeaker(), 15 * np.sin(np.arange(6000) * 0.02)
    truth = driver.simulate(volts, 12000, input_noise=1)
    found = phs.kalman_filter(
        driver, volts, noisy(truth.outputs[:, 0]), 12000, sensor_noise=0.02, input_noise=1
    )
    assert np.std((found.filtered - truth.states) / found.std, axis=0)[1:] == pytest.approx(
        [1, 1], abs=0.3
    )


@pytest.mark.parametrize(("guess", "start"), [((0.4, 0.2), (0, 0)), ((0.24, 0.2), (2, -1))])
def test_the_pendulum_is_fitted(guess, start):
    speed = noisy(integrated(start)[0])
    speed[1000:1100] = np.nan
    fitted = em.fit(
        em.Record(torque(TIME), speed, RATE),
        pendulum,
        start=dict(zip(("inertia", "drag"), guess, strict=True)),
    )
    for name, true in (("inertia", 0.32), ("drag", 0.16)):
        found = fitted.parameters[name]
        assert abs(found.value - true) < min(4 * found.stderr + 1e-4 * true, 0.02 * true)
    assert fitted.rmse < 0.025


def test_a_fit_says_when_the_model_is_wrong_or_a_value_is_open():
    record = em.Record(torque(TIME), noisy(integrated()[0]), RATE)
    both = em.fit(
        record, lambda a, b, drag: pendulum(a * b, drag), start={"a": 1, "b": 0.4, "drag": 0.2}
    )
    assert [name for name, found in both.parameters.items() if found.value is None] == ["a", "b"]
    with pytest.warns(em.EmbouchureWarning, match="misses the data"):
        em.fit(record, lambda drag: pendulum(0.9, drag), start={"drag": 0.2})
    with pytest.raises(em.InputError, match="names in start"):
        em.fit(record, pendulum, start={"mass": 1})


def test_no_filter_is_silently_wrong():
    volts = np.sin(np.arange(600) * 0.1)
    current = phs.rlc().simulate(volts, 48000).outputs
    hidden = phs.System(
        {"a": phs.Quadratic(1), "b": phs.Quadratic(1)}, [], [[0, 0, 1], [0, 0, 0], [-1, 0, 0]]
    )
    few = {"sensor_noise": 1e-4, "input_noise": 0.01}
    for call, cause in (
        (
            lambda: phs.particle_filter(
                phs.rlc(), volts, current, 48000, sensor_noise=1e-3, particles=50
            ),
            "no effect",
        ),
        (
            lambda: phs.particle_filter(phs.rlc(), volts, -current, 48000, **few, particles=50),
            "collapsed|near",
        ),
        (
            lambda: phs.kalman_filter(phs.rlc(), volts, current, 48000, sensor_noise=1e-3),
            "no effect",
        ),
        (lambda: phs.kalman_filter(phs.rlc(), volts, -current, 48000, **few), "predicted size"),
        (lambda: phs.kalman_filter(hidden, 0 * volts, 0 * volts, 10, **few), "unobservable"),
        (lambda: phs.rlc().simulate(volts, 1000), "too low a rate"),
    ):
        with pytest.warns(em.EmbouchureWarning, match=cause):
            call()
    with pytest.raises(em.InputError, match="masked"):
        phs.kalman_filter(phs.rlc(), np.ma.masked_greater(volts, 0.9), current, 48000, **few)


def test_masked_samples_do_not_reach_particles_or_a_fit():
    volts = np.random.default_rng(0).normal(0, 2, 3000)
    truth = phs.rlc().simulate(volts, 48000, input_noise=0.05)
    current = truth.outputs[:, 0] + np.random.default_rng(1).normal(0, 1e-4, 3000)
    bad = np.arange(3000) % 300 > 280
    masked = np.ma.masked_where(bad, np.where(bad, 5, current))
    found = phs.particle_filter(
        phs.rlc(), volts, masked, 48000, sensor_noise=1e-4, input_noise=0.05, particles=100
    )
    assert nrmse(found.filtered[:, 0], truth.states[:, 0]) < 0.03
    with warnings.catch_warnings(action="ignore"):
        fitted = em.fit(em.Record(volts, masked, 48000), "rlc", steps=1)
    assert fitted.parameters["inductance"].value == pytest.approx(0.02, rel=0.02)


@pytest.mark.parametrize("start", [(1.5, 2), (-2, 2.3), (0, -2.5), (3, 1.5)])
def test_kalman_finds_a_start_beyond_the_horizontal(start):
    speed, angle = integrated(start)
    found = phs.kalman_filter(pendulum(), torque(TIME), noisy(speed), RATE, **NOISES)
    assert abs(np.angle(np.exp(1j * (found.smoothed[:, 1] - angle)))[RATE:]).max() < 0.02


def test_particles_that_miss_the_start_say_what_to_give():
    speed, _ = integrated((0, 1))
    with pytest.warns(em.EmbouchureWarning, match="give start or start_spread"):
        phs.particle_filter(pendulum(), torque(TIME), noisy(speed), RATE, **NOISES)
