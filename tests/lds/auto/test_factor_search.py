import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian
from gramian.lds import Model, fit
from tests.lds.systems import error, textbook_predictions


def factors(outputs, rows, *, gaps=0.0, inputs=0, seed=0):
    random = np.random.default_rng(seed)
    F, V = random.normal(size=(2, outputs)), np.diag(random.uniform(0.5, 2, outputs))
    truth = Model(np.diag([0.85, 0.5]), F, V, np.eye(2), B=random.normal(size=(2, inputs)))
    u = random.normal(size=(rows, inputs)) if inputs else None
    whole = truth.simulate(rows, u, seed=random)
    return truth, whole, np.where(random.random(whole.shape) < gaps, np.nan, whole), u


@pytest.mark.parametrize("outputs", [18, 28])
def test_the_weaker_of_two_factors_is_kept(outputs):
    truth, y, _, _ = factors(outputs, 640)
    result = fit(y[:140])
    assert result.model.dim == 2
    assert np.count_nonzero(result.model.V) == outputs
    assert np.mean((error(result.model, y, 140) / error(truth, y, 140)) ** 2) < 1.08


def test_more_outputs_than_rows_with_gaps_and_ragged_ends(tmp_path):
    truth, whole, y, _ = factors(520, 200, gaps=0.1)
    y[-2:, 100:] = y[:30, 400:] = np.nan
    result, gaps = fit(y), np.isnan(y)
    filled = result.model.impute(y)
    assert result.model.dim == 2
    assert_allclose(filled[~gaps], y[~gaps], rtol=0)
    assert np.std((filled - whole)[gaps]) < 1.02 * np.std((truth.impute(y) - whole)[gaps])
    assert np.std((filled - whole)[-1, 100:]) < 1.3
    lower, upper = result.interval(lambda model: model.poles[0].real, count=20)
    assert lower < result.model.poles[0].real < upper
    gramian.write_model(result.model, tmp_path / "model.json")
    assert_allclose(gramian.read_model(tmp_path / "model.json").impute(y), filled)


def test_twenty_outputs_with_inputs():
    truth, _, y, u = factors(20, 500, gaps=0.05, inputs=2)
    result = fit(y, u)
    assert (result.model.dim, result.model.D.any()) == (2, False)
    assert_allclose(result.model.predict(y, u), textbook_predictions(result.model, y, u), atol=1e-8)
    lower, upper = result.interval(lambda model: model.impulse_response(2)[1], count=100)
    true = truth.impulse_response(2)[1]
    assert np.mean((lower < true) & (true < upper)) > 0.8


def test_correlated_noises_are_not_forced_into_factors():
    random = np.random.default_rng(1)
    mixing = np.eye(5) + 0.6 * random.normal(size=(5, 5))
    y = Model(0.9, random.normal(size=5), mixing @ mixing.T, 1.0).simulate(600, seed=random)
    assert fit(y).model.dim == 1
    stated = fit(y, noise="diagonal").model
    assert (np.count_nonzero(stated.V), stated.S.any()) == (5, False)


def test_the_latest_row_of_a_quarterly_series_is_nowcast():
    random = np.random.default_rng(2)
    y = Model(0.75, [1.0, 0.6, 4.0], np.diag([0.1, 0.05, 0.4]), 1.0).simulate(151, seed=random)
    seen = np.where((np.arange(151) % 3 > 0)[:, None] & [False, False, True], np.nan, y)
    seen[-1, 2] = np.nan
    errors = (fit(seen).model.impute(seen) - y)[np.isnan(seen)]
    assert errors.std() < 1.35  # the true model's is 1.15, and the series' own deviation 6
    assert abs(errors[-1]) < 3
