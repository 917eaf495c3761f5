"""What a fit prints and draws can be taken at its word."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import embouchure as em
from embouchure.fitting.reading import read_measurement
from support.speaker import own_step, pink

CIRCUIT = {"resistance": 47, "inductance": 0.022, "capacitance": 3.3e-6}


def circuit(seed=0):
    """The exact steady state under sixty tones, which starts in motion."""
    rng, s = np.random.default_rng(seed), 2j * np.pi * 31 * np.arange(1, 61)
    tones = 0.1 * np.exp(np.outer(np.arange(1500) / 20000, s) + 2j * np.pi * rng.random(60))
    current = tones @ (1 / (47 + 0.022 * s + 1 / (3.3e-6 * s)))
    return em.Record(tones.real.sum(axis=1), current.real + rng.normal(0, 1e-5, 1500), 20000)


@pytest.mark.parametrize("seed", range(3))
def test_a_clean_circuits_error_bars_hold_the_truth(seed):
    found = em.fit(circuit(seed), "rlc").parameters
    for name, true in CIRCUIT.items():
        assert abs(found[name].value - true) < 4 * found[name].stderr, name


def test_steps_that_are_given_stay():
    assert em.fit(circuit(), "rlc", steps=2).steps == 2


def test_the_plot_is_scaled_to_the_scored_residual_and_names_the_validation(monkeypatch):
    drawn = []
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, path, **_: (drawn.append(figure), path.touch())
    )
    fit = em.fit(circuit(), "rlc", validate=circuit(1), plot="fit.png")
    fitted, validated, residual, _ = drawn[0].axes
    assert residual.get_ylim()[1] < 10 * fit.rmse
    assert ["Validation" in axes.get_title() for axes in (fitted, validated)] == [False, True]


def test_a_driver_is_told_how_far_its_curves_were_measured(command):
    voltage = pink(24000, 48000, 2000, 0)
    current, position = own_step(voltage)
    current = current + np.random.default_rng(0).normal(0, 0.01, len(current))
    np.savez("run.npz", voltage=voltage, current=current, rate=48000)
    _, printed, _ = command("fit", "run.npz", "--model", "loudspeaker", "--fix", "bl=7.01")
    assert f"moved up to {1e3 * abs(position).max():.2g} mm" in printed
    assert "excursion" not in em.fit("run.npz", "loudspeaker").derived


def test_an_oscillators_columns_are_not_called_volts_and_amperes():
    record = circuit()
    np.savez("run.npz", u=record.input, y=np.cumsum(record.output), rate=20000)
    said = " ".join(em.fit("run.npz", "duffing").columns["run.npz"])
    assert "(u) is the input. " in said
    assert said.endswith("(y) is the output.")


def test_a_comma_after_a_unit_is_no_heading():
    rows = "".join(f"{10 * k} {6 + k / 100} 0.5\n" for k in range(1, 40))
    Path("a.zma").write_text("* Data: Impedance (ohms), Phase (rad)\n" + rows)
    curve = read_measurement("a.zma")
    assert "(Phase (rad)) is the phase, in rad" in curve.columns[-1]
    assert np.angle(curve.impedance) == pytest.approx(0.5)
