"""The lips from a close sensor, against instruments that share no code with the product."""

import functools
import time

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

import embouchure as em
from support.horn import TROMBONE, TRUMPET, blow, save_bore
from support.measures import nrmse

LATER = slice(21600, None)
TAPS = {"mouthpiece": "mouthpiece_pressure", "bell": "radiated_pressure"}
NOTES = {
    "trumpet": (TRUMPET, 555, 6000, {"mass": 1.2, "quality": 12, "rest": 0, "swept": 2e-5}),
    "trombone": (TROMBONE, 205, 3000, {"mass": 3, "quality": 8, "width": 12e-3, "swept": 8e-5}),
}


@functools.cache
def truth(name):
    rows, hertz, pressure, lips = NOTES[name]
    return blow(rows, hertz, pressure, **lips)


def preset_for(name, stretch=1.0, rows=None):
    settings = {"brass.lip_width": NOTES[name][3].get("width", 8e-3)}
    return em.instrument(
        save_bore("bore.txt", rows or NOTES[name][0], stretch), settings=settings
    ).preset


def observed(signal, preset, sensor, known=True, **options):
    noisy = signal + 0.003 * signal.std() * np.random.default_rng(0).normal(size=len(signal))
    full_scale = 2 * float(abs(noisy).max())
    soundfile.write("heard.wav", noisy / full_scale, 48000, "FLOAT")
    return em.observe(
        "heard.wav", preset, sensor=sensor, full_scale=full_scale if known else None, **options
    )


def assert_the_bands_hold(states, true):
    for name in ("lip_position", "flow", "mouth_pressure"):
        error = abs(states[f"{name}_est"][LATER] - true[name][LATER])
        assert np.mean(error < 2 * states[f"{name}_std"][LATER]) >= 0.9, name


def assert_found(states, true, sensor):
    most, pressure_error, widest = (0.1, 0.03, 0.2) if sensor == "mouthpiece" else (0.25, 0.1, 0.4)
    lips, found, spread = (
        true["lip_position"][LATER],
        *(states[f"lip_position_{x}"][LATER] for x in ("est", "std")),
    )
    assert nrmse(found, lips) <= most
    assert nrmse(states["flow_est"][LATER], true["flow"][LATER]) <= 2 * most
    assert (
        abs(np.mean(states["mouth_pressure_est"][LATER] / true["mouth_pressure"][LATER]) - 1)
        < pressure_error
    )
    assert_the_bands_hold(states, true)
    assert states["flow_std"][LATER].mean() < 1.5 * widest * true["flow"][LATER].std()
    assert spread.mean() < widest * lips.std()
    assert states["lock"][LATER].mean() > 0.9


@pytest.mark.parametrize("sensor", TAPS)
@pytest.mark.parametrize("name", NOTES)
def test_lips_and_breath_on_finite_differences(name, sensor):
    heard = observed(truth(name)[TAPS[sensor]], preset_for(name), sensor)
    assert_found(heard.states, truth(name), sensor)
    assert not heard.relative


@pytest.mark.parametrize("sensor", TAPS)
@pytest.mark.parametrize("name", ["soft", "swell"])
def test_lips_and_breath_on_finite_elements(data, name, sensor):
    true = np.load(data / "truth" / f"trumpet-{name}.npz")
    bore = em.instrument(
        data / "bores" / "trumpet-bore.txt", temperature=25, settings={"brass.lip_width": 8e-3}
    )
    assert_found(observed(true[TAPS[sensor]], bore.preset, sensor).states, true, sensor)


def in_a_room(name, seed):
    echo = np.random.default_rng(seed).normal(size=12000) * np.exp(-np.arange(12000) / 2500)
    echo[:120] = 0
    sound = truth(name)["radiated_pressure"]
    return sound + 0.1 * fftconvolve(sound, echo / np.linalg.norm(echo))[: len(sound)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", NOTES)
@pytest.mark.filterwarnings("ignore:The observer was not locked")
def test_in_a_room_the_bands_hold_the_truth(name, seed):
    heard = observed(in_a_room(name, seed), preset_for(name), "bell")
    assert_the_bands_hold(heard.states, truth(name))


@pytest.mark.parametrize("name", NOTES)
def test_unknown_gain_and_polarity_in_a_room(name):
    heard = observed(-in_a_room(name, 1), preset_for(name), "bell", known=False)
    lips = truth(name)["lip_position"][LATER]
    assert np.corrcoef(heard.states["lip_position_est"][LATER], lips)[0, 1] >= 0.95
    assert heard.relative


@pytest.mark.parametrize("sensor", TAPS)
@pytest.mark.parametrize("stretch", [0.995, 1.02])
def test_a_bore_that_is_out_of_tune_is_found_out(sensor, stretch):
    true = truth("trumpet")
    states = observed(true[TAPS[sensor]], preset_for("trumpet", stretch), sensor).states
    assert np.median(states["bore_tuning_est"][LATER]) == pytest.approx(
        1200 * np.log2(stretch), abs=7
    )
    assert nrmse(states["lip_position_est"][LATER], true["lip_position"][LATER]) < 0.2


@pytest.mark.parametrize("sensor", TAPS)
@pytest.mark.filterwarnings("ignore:The observer was not locked")
def test_the_wrong_bore_puts_the_lamp_out_or_widens_the_error_bars(sensor):
    true = truth("trombone")
    states = observed(true[TAPS[sensor]], preset_for("trombone", rows=TRUMPET), sensor).states
    right = observed(true[TAPS[sensor]], preset_for("trombone"), sensor).states
    doubts = [
        s["lip_position_std"][LATER].mean() / s["lip_position_est"][LATER].std()
        for s in (states, right)
    ]
    assert states["lock"][LATER].mean() < 0.2 or doubts[0] > 3 * doubts[1]


@pytest.mark.parametrize("kind", ["sine", "noise", "silence"])
@pytest.mark.filterwarnings("ignore::embouchure.EmbouchureWarning")
def test_what_shows_no_lips_does_not_lock(kind):
    signals = {
        "sine": np.sin(2 * np.pi * 590 * np.arange(40000) / 48000),
        "noise": np.random.default_rng(0).normal(size=40000),
        "silence": np.zeros(40000),
    }
    soundfile.write("heard.wav", 0.1 * signals[kind], 48000, "FLOAT")
    for sensor in TAPS:
        assert (
            em.observe("heard.wav", "natural-trumpet", sensor=sensor).states["lock"].mean() < 0.05
        )


def test_the_block_size_changes_no_bit():
    signal, preset = truth("trumpet")["mouthpiece_pressure"][:20000], preset_for("trumpet")
    first, second = (observed(signal, preset, "mouthpiece", block=n).states for n in (256, 37))
    assert all(np.array_equal(first[name], second[name]) for name in first)
    assert len(first["lip_position_est"]) == len(signal)


@pytest.mark.parametrize("sensor", TAPS)
def test_live_the_estimates_line_up_with_the_truth(sensor):
    settings = {"input.sensor": sensor, "observer.noise": 0.003}
    with em.Session("natural-trumpet", settings=settings, device="none", midi="none") as session:
        session.press(69, 90)
        while session.scope().frames < 48000:
            time.sleep(0.02)
        scope = session.scope()
    assert nrmse(scope.last("lip_position_est", 9600), scope.last("lip_position", 9600)) < 0.25


def test_what_a_sensor_needs_is_said():
    soundfile.write("heard.wav", np.zeros(1000), 48000)
    with pytest.raises(em.InputError, match="needs the instrument's real bore"):
        em.observe("heard.wav", sensor="bell")
    with pytest.raises(em.InputError, match="does not say how the bell radiates"):
        em.observe(
            "heard.wav", "natural-trumpet", sensor="bell", settings={"resonator.profile": []}
        )


def test_a_pressure_that_no_player_blows_is_warned_of():
    cup = em.render("natural-trumpet", note=69, velocity=90, seconds=0.7).states[
        "mouthpiece_pressure"
    ]
    soundfile.write("cup.wav", cup / 2e4, 48000, "FLOAT")
    with pytest.warns(em.EmbouchureWarning, match="No player blows"):
        em.observe("cup.wav", "natural-trumpet", sensor="mouthpiece", full_scale=2e6)
