import numpy as np
import pytest
import soundfile

import embouchure as em
from embouchure.dsp.metrics import lock_time, running_error
from embouchure.experiments.brass import CASES
from support.measures import frequency, nrmse
from support.plant import fine_plant


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_the_papers_model_settles_where_a_fine_integration_does(rate):
    states = em.render("paper", seconds=1.5, rate=rate).states
    assert frequency(states["p_plus"][rate // 2 :], rate) == pytest.approx(105.97, rel=0.002)
    for name, low, high in (("lip_position", -0.71e-3, 5.99e-3), ("p_plus", -9250, 11560)):
        steady = states[name][rate // 2 :]
        assert (steady.min(), steady.max()) == pytest.approx((low, high), abs=0.02 * (high - low))


def test_the_start_follows_the_independent_plant():
    ours, fine = em.render("paper", seconds=0.1).states, fine_plant(0.1)
    for name in ("mouth_pressure", "lip_position", "lip_velocity", "p_plus", "bell_pressure"):
        assert nrmse(ours[name], fine[name]) < 0.03


def observed(truth, noise, seed, settings, observer):
    measured = truth["bell_pressure"] + noise * 15e3 * np.random.default_rng(seed).normal(
        size=len(truth["p_plus"])
    )
    soundfile.write("y.wav", measured / 2e4, 48000, "FLOAT")
    settings = {**settings, "observer.noise": noise}
    return em.observe("y.wav", "paper", observer=observer, full_scale=2e4, settings=settings).states


@pytest.mark.parametrize("plant", ["own", "independent"])
@pytest.mark.parametrize(
    ("case", "error", "lock"),
    [("Figure 2", 0.02, 0.03), ("Figure 3", 0.02, 0.05), ("Figure 4", 0.06, None)],
)
def test_the_papers_observer_locks_on(plant, case, error, lock):
    settings = {f"observer.{name}": value for name, value in CASES[case].items()}
    if plant == "own":
        truth = found = em.render("paper", seconds=1.5, settings=settings).states
    else:
        truth = fine_plant(1.5)
        found = observed(truth, CASES[case]["noise"], 1, settings, "neutral")
    for name in ("lip_position", "p_plus"):
        assert nrmse(found[f"{name}_est"][24000:], truth[name][24000:]) <= error
    assert found["lock"][24000:].all()
    if lock:
        assert (
            lock_time(running_error(found["lip_position_est"], truth["lip_position"], 48000), 48000)
            <= lock
        )


def test_the_lamp_goes_out_when_the_observer_is_wrong():
    states = em.render("paper", seconds=1, settings={"observer.omega_error": 0.25}).states
    assert nrmse(states["lip_position_est"], states["lip_position"]) > 0.3
    assert states["lock"][12000:].mean() < 0.02


def test_chi_acts_on_the_wave_and_not_on_the_lips():
    wrong = {"observer.pressure_error": 0.1}
    slow, fast = (
        em.render("paper", seconds=1, settings={**wrong, "observer.chi": chi}).errors
        for chi in (50, 5000)
    )
    assert fast["p_plus"] < 0.8 * slow["p_plus"]
    assert fast["lip_position"] == slow["lip_position"]


def test_the_noise_is_gaussian_white_and_seeded():
    from scipy.stats import kstest

    def noise(seed):
        states = em.render("paper", seconds=2, seed=seed).states
        return (states["measured"] - states["bell_pressure"])[1000:] / 150

    first = noise(1)
    assert kstest(first, "norm").pvalue > 0.001
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.02
    assert np.array_equal(first, noise(1))
    assert abs(np.corrcoef(first, noise(2))[0, 1]) < 0.02


def relative_rms(estimate, truth):
    return np.sqrt(np.mean((estimate / truth - 1) ** 2))


@pytest.mark.parametrize("omega", [535 / 1.1, 535 * 1.1])
def test_kalman_finds_the_gestures_under_figure_5(omega):
    truth = fine_plant(1.2)
    beliefs = {"brass.alpha": 165, "brass.mouth_pressure": 16500, "brass.omega": omega}
    for seed in range(20):
        found = {
            name: signal[24000:]
            for name, signal in observed(truth, 0.02, seed, beliefs, "kalman").items()
        }
        assert nrmse(found["lip_position_est"], truth["lip_position"][24000:]) <= 0.06
        assert relative_rms(found["mouth_pressure_est"], 15e3) <= 0.02
        assert relative_rms(found["omega_est"], 535) <= 0.02


def test_kalman_under_figure_4_and_its_stated_uncertainty():
    truth = fine_plant(1.2)
    for seed in range(20):
        found = observed(truth, 0.04, seed, {}, "kalman")
        assert nrmse(found["lip_position_est"][24000:], truth["lip_position"][24000:]) <= 0.03
    for name in ("lip_position", "lip_velocity", "p_plus", "mouth_pressure"):
        ratio = (found[f"{name}_est"] - truth[name])[24000:] / found[f"{name}_std"][24000:]
        assert 0.25 < ratio.std() < 2, name


def test_kalman_tracks_an_unknown_swell():
    truth = fine_plant(2, pressure=lambda t: 13e3 + 4e3 * np.sin(3 * np.pi * t))
    for seed in range(20):
        found = observed(truth, 0.01, seed, {}, "kalman")
        assert (
            relative_rms(found["mouth_pressure_est"][12000:], truth["mouth_pressure"][12000:])
            <= 0.03
        )


@pytest.mark.parametrize("fault", ["silence", "dropout", "clipping", "blast"])
def test_kalman_recovers_by_itself(fault):
    truth = fine_plant(2.5)
    y = truth["bell_pressure"].copy()
    if fault == "clipping":
        y[24000:48000] = np.clip(5 * y[24000:48000], -1500, 1500)
    elif fault == "blast":
        y[24000:36000] = 2e5 * np.random.default_rng(0).normal(size=12000)
    else:
        y[24000 : 24500 if fault == "dropout" else 60000] = 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("embouchure.recordings.observe.warn", lambda _: None)
        found = observed({**truth, "bell_pressure": y}, 0.01, 0, {}, "kalman")
    assert nrmse(found["lip_position_est"][84000:], truth["lip_position"][84000:]) < 0.03
    assert found["lock"][84000:].all()
