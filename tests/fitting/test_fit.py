import json

import numpy as np
import pytest

import embouchure as em
from embouchure import phs
from embouchure.experiments import em as rlc
from embouchure.fitting.reading import read_measurement
from support.speaker import TRUE, own_step, pink, runge_kutta

RATE = 48000
BL = {"bl": 7.01}
FOUND = ("re", "le", "mms", "kms", "rms", "spring_scale", "bl_width")


def noisy(current, seed=0):
    return current + 0.01 * np.random.default_rng(seed).normal(size=len(current))


def own_record(seed, frames=RATE, volts=10, **values):
    voltage = pink(frames, RATE, 2000, seed, volts)
    return em.Record(voltage, noisy(own_step(voltage, **values)[0], seed), RATE)


def assert_found(fit, true=TRUE, names=FOUND, within=0.01):
    assert {n: fit.parameters[n].value for n in names} == pytest.approx(
        {n: true[n] for n in names}, rel=within
    )


@pytest.mark.parametrize(("top", "over"), [(2000, 1), (20000, 4)])
def test_a_loudspeaker_from_independent_data(top, over):
    voltage = pink(RATE, RATE, top, 1)
    fit = em.fit(
        em.Record(voltage, noisy(runge_kutta(voltage, RATE, over=over)[0]), RATE),
        "loudspeaker",
        fix=BL,
    )
    assert_found(fit)
    assert fit.rmse < 0.012
    assert "eddy1_r" not in fit.parameters


@pytest.mark.parametrize(
    "other",
    [
        {
            "re": 3.1,
            "le": 1.4e-3,
            "bl": 14,
            "mms": 0.11,
            "kms": 2800,
            "rms": 5,
            "spring_scale": 6e-3,
            "bl_width": 9e-3,
            "bl_offset": -1e-3,
        },
        {
            "re": 7.2,
            "le": 0.15e-3,
            "bl": 3.5,
            "mms": 2.5e-3,
            "kms": 2400,
            "rms": 0.6,
            "spring_scale": 1.5e-3,
            "bl_width": 3e-3,
            "bl_offset": 2e-4,
        },
    ],
)
def test_other_drivers_from_a_record_that_starts_in_motion(other):
    record = own_record(2, 60000, **other).part(slice(12000, None))
    fit = em.fit(record, "loudspeaker", fix={"mms": other["mms"]})
    assert_found(fit, other, (*FOUND, "bl"), 0.015)


def test_the_intervals_cover_the_truth():
    inside = [
        abs(fit.parameters[name].value - TRUE[name]) < 1.96 * fit.parameters[name].stderr
        for fit in (
            em.fit(own_record(seed, 16000), "loudspeaker", fix=BL, eddy=0) for seed in range(40)
        )
        for name in FOUND
    ]
    assert 0.90 <= np.mean(inside) <= 0.98


def test_clean_data_do_not_pass_the_steps_error_off_as_an_eddy_cell():
    voltage = pink(RATE // 2, RATE, 2000, 1)
    current = runge_kutta(voltage, RATE)[0] + 0.1 * noisy(0 * voltage)
    fit = em.fit(em.Record(voltage, current, RATE), "loudspeaker", fix=BL)
    assert_found(fit)
    assert not fit.preset.settings["speaker.eddy"]


def test_an_eddy_cell_is_found():
    fit = em.fit(own_record(3, eddy=[[2, 4e-4]]), "loudspeaker", fix=BL)
    assert_found(fit, {**TRUE, "eddy1_r": 2, "eddy1_l": 4e-4}, (*FOUND, "eddy1_r", "eddy1_l"))
    assert len(fit.preset.settings["speaker.eddy"]) == 1


def test_what_the_data_leave_open_gets_no_number():
    unanchored = em.fit(own_record(4, 24000), "loudspeaker")
    assert_found(unanchored, names=("re", "le"))
    assert unanchored.derived["resonance"] == pytest.approx(44.98, rel=0.005)
    for name in ("bl", "mms", "kms", "rms", "spring_scale"):
        assert unanchored.parameters[name].value is None
        assert "--added-mass" in unanchored.parameters[name].note
    assert unanchored.parameters["sd"].value is None
    gentle = em.fit(own_record(4, 24000, volts=0.3), "loudspeaker", fix=BL)
    assert_found(gentle, names=("re", "mms"), within=0.04)
    assert "larger excursions" in gentle.parameters["bl_width"].note
    assert gentle.preset.settings["speaker.bl_width"] == 1


def test_an_added_mass_or_a_displacement_sets_the_scale():
    true = {**TRUE, "bl": 9}
    bare, loaded = own_record(5, 24000, bl=9), own_record(6, 24000, bl=9, mms=0.0229)
    assert_found(em.fit([bare, loaded], "loudspeaker", added_mass=[0, 0.008]), true, (*FOUND, "bl"))
    position = own_step(bare.input, bl=9)[1] + 1e-5 * np.random.default_rng(0).normal(size=24000)
    assert_found(
        em.fit(em.Record(bare.input, bare.output, RATE, position), "loudspeaker"),
        true,
        (*FOUND, "bl"),
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_em_by_itself_finds_the_rlc_circuit(seed):
    fit = em.fit(rlc.record(seed), "rlc", method="em", start=rlc.START, steps=1, seed=seed)
    assert_found(fit, rlc.TRUE, rlc.TRUE, 0.015)


def test_em_stays_by_the_prediction_error_fit_of_a_loudspeaker():
    record = own_record(7, 24000)
    first, second = (
        em.fit(record, "loudspeaker", fix=BL, method=method) for method in ("pem", "em")
    )
    for name in FOUND:
        assert (
            0
            < abs(second.parameters[name].value - first.parameters[name].value)
            < 2 * first.parameters[name].stderr
        )


def test_an_interrupted_fit_keeps_its_best():
    def impatient(share):
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.warns(em.EmbouchureWarning, match="Interrupted"):
        fit = em.fit(own_record(8), "loudspeaker", fix=BL, progress=impatient, output="best.toml")
    assert fit.interrupted
    assert em.load_preset("best.toml").settings["speaker.re"] == pytest.approx(TRUE["re"], rel=0.05)


def test_a_reversed_current_is_named():
    record = own_record(9, 12000)
    with pytest.raises(em.InputError, match="reverse"):
        em.fit(em.Record(record.input, -record.output, RATE), "loudspeaker")


def test_the_command_writes_a_preset_that_plays(command):
    for seed in (0, 1):
        data = rlc.record(seed)
        table = np.column_stack([np.arange(2000) / data.rate, data.input, data.output])
        np.savetxt(f"{seed}.csv", table, delimiter=",", header="time,voltage,current", comments="")
    status, output, _ = command(
        "fit",
        "0.csv",
        "--model",
        "rlc",
        "--validate",
        "1.csv",
        "-o",
        "f.toml",
        "--plot",
        "f.png",
        "--json",
    )
    result = json.loads(output)
    assert status == 0
    assert result["parameters"]["inductance"]["value"] == pytest.approx(0.02, rel=0.015)
    assert result["validation_rmse"] == pytest.approx(result["rmse"], rel=0.5)
    assert (
        command("play", "--preset", "f.toml", "--headless", "--device", "none", "--seconds", 0.2)[0]
        == 0
    )
    assert abs(em.render("f.toml", seconds=0.2).audio).max() > 0.05


def test_silverbox(data):
    whole = read_measurement(data / "silverbox" / "SNLS80mV.mat", 1e7 / 2**14)
    fit = em.fit(
        whole,
        "duffing",
        samples=slice(40650, 105712),
        validate=whole,
        validate_samples=slice(100, 40575),
    )
    assert fit.validation_rmse <= 0.42e-3
    assert np.sqrt(np.mean(fit.errors[1][1][50:32000] ** 2)) <= 0.35e-3
    known = {name: estimate.value for name, estimate in fit.parameters.items()}
    assert em.fit(whole, "duffing", samples=slice(105712, 127400), fix=known).rmse <= 0.35e-3


def test_the_l16rnx_impedance(data):
    curves = [data / "impedance" / f"L16RNX_{mass}g.zma" for mass in ("0", "8.017")]
    fit = em.fit(curves, "loudspeaker", added_mass=[0, 8.017e-3])
    assert fit.relative_error <= 0.04
    assert fit.parameters["bl"].value == pytest.approx(7.009, rel=0.02)
    assert fit.parameters["mms"].value == pytest.approx(14.896e-3, rel=0.05)
    with pytest.raises(em.InputError, match="order"):
        em.fit(curves, "loudspeaker", added_mass=[8.017e-3, 0])


def test_a_laser_may_face_the_other_way():
    voltage = pink(16000, RATE, 2000, 0)
    current, position = own_step(voltage)
    record = em.Record(voltage, noisy(current), RATE, -position + 1e-3 * noisy(0 * position, 1))
    with pytest.warns(em.EmbouchureWarning, match="reversed"):
        assert_found(em.fit(record, "loudspeaker"), names=(*FOUND, "bl"))


def test_a_late_channel_is_found():
    record = own_record(0, 24000)
    late = em.fit(
        em.Record(record.input[1:], record.output[:-1], RATE), "loudspeaker", fix=BL, eddy=0
    )
    assert late.derived["delay"] == pytest.approx(1 / RATE, rel=0.05)
    assert_found(late)


def test_qes_is_that_of_small_signals():
    fit = em.fit(own_record(1, 16000, bl_offset=3e-3), "loudspeaker", fix=BL, eddy=0)
    at_rest = TRUE["bl"] / (1 + (3e-3 / TRUE["bl_width"]) ** 2)
    qes = TRUE["re"] * np.sqrt(TRUE["kms"] * TRUE["mms"]) / at_rest**2
    assert fit.derived["qes"] == pytest.approx(qes, rel=0.01)


def linear_rlc(inductance):
    return phs.rlc(inductance=inductance, charge_scale=1)


def rlc_record(frames=4000):
    """With a noise of 1e-4 on the current."""
    volts = pink(frames, RATE, 1500, 0, 1)
    amps = linear_rlc(0.02).simulate(volts, RATE).outputs[:, 0]
    return em.Record(volts, amps + 0.01 * noisy(0 * amps), RATE)


@pytest.mark.parametrize("model", ["rlc", linear_rlc])
def test_missing_samples_do_not_flatter_the_error(model):
    whole = rlc_record()
    gapped = em.Record(
        whole.input, np.where(np.arange(4000) % 400 < 200, whole.output, np.nan), RATE
    )
    fit = em.fit(gapped, model, start={"inductance": 0.021}, validate=gapped, steps=1)
    assert [fit.rmse, fit.validation_rmse] == pytest.approx([1e-4, 1e-4], rel=0.1)


def test_every_second_sample_has_half_the_rate():
    fit = em.fit(rlc_record(), "rlc", samples=slice(None, None, 2))
    assert fit.parameters["inductance"].value == pytest.approx(0.02, rel=0.02)


def saved_curve():
    """The small-signal impedance of the driver in `own_record`."""
    hertz = np.geomspace(10, 10e3, 200)
    s, bl = 2j * np.pi * hertz, TRUE["bl"] / (1 + (TRUE["bl_offset"] / TRUE["bl_width"]) ** 2)
    z = TRUE["re"] + TRUE["le"] * s + bl**2 / (TRUE["mms"] * s + TRUE["rms"] + TRUE["kms"] / s)
    np.savetxt("curve.zma", np.column_stack([hertz, abs(z), np.degrees(np.angle(z))]))
    return "curve.zma"


def late_record(samples):
    record = own_record(0, 16000)
    return em.Record(record.input[samples:], record.output[:-samples], RATE)


def test_a_curves_fit_is_validated_on_a_record():
    fit = em.fit(saved_curve(), "loudspeaker", fix=BL, validate=own_record(0, 8000, volts=1))
    assert fit.validation_rmse == pytest.approx(0.01, rel=0.1)


def test_a_records_delay_does_not_turn_a_curves_phase():
    fit = em.fit(late_record(1), "loudspeaker", fix=BL, eddy=0, validate=saved_curve())
    assert fit.validation_rmse < 0.1


def test_a_curve_and_a_record_together_give_no_error_in_ohms(command):
    record = own_record(0, 8000)
    np.savez("run.npz", voltage=record.input, current=record.output, rate=RATE)
    options = ("--model", "loudspeaker", "--fix", "bl=7.01", "--eddy", 0)
    assert command("fit", saved_curve(), "run.npz", *options)[1].endswith("of the output\n")


def test_a_long_delay_may_be_given():
    fit = em.fit(late_record(60), "loudspeaker", fix=BL | {"delay": 60 / RATE}, eddy=0)
    assert fit.derived["delay"] == pytest.approx(60 / RATE)
    assert_found(fit, within=0.02)
