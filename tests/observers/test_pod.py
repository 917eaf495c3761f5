import numpy as np
import pytest

import embouchure as em
from embouchure.host.analysis import bore_fields
from embouchure.observers import PodObserver, duct, l2_gain, pod
from support.measures import nrmse


@pytest.fixture(scope="module")
def results():
    return {(result.case, result.metric): result.value for result in em.reproduce("pod", seed=3)}


def test_the_duct_and_the_bore_meet_their_marks(results):
    paper, larger = "ε = 0.05, the paper's gain", "20 modes, r = 0.003"
    assert results[paper, "modes"] == 6
    assert 0.2 <= results[paper, "gamma"] <= 0.3
    assert results[paper, "p_nrmse"] <= 0.13
    assert max(results[larger, "p_nrmse"], results[larger, "p_nrmse_rational_delay"]) <= 0.01
    assert results[larger, "u_nrmse"] <= 0.05
    assert results[larger, "p_nrmse_delay_ignored"] > 0.5
    assert results["Bore, 56 modes, resonant", "field_nrmse"] <= 0.03
    assert results["Bore, 56 modes, off resonance", "field_nrmse"] <= 0.1


def test_the_duct_obeys_its_equation():
    plant = duct.plant(0)
    plant.snapshots(1, 3000)
    fields = plant.snapshots(400, 1)
    again = duct.plant(0).run(np.zeros((0, 3400)))
    p, u = fields[:, :101], fields[:, 101:]
    heat = np.interp(np.arange(3001, 3399) - 100 * np.sin(np.pi / 4), np.arange(3400), again[1])
    p_t, u_x = (p[2:, 50] - p[:-2, 50]) * 50, (u[1:-1, 51] - u[1:-1, 49]) * 50
    assert nrmse(-u_x - 0.3 * p[1:-1, 50] + heat, p_t) < 0.01
    assert not u[:, [0, -1]].any()


@pytest.mark.parametrize(("modes", "noise"), [(6, None), (20, 0.003)])
def test_a_frequency_sweep_confirms_the_gain(modes, noise):
    model, _ = duct.reduced(duct.basis(modes=modes))
    gain = l2_gain(model.a, model.b, model.c, sensor_noise=noise)
    closed = model.a - gain.matrix @ model.c
    inputs = np.hstack([model.b, -(noise or 0) * gain.matrix])
    sweep = [
        np.linalg.solve(1j * omega * np.eye(modes) - closed, inputs)
        for omega in np.linspace(0, 80, 4000)
    ]
    assert np.linalg.eigvals(closed).real.max() < 0
    assert 0.999 * gain.least_gamma <= np.linalg.norm(sweep, 2, axis=(1, 2)).max() <= gain.gamma


def test_the_modes_are_orthonormal_in_the_energy_and_leave_out_what_they_say():
    rng = np.random.default_rng(0)
    snapshots, root = rng.normal(size=(200, 12)) * 0.6 ** np.arange(12), rng.normal(size=(12, 12))
    energy = root @ root.T + np.eye(12)
    basis = pod(snapshots, energy, tolerance=0.01)
    assert np.allclose(basis.modes.T @ energy @ basis.modes, np.eye(len(basis)))
    rest = snapshots - snapshots @ basis.duals @ basis.modes.T
    assert np.trace(rest @ energy @ rest.T) / np.trace(
        snapshots @ energy @ snapshots.T
    ) == pytest.approx(basis.error)
    assert basis.error <= 0.01 < pod(snapshots, energy, modes=len(basis) - 1).error


@pytest.mark.parametrize("order", [7, 12])
def test_both_forms_of_a_delay_match_it(order):
    _, delayed = duct.reduced(duct.basis())
    omega = np.linspace(0, 10, 77)
    exact, taps, fit = delayed.response(omega), delayed.taps(100), delayed.rational(order, 10)
    by_taps = np.exp(-1j * np.outer(omega, np.arange(len(taps))) / 100) @ taps
    by_poles = [
        fit.c @ np.linalg.solve(1j * w * np.eye(order) - fit.a, fit.b) + fit.d for w in omega
    ]
    assert np.linalg.eigvals(fit.a).real.max() < 0
    for form in (by_taps, by_poles):
        assert np.linalg.norm(form - exact) < 2e-3 * np.linalg.norm(exact)


def test_blocks_give_what_the_whole_does():
    model, delayed = duct.reduced(duct.basis())
    observer = PodObserver(model, l2_gain(model.a, model.b, model.c), 100, delayed)
    y, control = duct.plant(0).run(np.zeros((0, 1000)))[:2]
    whole = observer.process(y, control).coefficients
    observer.reset()
    parts = [
        observer.process(y[a:b], control[a:b]).coefficients
        for a, b in ((0, 1), (1, 333), (333, 1000))
    ]
    assert np.array_equal(np.vstack(parts), whole)


def test_the_bore_view_follows_the_instrument():
    with em.Session("bore", device="none", midi="none") as session:
        from support.jack_server import until

        until(lambda: session.scope().frames > 24000)
        pairs = [
            bore_fields(session.scope(), session.preset.settings, np.linspace(0, 1, 50), back)
            for back in range(1, 450, 9)
        ]
    true, found = np.transpose(pairs, (1, 0, 2))
    assert true.std() > 3000
    assert nrmse(found, true) <= 0.03


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (([[-1, 0], [0, -2]], [1, 1], [1, 0]), {}, "unobservable.*pole -2"),
        (
            ([[-1, 1], [0, -2]], [1, 1], [1, 0]),
            {"gamma": 0.01, "sensor_noise": 1},
            "0.01 cannot be reached.*least is",
        ),
        (([[-1, 1], [0, -2]], [1, 1, 1], [1, 0]), {}, "B has the shape"),
        (([[-1, 1]], [1], [1]), {}, "A has the shape"),
    ],
)
def test_a_design_that_cannot_work_says_why(arguments, options, cause):
    with pytest.raises(em.InputError, match=cause):
        l2_gain(*arguments, **options)
