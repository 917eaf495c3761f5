import numpy as np
import pytest

import embouchure as em
from embouchure import phs
from embouchure.phs.loudspeaker import cone_observers as cone
from embouchure.phs.loudspeaker.driver import COMPENSATOR, LOUDSPEAKER, excursion_limit
from support.measures import decibels, nrmse, rms
from support.speaker import TRUE, own_step, pink, radau, runge_kutta

RATE = 48000
TIME = np.arange(RATE) / RATE
BOXED = {"eddy": [[2.0, 3e-4], [9.0, 2e-4]], "box_volume": 0.008}


def keyed(values):
    return {f"speaker.{name}": value for name, value in {"drive": 1, **values}.items()}


@pytest.mark.parametrize("values", [{}, BOXED])
@pytest.mark.parametrize("volts", [0.1, 10, 300])
def test_the_power_balance_closes(values, volts):
    *_, supplied, lost, stored = LOUDSPEAKER.create(keyed(values), RATE).run(
        [pink(RATE, RATE, 2000, 0, volts)]
    )
    assert abs(supplied - lost - stored).max() <= 1e-12 * abs(supplied).max()
    assert lost.min() >= 0


def test_the_displacement_agrees_with_radau():
    def voltage(t):
        return 10 * np.sin(2 * np.pi * 30 * t)

    time = TIME[: RATE // 5]
    exact = radau(voltage, time)[1]
    assert abs(exact).max() > 5e-3
    assert abs(own_step(voltage(time))[1] - exact).max() <= 1e-5 * abs(exact).max()


def test_it_stays_finite_at_a_million_times_the_drive():
    take = em.render(
        "loudspeaker",
        seconds=0.5,
        settings={"speaker.drive": 1e7, "signal.wave": "noise", "cone.observer": "none"},
    )
    assert all(np.isfinite(signal).all() for signal in take.states.values())
    assert abs(take.states["coil_voltage"]).max() > 5e6
    assert abs(take.states["cone_position"]).max() > 0.02


@pytest.mark.parametrize("drive", [0.1, 10])
def test_the_passband_has_unity_gain_at_any_drive(drive):
    settings = {"signal.frequency": 300, "signal.level": 0.1, "speaker.drive": drive}
    take = em.render("loudspeaker", seconds=1, settings=settings)
    assert decibels(
        rms(take.audio[RATE // 2 :]) / rms(take.states["input"][RATE // 2 :])
    ) == pytest.approx(0, abs=0.5)
    bypassed = em.render("loudspeaker", seconds=0.1, settings={**settings, "speaker.bypass": True})
    assert np.array_equal(bypassed.audio[:, 0], bypassed.states["input"])


@pytest.mark.parametrize("values", [{}, BOXED])
def test_the_tuned_kernel_is_held_to_the_general_one(values):
    voltage = pink(6000, RATE, 5000, 1, 20)
    general = (
        phs.loudspeaker(**values).simulate((voltage + np.append(0, voltage[:-1])) / 2, RATE).states
    )
    current, position = own_step(voltage, **values)
    assert nrmse(current, general[:, 0] / TRUE["le"]) < 1e-9
    assert nrmse(position, general[:, 2]) < 1e-9


def test_the_cells_and_the_box_give_the_textbook_impedance():
    for hertz in (40, 90, 3000):
        s = 2j * np.pi * hertz
        stiffness = TRUE["kms"] + 1.2 * 340**2 * 104e-4**2 / BOXED["box_volume"]
        motion = (7.01 / (1 + 1 / 144)) ** 2 / (TRUE["mms"] * s + TRUE["rms"] + stiffness / s)
        expected = (
            TRUE["re"]
            + TRUE["le"] * s
            + motion
            + sum(1 / (1 / r + 1 / (s * h)) for r, h in BOXED["eddy"])
        )
        turn = np.exp(s * TIME)
        current = own_step(1e-3 * turn.real, **BOXED)[0]
        assert 1e-3 / (2 * np.mean((current / turn)[RATE // 2 :])) == pytest.approx(
            expected, rel=0.012
        )


@pytest.mark.parametrize(("kind", "hot"), [(cone.EKF, 1), (cone.EKF, 1.15), (cone.PARTICLES, 1)])
def test_the_cone_is_found_from_voltage_and_current(kind, hot):
    voltage = pink(RATE, RATE, 2000, 2)
    current, position, _ = runge_kutta(voltage, RATE, {**TRUE, "re": hot * TRUE["re"]})
    found = kind.create({}, RATE).run(
        [voltage, current + 0.01 * np.random.default_rng(0).normal(size=RATE)]
    )
    assert nrmse(found[1, RATE // 4 :], position[RATE // 4 :]) <= 0.005
    if kind is cone.EKF:
        assert found[3, -1] == pytest.approx(hot * TRUE["re"], rel=0.005)
        assert found[4, -1] == pytest.approx((hot - 1) / 0.00393, abs=1.5)


def test_the_particles_use_the_current():
    voltage = pink(RATE, RATE, 2000, 2)
    current, position = own_step(voltage)
    rng = np.random.default_rng(0)
    noisy, current = voltage + 2 * rng.normal(size=RATE), current + 0.01 * rng.normal(size=RATE)
    found = cone.PARTICLES.create({"cone.voltage_noise": 2, "cone.particles": 1024}, RATE).run(
        [noisy, current]
    )
    best = cone.EKF.create({"cone.voltage_noise": 2, "cone.re_drift": 0}, RATE).run(
        [noisy, current]
    )
    assert nrmse(found[1], position) < 0.2 * nrmse(own_step(noisy)[1], position)
    assert nrmse(found[1, 9600:], position[9600:]) < 2 * nrmse(best[1, 9600:], position[9600:])


def test_a_two_channel_file_supplies_voltage_and_current():
    import soundfile

    voltage = pink(RATE, RATE, 2000, 3)
    current, position = own_step(voltage)
    soundfile.write("probe.wav", np.column_stack([voltage / 50, current / 10]), RATE, "PCM_24")
    take = em.observe(
        "probe.wav", "loudspeaker", full_scale=50, settings={"cone.current_scale": 10}
    )
    assert "cone_position" not in take.states
    assert nrmse(take.states["cone_position_est"][6000:], position[6000:]) < 0.002


def harmonic_distortion(voltage, hertz, values):
    lines = abs(np.fft.rfft(LOUDSPEAKER.create(keyed(values), RATE).run([voltage])[0, RATE // 2 :]))
    return np.linalg.norm(lines[hertz : 6 * hertz : hertz // 2]) / lines[hertz // 2]


def improvement(hertz, believed, real):
    sine = 10 * np.sin(2 * np.pi * hertz * TIME)
    settings = {**keyed(believed), "compensator.enabled": True, "compensator.limit": 200}
    shaped = COMPENSATOR.create(settings, RATE).run([sine])[0]
    return decibels(
        harmonic_distortion(sine, hertz, real) / harmonic_distortion(shaped, hertz, real)
    )


@pytest.mark.parametrize("values", [{}, BOXED])
@pytest.mark.parametrize("hertz", [30, 50, 80])
def test_compensation_with_exact_values(hertz, values):
    assert improvement(hertz, values, values) >= 60


def test_compensation_with_values_two_percent_off():
    rng = np.random.default_rng(0)
    gains = [
        improvement(
            hertz,
            {name: value * (1 + rng.choice([-0.02, 0.02])) for name, value in TRUE.items()},
            {},
        )
        for hertz in (30, 40, 50, 60, 80)
        for _ in range(6)
    ]
    assert np.median(gains) >= 18


def test_the_compensator_keeps_to_its_voltage_limit():
    settings = {
        "signal.frequency": 30,
        "signal.level": 1,
        "speaker.drive": 30,
        "compensator.enabled": True,
    }
    states = em.render("loudspeaker", seconds=0.5, settings=settings).states
    assert abs(states["coil_voltage"]).max() == pytest.approx(40)
    assert states["voltage_limited"].any()


def test_the_excursion_limit_goes_by_bl_at_rest():
    """Bl is 80% of its peak at rest, so by the peak the cone would be too far out already."""
    values = {"speaker.bl_offset": 6e-3, "speaker.spring_scale": 1}
    limit = excursion_limit(em.load_preset("loudspeaker", values).settings)
    assert limit == pytest.approx(12e-3 * np.sqrt(1.25 / 0.82 - 1) - 6e-3, rel=0.01)
