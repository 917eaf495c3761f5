"""Each ready experiment shows what its sentence says, and `sweep` shows what χ does."""

import json

import numpy as np
import pytest

import embouchure as em
from embouchure.experiments.guided import guided_experiments
from support.measures import nrmse, spectrum
from support.playing import part

GUIDED = guided_experiments()


def run(name, seconds=1.5, **changes):
    return em.render(GUIDED[name].preset, seconds=seconds, settings=changes)


def error(take, tap, start=0.5, end=9, estimate=""):
    return nrmse(part(take, start, end, estimate or f"{tap}_est"), part(take, start, end, tap))


def test_every_experiment_is_tested_here():
    assert len(GUIDED) == 11


@pytest.mark.parametrize(("name", "seconds"), [("figure-2", 0.06), ("figure-3", 0.1)])
def test_a_wrong_start_locks(name, seconds):
    take = run(name)
    miss = (
        abs(take.states["lip_position_est"] - take.states["lip_position"])
        / part(take, 1, 2, "lip_position").std()
    )
    assert miss[0] > 0.2 and miss[round(48000 * seconds) :].max() < 0.1


def test_noise_is_filtered():
    take = run("figure-4")
    assert error(take, "p_plus") < 0.5 * error(take, "p_plus", estimate="measured_p_plus")


def test_chi_helps_the_wave_and_not_the_lips():
    wrong, doubled = run("figure-5"), run("figure-6")
    assert error(wrong, "lip_position") > 0.1
    assert error(doubled, "lip_position") == pytest.approx(error(wrong, "lip_position"))
    assert error(doubled, "p_plus") < error(wrong, "p_plus")


def test_kalman_finds_the_values():
    take = run("kalman")
    for tap in ("mouth_pressure", "omega"):
        assert part(take, 1, 2, f"{tap}_est").mean() == pytest.approx(
            take.states[tap][-1], rel=0.03
        )


def test_the_heat_is_found():
    assert run("hot-coil").states["coil_heating_est"][-1] == pytest.approx(50, abs=3)


def test_distortion_is_compensated():
    def distortion(take):
        hertz, power = spectrum(part(take, 0.5, 1.5, "speaker_sound"), 48000)
        return np.sqrt(power[hertz > 60].sum() / power.sum())

    assert distortion(run("compensation", **{"compensator.enabled": False})) > 10 * distortion(
        run("compensation")
    )


def test_the_field_is_found():
    assert error(run("pipe"), "bore_pressure") < 0.1


def test_a_glitch_is_ridden_out():
    take = run("glitch")
    measured, sensed, hidden, found = (
        part(take, 1, 2, tap)
        for tap in (
            "measured_velocity",
            "sensed_velocity",
            "hidden_velocity",
            "hidden_velocity_est",
        )
    )
    assert abs(measured).max() > 10 * abs(sensed).max()
    assert abs(found - hidden).max() < abs(hidden).max()


def test_the_singularity_is_passed():
    take = run("singularity", 8)
    x2, found, inverse = (part(take, 1, 8, tap) for tap in ("x2", "x2_est", "x2_inverse"))
    assert x2.min() < 1 < x2.max()
    assert abs(found - x2).max() < 0.2 < 2 < abs(inverse - x2).max()


def test_the_error_against_chi_has_a_minimum(command):
    wrong = [
        "--note",
        "64",
        "--set",
        "observer.pressure_error=0.1",
        "--set",
        "observer.noise=0.2",
        "--json",
    ]
    rows = json.loads(command("sweep", "observer.chi", 0, 1e4, 1e5, *wrong, "--plot", "s.png")[1])[
        "rows"
    ]
    assert [row["nrmse"]["p_plus"] for row in rows] == pytest.approx([0.18, 0.1, 0.22], abs=0.02)
    alone = json.loads(command("render", "-o", "a.wav", "--set", "observer.chi=1e4", *wrong)[1])
    assert rows[1] == {"value": 1e4, "nrmse": alone["nrmse"]}


def test_a_sweep_takes_negative_values_and_words_and_checks_them_first(command):
    assert command("sweep", "observer.omega_error", -0.1, 0.1, "--note", 60)[0] == 0
    assert command("sweep", "observer.kind", "neutral", "kalman", "--preset", "paper")[0] == 0
    assert "outside its range" in command("sweep", "observer.chi", 1, -1)[2]
    assert "no option --nope" in command("sweep", "observer.chi", 1, "--nope")[2]
