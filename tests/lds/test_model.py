import pickle
import sys
from dataclasses import FrozenInstanceError, fields, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.signal import dlsim
from scipy.stats import multivariate_normal

from gramian import InputError, TooLargeError
from gramian.lds import Model
from tests.lds.systems import OSCILLATOR, PLANT, plant_data, textbook_predictions


def joint_law(model, u):
    """Mean and covariance of [y_0, phi_0, y_1, phi_1, ...], built by brute force."""
    n, p, steps = model.dim, len(model.V), len(u)
    noise = np.block([[model.V, model.S.T], [model.S, model.W]])
    source = block_diag(model.initial_covariance, *[noise] * steps)
    x, loading, means, rows = model.initial_state, np.eye(n, len(source)), [], []
    for t, v in enumerate(u - model.input_offset):
        shock = np.eye(p + n, len(source), n + t * (p + n))
        means += [model.F.T @ x + model.D @ v + model.offset, x]
        rows += [model.F.T @ loading + shock[:p], loading]
        x, loading = model.G @ x + model.B @ v, model.G @ loading + shock[p:]
    return np.concatenate(means), np.vstack(rows) @ source @ np.vstack(rows).T


def conditioned(model, y, u):
    """Means and variances of every [y_t, phi_t] given the entries of y that are not NaN."""
    mean, covariance = joint_law(model, u)
    values = np.hstack([y, np.full((len(y), model.dim), np.nan)]).ravel()
    seen = ~np.isnan(values)
    gain = covariance[:, seen] @ np.linalg.inv(covariance[np.ix_(seen, seen)])
    variances = np.diag(covariance - gain @ covariance[seen])
    return (mean + gain @ (values - mean)[seen]).reshape(len(y), -1), variances.reshape(len(y), -1)


@pytest.mark.parametrize("gaps", [0.0, 0.02, 0.4])
def test_predictions_are_those_of_the_textbook_filter(gaps):
    y, u = plant_data(300, gaps=gaps)
    assert_allclose(PLANT.predict(y, u), textbook_predictions(PLANT, y, u), atol=1e-8)


def test_a_prediction_uses_no_later_output_or_input():
    y, u = plant_data(40)
    other_y, other_u = y.copy(), u.copy()
    other_y[20:] += 9
    other_u[21:] += 9
    assert np.array_equal(PLANT.predict(y, u)[:21], PLANT.predict(other_y, other_u)[:21])


def test_the_likelihood_is_the_joint_density_of_what_was_observed():
    y, u = plant_data(15, gaps=0.3)
    mean, covariance = joint_law(PLANT, u)
    values = np.hstack([y, np.full((15, 2), np.nan)]).ravel()
    seen = ~np.isnan(values)
    law = multivariate_normal(mean[seen], covariance[np.ix_(seen, seen)])
    assert PLANT.log_likelihood(y, u) == pytest.approx(law.logpdf(values[seen]))


GAIN = np.array([[0.5, 0.1], [-0.2, 0.4]])
INNOVATION_FORM = replace(PLANT, W=GAIN @ PLANT.V @ GAIN.T, S=GAIN @ PLANT.V)


@pytest.mark.parametrize(("model", "gaps"), [(PLANT, 0.3), (INNOVATION_FORM, 0.0)])
def test_states_are_conditional_expectations(model, gaps):
    y, u = plant_data(120, gaps=gaps)
    mean, variances = conditioned(model, y, u)
    smoothed = model.smooth(y, u)
    assert_allclose(smoothed.mean, mean[:, 2:], atol=1e-7)
    assert_allclose(np.einsum("tii->ti", smoothed.covariance), variances[:, 2:], atol=1e-7)
    assert_allclose(model.filter(y, u).mean[9], conditioned(model, y[:10], u[:10])[0][9, 2:])


def test_forecasts_are_conditional_expectations():
    y, u = plant_data(25, gaps=0.2)
    y[20:] = np.nan
    mean, variances = conditioned(PLANT, y, u)
    ahead = PLANT.forecast(y[:20], 5, u[:20], future_u=u[20:], level=0.9)
    assert_allclose(ahead.mean, mean[20:, :2])
    assert_allclose(ahead.upper - ahead.mean, 1.6448536 * np.sqrt(variances[20:, :2]), rtol=1e-6)
    assert_allclose(PLANT.forecast(y[:20], 5, u, level=0.9).lower, ahead.lower)


def test_intervals_are_wider_for_a_model_fitted_to_few_rows():
    y = OSCILLATOR.simulate(20, seed=0)
    known, fitted = OSCILLATOR, replace(OSCILLATOR, observations=20, parameters=5.0)
    widths = [(f.upper - f.lower).item() for f in (known.forecast(y, 1), fitted.forecast(y, 1))]
    assert widths[1] / widths[0] == pytest.approx(np.sqrt(1.25) * 2.13145 / 1.95996, rel=1e-4)


@pytest.mark.parametrize(
    "whole",
    [
        pd.date_range("2020-01-31", periods=12, freq="ME"),
        pd.DatetimeIndex(pd.bdate_range("2020-01-01", periods=12).to_numpy()),
        pd.DatetimeIndex([f"2020-{month:02}-15" for month in range(1, 13)]),
        pd.period_range("2001Q1", periods=12, freq="Q"),
        pd.Index(1990 + 5 * np.arange(12)),
        pd.Index(0.25 * np.arange(12)),
    ],
)
def test_a_forecast_continues_the_index_and_keeps_the_name(whole):
    y = pd.Series(np.arange(9.0), whole[:9], name="level")
    mean = OSCILLATOR.forecast(y, 3).mean
    assert list(mean.index) == list(whole[9:])
    assert mean.name == "level"


@pytest.mark.parametrize(
    "whole",
    [
        pd.bdate_range("2024-01-01", periods=13),
        pd.bdate_range("2024-01-01", periods=13, tz="Asia/Tokyo"),
        pd.date_range("2024-01-01", periods=13),
        pd.date_range("2023-05-01", periods=13, freq="ME"),
        pd.date_range("2023-01-01", periods=13, freq="QS"),
    ],
)
def test_a_forecast_follows_the_calendar_past_absent_dates(whole):
    y = pd.Series(np.arange(10.0), whole[:10]).drop(whole[2])
    assert list(OSCILLATOR.forecast(y, 3).mean.index) == list(whole[10:])


def test_simulations_have_the_stationary_covariance():
    y = OSCILLATOR.simulate(100_000, seed=0)[:, 0] - 5
    state = 0.3 / (1 - 0.95**2)
    assert np.mean(y**2) == pytest.approx(state + 0.2, rel=0.05)
    assert np.mean(y[1:] * y[:-1]) == pytest.approx(state * 0.95 * np.cos(0.5), rel=0.05)


def test_the_filter_survives_no_noise_and_a_very_wide_start():
    model = Model(
        [[1, 1], [0, 1]], [1, 0], 0, np.zeros((2, 2)), initial_covariance=1e12 * np.eye(2)
    )
    y = 3 + 0.5 * np.arange(50)
    assert_allclose(model.predict(y)[2:], y[2:], atol=1e-9)


def test_responses_and_conversions_agree():
    _, u = plant_data(30)
    mean = PLANT.simulate(u=u, noise=False) - PLANT.offset
    assert_allclose(dlsim(PLANT.to_scipy(), u - 0.5, x0=PLANT.initial_state)[1], mean, atol=1e-12)
    summed = np.tensordot(np.exp(-0.7j * np.arange(400)), PLANT.impulse_response(400), 1)
    assert_allclose(PLANT.frequency_response([0.7])[0], summed)
    assert_allclose(PLANT.to_control()(np.exp(0.7j)), summed)
    assert_allclose(PLANT.poles, 0.9 * np.exp([0.8j, -0.8j]))


def test_python_control_gets_the_names_and_the_sampling_time(monkeypatch):
    named = replace(PLANT, outputs=("tank.level", "flow"), inputs=("valve",))
    system = named.to_control(dt=0.1)
    assert (system.output_labels, system.input_labels) == (["tank_level", "flow"], ["valve"])
    assert system.dt == 0.1
    assert named.to_control(source="noise").input_labels == ["u[0]", "u[1]"]
    with pytest.raises(InputError, match="dt is the time between rows"):
        named.to_control(dt=0)
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(ImportError, match=r"gramian\[control\]"):
        named.to_control()


def test_the_response_to_noise_is_the_moving_average_form():
    response = Model(0.5, 1.0, 0.0, 1.0).impulse_response(4)
    assert_allclose(response.ravel(), [1, 0.5, 0.25, 0.125])


def test_whiteness_tells_the_true_model_from_a_wrong_one():
    series = [OSCILLATOR.simulate(200, seed=seed) for seed in range(200)]
    p_values = [OSCILLATOR.whiteness(y).p_value[0] for y in series]
    assert_allclose(np.quantile(p_values, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.08)
    y = series[0]
    assert Model(0.5, 1.0, 0.0, 1.0, offset=5.0).whiteness(y).p_value[0] < 1e-6


def test_a_model_is_frozen_and_can_be_pickled_or_rebuilt_from_lists():
    y, u = plant_data(10)
    plain = {each.name: getattr(PLANT, each.name) for each in fields(PLANT)}
    plain = {name: np.asarray(value).tolist() for name, value in plain.items()}
    for copy in (pickle.loads(pickle.dumps(PLANT)), Model(**plain)):
        assert np.array_equal(copy.predict(y, u), PLANT.predict(y, u))
    with pytest.raises(FrozenInstanceError):
        PLANT.G = None
    with pytest.raises(ValueError, match="read-only"):
        PLANT.G[0, 0] = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"G": [[np.nan, 0], [0, 1]]}, r"G\[0, 0\] is nan"),
        ({"F": np.ones((3, 2))}, r"F must have shape \(2, 2\)"),
        ({"W": -np.eye(2)}, "W must be positive semidefinite"),
        ({"V": [[1, 0.5], [0, 1]]}, "V must be symmetric"),
        ({"S": np.ones((2, 2))}, "joint noise covariance"),
        ({"outputs": ("a",)}, "outputs has 1 name"),
    ],
)
def test_bad_fields_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        replace(PLANT, **change)


def test_bad_calls_are_refused():
    y, u = plant_data(10)
    with pytest.raises(InputError, match="u was not given"):
        PLANT.predict(y)
    with pytest.raises(InputError, match="pass future_u"):
        PLANT.forecast(y, 2, u)
    with pytest.raises(InputError, match=r"simulate\(u="):
        PLANT.simulate(u)
    with pytest.raises(InputError, match="level must lie"):
        OSCILLATOR.forecast(y[:, 0], 2, level=95)
    with pytest.raises(InputError, match="overflows"):
        Model(2.0, 1.0, 1.0, 1.0).forecast(y[:, 0], 2000)
    with pytest.raises(TooLargeError, match="horizon"):
        OSCILLATOR.forecast(y[:, 0], 10**9)


def test_names_stay_text_in_a_notebook():
    html = replace(OSCILLATOR, outputs=("<b>x</b>",))._repr_html_()
    assert "&lt;b&gt;x" in html
    assert "0.834 +/- 0.455i" in html
