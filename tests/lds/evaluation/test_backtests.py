import numpy as np
import pytest

from gramian.lds.data import Run
from gramian.lds.evaluation.backtests import Learner
from gramian.lds.evaluation.rolling import Plan, rolling_forecasts
from gramian.lds.evaluation.scores import last_values, score
from gramian.lds.forecasting.series.records import Record, on_calendar

NAN = np.nan


def forecast_of(target, y, u, **plan):
    """The forecast and its interval's ends for one row, and why it failed."""
    piece = on_calendar(Record(y, u), 0), range(target, target + 1)
    found, reasons = rolling_forecasts(piece, Plan(**plan))
    return found[:, :, -1], reasons


def test_the_last_value_reaches_back_over_gaps():
    y = np.array([[NAN, 1, 2, NAN, NAN, 5]]).T
    np.testing.assert_array_equal(last_values(y)[:, 0], [NAN, NAN, 1, 2, 2, 2])
    np.testing.assert_array_equal(last_values(y, 2)[:, 0], [NAN, NAN, NAN, 1, 2, 2])


def test_both_forecasts_are_judged_on_the_same_rows():
    actual, predicted, last = np.array([[0, 0, 0, NAN, 0], [1, -7, NAN, 9, 9], [3, 3, 9, 9, NAN]])[
        ..., None
    ]
    scores = score(actual, predicted, last)
    assert (scores.count, scores.rmse, scores.mae, scores.last_value_rmse) == (2, 5, 4, 3)


def test_a_forecast_sees_its_window_and_the_inputs_up_to_its_target():
    y, u = np.random.default_rng(0).normal(size=(2, 50, 1))
    y += 3 * u
    expected = forecast_of(40, y, u, window=25, horizon=2)[0]
    assert expected[0, 0] == pytest.approx(3 * u[40], abs=1.5)
    y[:14] = y[39:] = u[:14] = u[41:] = 99
    np.testing.assert_array_equal(forecast_of(40, y, u, window=25, horizon=2)[0], expected)


def test_skipping_the_certificate_leaves_the_model_as_it_is():
    y = np.random.default_rng(0).normal(size=(40, 1)).cumsum(axis=0)
    runs, learner = [Run(y, y[:, :0])], Learner(dim=1)
    full, quick = learner(runs), learner.uncertified()(runs)
    assert (full.certificate is None, quick.certificate is None) == (False, True)
    np.testing.assert_array_equal(quick.model.predict(y), full.model.predict(y))
    assert Learner(dim=1, method="global").uncertified()(runs).certificate is not None


def test_an_output_that_is_constant_in_a_window_is_forecast_to_stay_so():
    y = np.column_stack([np.full(21, 4.0), np.random.default_rng(0).normal(size=21)])
    with pytest.warns(UserWarning, match="constant"):
        found, failures = forecast_of(20, y, y[:, :0], window=20)
    assert (found[:, 0, 0].tolist(), failures) == ([4, 4, 4], [""])
    assert found[1, 0, 1] < found[0, 0, 1] < found[2, 0, 1]
