"""Real drivers: makers' curves, and a plant that is integrated apart from ours."""

import warnings

import numpy as np
import pytest
from scipy.signal import find_peaks

import embouchure as em
from embouchure.dsp.metrics import distortion
from embouchure.fitting.reading import read_measurement
from support import real_driver
from support.measures import nrmse

HERTZ = np.geomspace(10, 20e3, 300)
EVERYTHING = {
    "speaker.spring_skew": 0.4,
    "speaker.bl_skew": -0.3,
    "speaker.bl_flat": 1,
    "speaker.le_slope": -60,
    "speaker.le_curve": -3000,
    "speaker.box_volume": 0.008,
    "speaker.vent_frequency": 42,
    "speaker.creep": [[150, 8]],
    "speaker.eddy": [[2.5, 5e-4]],
}


def curve(box=0, creep=0):
    s = 2j * np.pi * HERTZ
    vent = 1 - 1 / (1 + s / (250 * 9) + (s / 250) ** 2)
    return 6 + 4e-4 * s + 56 / (0.016 * s + 1.6 + (1300 + box * vent + creep * s / (s + 100)) / s)


def fitted_curve(*columns):
    np.savetxt("curve.zma", np.column_stack([HERTZ, *columns]))
    return em.fit("curve.zma", "loudspeaker", fix={"bl": 56**0.5})


@pytest.mark.parametrize("with_phase", [True, False])
@pytest.mark.parametrize(
    ("effects", "name", "value"),
    [({"box": 2000}, "vent_frequency", 39.8), ({"creep": 300}, "creep1_k", 300)],
)
def test_a_vent_and_creep_are_found(effects, name, value, with_phase):
    impedance = curve(**effects)
    found = fitted_curve(abs(impedance), *[np.degrees(np.angle(impedance))] * with_phase)
    assert found.parameters[name].value == pytest.approx(value, rel=0.01)
    assert found.relative_error < 1e-3


def test_a_phase_that_is_not_its_own_is_left_out():
    impedance = curve()
    with pytest.warns(em.EmbouchureWarning, match="cannot belong"):
        found = fitted_curve(abs(impedance), 1.5 * np.degrees(np.angle(impedance)))
    assert found.parameters["rms"].value == pytest.approx(1.6, rel=0.01)


@pytest.mark.parametrize("henries", [0, 1e-3])
def test_a_resistor_or_a_coil_is_refused(henries):
    impedance = (8 + 2j * np.pi * HERTZ * henries) * np.random.default_rng(0).normal(
        1, 0.003, len(HERTZ)
    )
    with pytest.raises(em.InputError, match="no resonance"):
        fitted_curve(abs(impedance), np.degrees(np.angle(impedance)))


def test_makers_curves(data):
    for path in (data / "drivers").glob("*.txt"):
        given = read_measurement(path)
        sizes = abs(given.impedance)
        tops, shapes = find_peaks(np.log(sizes), prominence=0.01)
        top = tops[shapes["prominences"].argmax()]
        with warnings.catch_warnings(record=True, action="always") as said:
            found = em.fit(path, "loudspeaker")
        assert any("cannot belong" in str(w.message) for w in said) != path.name.startswith("TW"), (
            path.name
        )
        measured, errors = found.errors[0]
        peak = abs(measured.impedance - errors)[
            abs(np.log(given.frequency / given.frequency[top])) < 0.5
        ].max()
        assert found.derived["resonance"] == pytest.approx(given.frequency[top], rel=0.04), (
            path.name
        )
        assert peak == pytest.approx(sizes[top], rel=0.12), path.name
        assert found.relative_error < 0.035, path.name


@pytest.mark.parametrize("drive", [10, 60, 1e4])
def test_the_power_balance_closes_with_every_effect(drive):
    settings = {
        **EVERYTHING,
        "signal.wave": "noise",
        "speaker.drive": drive,
        "cone.observer": "none",
    }
    states = em.render("loudspeaker", settings=settings, seconds=0.5).states
    supplied, lost, stored = (
        states[f"power_{name}"] for name in ("supplied", "dissipated", "stored")
    )
    assert abs(supplied - lost - stored).max() < 1e-12 * abs(supplied).max()
    assert lost.min() >= 0


def test_the_ekf_follows_it_and_the_particles_say_that_they_cannot():
    settings = {**EVERYTHING, "signal.wave": "noise", "speaker.drive": 25}
    assert em.render("loudspeaker", settings=settings).errors["cone_position"] < 0.005
    with pytest.raises(em.InputError, match="particle filter does not model"):
        em.render("loudspeaker", settings=settings | {"cone.observer": "particles"})


def fitted_plant(effects, lag):
    volts, noise = real_driver.noise(), np.random.default_rng(1).normal(0, 2e-3, (2, 48000))
    current = real_driver.run(volts, effects)[0]
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(96000) * lag)
    late = np.fft.irfft(np.fft.rfft(current, 96000) * turn)[:48000]
    return em.fit(
        em.Record(volts + 0.08 + noise[0], late + noise[1], 48000), "loudspeaker", fix={"bl": 7.5}
    )


def distortions(preset, effects, hertz, volts):
    """Before and after, with the voltage as an amplifier would get it."""
    settings = {
        "signal.frequency": hertz,
        "signal.level": volts / 100,
        "speaker.drive": 100,
        "compensator.enabled": True,
        "compensator.limit": 95,
        "output.signal": "voltage",
    }
    take = em.render(preset, seconds=1.5, settings=settings)
    assert nrmse(100 * take.audio[:, 0], take.states["coil_voltage"]) < 1e-9
    signals = (take.states["input"], take.audio[:, 0])
    return [distortion(real_driver.run(100 * x, effects)[1][24000:], 48000, hertz) for x in signals]


@pytest.mark.parametrize(("vented", "lag"), [(True, 1.3), (False, 90.4)])
def test_compensation_from_a_second_of_noise(vented, lag):
    effects = tuple(real_driver.EFFECTS)[: None if vented else -2]
    found = fitted_plant(effects, lag)
    assert found.derived["delay"] * 48000 == pytest.approx(lag, abs=0.1)
    for hertz, volts in ((25, 7), (60, 14)):
        before, after = distortions(found.preset, effects, hertz, volts)
        assert before > 0.05 and after < before / 8


def test_a_linear_driver_is_left_alone():
    effects = [name for name in real_driver.EFFECTS if name not in real_driver.NONLINEAR]
    found = fitted_plant(effects, 1.3)
    assert found.parameters["bl_width"].value is None
    assert found.derived["voltage_offset"] == pytest.approx(0.08, abs=0.02)
    assert distortions(found.preset, effects, 30, 14)[1] < 0.005
