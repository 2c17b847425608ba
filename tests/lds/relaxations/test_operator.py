import numpy as np
import pandas as pd
import pytest

import gramian
from gramian.errors import InputError, TooLargeError
from gramian.lds import Model, fit
from tests.lds.systems import PLANT, error, plant_data

REFERENCE = np.array([1.2, 0.3, -0.7, -1.1, -0.9, 0.1, 0.8, 1.0, 0.4, -0.3])
WEIGHTS = {"c2": 10, "c0": 0.1, "rho": 1}
TURN = np.array([[0.8, -0.55], [0.55, 0.8]])


def oscillator(steps, F=(1.0, 0.0), seed=0):
    F = np.reshape(F, (2, -1))
    truth = Model(TURN, F, 0.01 * np.eye(F.shape[1]), 0.002 * np.eye(2), initial_state=[2.0, 0.0])
    return truth, truth.simulate(steps, seed=seed)


def textbook_bound(y, c2, c0, rho):
    """The relaxation on the words 1, m_t, G m_t and F_j m_t, with both localizing matrices."""
    G = gramian.variable("G", kind="operator")
    Fs = gramian.variables("F", y.shape[1], kind="operator")
    m = gramian.variables("m", len(y), kind="operator")

    def squares(items):
        return sum(x.adjoint() * x for x in items)

    errors = [y[t, j] - Fs[j] * m[t] for t, j in np.argwhere(~np.isnan(y))]
    drifts = [m[t] - G * m[t - 1] for t in range(1, len(y))]
    limits = [squares([G]) <= rho**2, squares(Fs) <= 1]
    objective = squares(errors) + c2 * squares(drifts) + c0 * squares(m)
    relaxation = gramian.Problem(minimize=objective, constraints=limits).relax(
        sparsity="none",
        basis=[1, *m, *(left * x for left in (G, *Fs) for x in m)],
        localizing=[(limit, m) for limit in limits],
    )
    return relaxation.solve().bound


def test_the_reference_value_is_attained_by_the_extracted_system():
    found = fit(REFERENCE, method="operator", **WEIGHTS)
    G, F, m = found.relaxation.G, found.relaxation.F, found.relaxation.states
    drift = m[1:] - m[:-1] @ G.T
    loss = ((REFERENCE - m @ F[:, 0]) ** 2).sum() + 10 * (drift**2).sum() + 0.1 * (m**2).sum()
    assert max(np.linalg.norm(G, 2), np.linalg.norm(F, 2)) <= 1 + 1e-12
    assert found.certificate.loss == pytest.approx(loss, rel=1e-12)
    assert round(found.certificate.bound, 6) == round(loss, 6) == 0.959107
    assert 0 <= found.certificate.gap < 1e-6
    assert f"extracted system of dimension {len(G)}" in found.certificate.covers
    assert "as given" in found.certificate.covers


@pytest.mark.parametrize(("outputs", "rho"), [(1, 1.0), (1, 0.6), (2, 1.0), (3, 1.3)])
def test_orthonormal_columns_of_f_keep_the_textbook_value(outputs, rho):
    y = np.random.default_rng(outputs).normal(size=(7, outputs)) + 0.5
    y[3, 0] = np.nan
    proof = fit(y, dim=1, method="operator", c2=3, c0=0.2, rho=rho, refine=False).certificate
    assert proof.bound == pytest.approx(textbook_bound(y, 3, 0.2, rho), rel=1e-6)
    assert proof.gap < 1e-5


def test_a_strong_oscillation_shows_its_dimension_and_poles():
    truth, y = oscillator(30)
    found = fit(y, method="operator", c2=100, c0=0.3)
    assert found.relaxation.spectrum[1] > 0.5 > 0.02 > found.relaxation.spectrum[2:].sum()
    assert found.model.dim == 2
    assert found.model.poles == pytest.approx(truth.poles, abs=0.03)


def test_without_refinement_the_noises_are_those_of_the_residuals():
    truth, y = oscillator(30)
    model = fit(y, dim=2, method="operator", refine=False).model
    assert model.poles == pytest.approx(truth.poles, abs=0.08)
    assert 0.003 < model.V[0, 0] < 0.03
    assert not model.S.any()


@pytest.mark.parametrize(("level", "scale"), [(1e6, 1.0), (-3e-8, 1e-9), (0.0, 1e12)])
def test_the_defaults_do_not_depend_on_level_or_scale(level, scale):
    y = oscillator(20)[1]
    plain, moved = fit(y, method="operator"), fit(level + scale * y, method="operator")
    assert moved.certificate.bound == pytest.approx(plain.certificate.bound, rel=1e-6)
    predictions = (moved.model.predict(level + scale * y) - level) / scale
    assert predictions == pytest.approx(plain.model.predict(y), abs=1e-3)


def test_given_weights_scale_the_loss_with_the_square_of_the_data():
    proof = fit(1e5 * REFERENCE, method="operator", **WEIGHTS).certificate
    assert proof.bound == pytest.approx(0.959107e10, rel=1e-6)


def test_several_outputs_of_different_scales_are_predicted_on_later_rows():
    _, y = oscillator(45, F=[[1.0, 0.3], [0.0, 1.0]])
    frame = pd.DataFrame(y * [1e-3, 1e3], columns=["a", "b"])
    model = fit(frame[:25], method="operator").model
    errors = (frame - model.predict(frame))[25:]
    assert model.outputs == ("a", "b")
    assert ((errors**2).mean() < 0.3 * (frame.diff()[25:] ** 2).mean()).all()


def test_with_inputs_the_extracted_system_attains_the_bound():
    y, u = plant_data(12)
    found = fit(y, u, method="operator", dim=2, refine=False, **WEIGHTS)
    own, m = found.relaxation, found.relaxation.states
    drift = m[1:] - m[:-1] @ own.G.T - u[:-1] @ own.B.T
    sizes = sum((each**2).sum() for each in (m, own.B, own.D))
    loss = ((y - m @ own.F - u @ own.D.T) ** 2).sum() + 10 * (drift**2).sum() + 0.1 * sizes
    assert found.certificate.bound == pytest.approx(loss, rel=1e-5)
    assert loss < fit(y, method="operator", dim=2, refine=False, **WEIGHTS).certificate.bound


@pytest.mark.parametrize("refine", [True, False])
def test_a_plant_is_predicted_on_later_rows(refine):
    y, u = plant_data(400)
    u = 1e4 * u + 1e5
    model = fit(y[:100], u[:100], dim=2, method="operator", window=30, refine=refine).model
    allowed = (1.1 if refine else 1.5) * error(PLANT, y, 100, (u - 1e5) / 1e4)
    assert (error(model, y, 100, u) < allowed).all()


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("dim", [None, 3])
def test_rho_holds_for_the_model_that_is_returned(dim, refine):
    y = np.random.default_rng(5).normal(size=60).cumsum()
    found = fit(y, dim=dim, method="operator", rho=0.3, window=20, refine=refine)
    assert 0 < np.abs(found.model.poles).max() <= 0.3
    assert any(note.startswith("rho: the data ask") for note in found.notes) == refine
    assert not refine or error(found.model, y[:, None], 5) < y.std()


def test_a_bound_inflated_by_five_percent_fails_its_check(monkeypatch):
    true = gramian.Result.bound.fget
    monkeypatch.setattr(gramian.Result, "bound", property(lambda result: 1.05 * true(result)))
    found = fit(REFERENCE, method="operator", **WEIGHTS)
    assert (found.certificate, found.relaxation.status) == (None, "inaccurate")


def test_white_noise_has_no_state():
    assert fit(np.random.default_rng(1).normal(size=30), method="operator").model.dim == 0


def test_a_random_walk_is_forecast_near_its_last_value():
    y = 100 + np.random.default_rng(5).normal(size=25).cumsum()
    assert fit(y, method="operator").model.forecast(y, 1).mean[0] == pytest.approx(y[-1], abs=0.5)


def test_runs_are_not_linked_to_each_other():
    runs = [REFERENCE, -REFERENCE[::-1] + 0.3]
    bounds = [fit(y, method="operator", **WEIGHTS).certificate.bound for y in (runs, runs[::-1])]
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-6)


def test_a_long_series_is_relaxed_on_a_recent_window():
    y = Model(0.8, 1.0, 0.1, 1.0).simulate(3000, seed=0)
    found = fit(y, method="operator", window=15)
    alone = fit(y[-15:], method="operator")
    assert found.certificate.bound == pytest.approx(alone.certificate.bound)
    assert "the last 15 of the 3000 rows" in found.notes[0]
    assert found.model.poles == pytest.approx([0.8], abs=0.03)


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("dim", [0, 1, 5])
def test_the_dimension_asked_for_is_returned(dim, refine):
    y = np.cos(0.7 * np.arange(14))
    assert fit(y, dim=dim, method="operator", c2=100, c0=1, refine=refine).model.dim == dim


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"c2": -1}, "c2 must be a number above 0"),
        ({"c0": 0}, "c0 must be a number above 0"),
        ({"rho": np.nan}, "rho must be a number"),
        ({"window": 2}, "window must be a whole number, at least 5"),
        ({"dim": 8}, "support at most 5"),
        ({"standardize": "yes"}, "standardize must be"),
        ({"c1": 1}, "no option 'c1'"),
        ({"certify": True}, "no option 'certify'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fit(REFERENCE, method="operator", **options)


def test_a_window_that_is_constant_or_too_large_is_refused():
    with pytest.raises(InputError, match="constant or missing in the last 5 of the 15 rows"):
        fit([*REFERENCE, 1, 1, 1, 1, 1], method="operator", window=5)
    with pytest.raises(TooLargeError, match="shorter window"):
        fit(np.sin(np.arange(500)), method="operator", window=500)


def test_a_refined_fit_whose_noises_are_singular():
    y = np.random.default_rng(3).normal(size=(7, 3)) + 0.5
    y[3, 0] = np.nan
    model = fit(y, method="operator", c2=3, c0=0.2, rho=1.3).model
    assert np.isfinite(model.predict(y)).all()
