import numpy as np
import pandas as pd
import pytest

from gramian import InputError, lds
from tests.lds.forecasting.made import dated, long_table, noise, wave

T = np.arange(72)
Y = dated(100 + T + 10 * wave(T) + noise(T))


def test_the_scores_are_those_of_the_textbook():
    found = lds.backtest(Y, 15, first=-1, level=0.8)
    ours, seen, actual = lds.forecast(Y[:57], 15, level=0.8), Y.to_numpy()[:57], Y.to_numpy()[57:]
    naive = np.tile(seen[-12:], 2)[:15]
    scale, errors = np.abs(seen[12:] - seen[:-12]).mean(), np.abs(ours.median - actual)
    quantiles = {0.1: ours.lower, 0.5: ours.median, 0.9: ours.upper}
    pinball = [np.maximum(p * (actual - q), (p - 1) * (actual - q)) for p, q in quantiles.items()]
    assert found.scores.loc["gramian"].to_dict() == pytest.approx(
        {
            "mae": errors.mean(),
            "rmse": np.sqrt(np.mean(errors**2)),
            "mase": errors.mean() / scale,
            "smape": np.mean(200 * errors / (ours.median + actual)),
            "pinball": np.mean(pinball),
            "coverage": np.mean((ours.lower <= actual) & (actual <= ours.upper)),
            "count": 15,
        }
    )
    assert found.forecasts["naive"].tolist() == naive.tolist()
    assert found.scores["mase"]["seasonal naive"] == pytest.approx(
        np.abs(naive - actual).mean() / scale
    )
    assert set(found.forecasts["origin"]) == {Y.index[56]}
    assert list(found.forecasts["ds"]) == list(Y.index[57:])


def test_by_default_the_last_five_horizons_are_forecast_from_their_own_past():
    found = lds.backtest(Y, 6).forecasts
    assert list(found["ds"]) == list(Y.index[42:])
    changed = lds.backtest(Y.where(T < 54, 0.0), 6).forecasts
    assert changed["forecast"][:18].tolist() == found["forecast"][:18].tolist()
    assert len(lds.backtest(Y[:20], 6).forecasts) == 6


def test_a_window_means_the_learner_unless_the_mixture_is_named():
    y = Y.to_numpy()
    fitted = lds.backtest(y, 2, window=20, first=-1, dim=1).forecasts["forecast"]
    assert fitted.tolist() == pytest.approx(
        lds.fit(y[50:70], dim=1).model.forecast(y[50:70], 2).mean
    )
    mixed = lds.backtest(y, 2, window=20, first=-1, method="mixture").forecasts["forecast"]
    assert mixed.tolist() == lds.forecast(y[50:70], 2).median.tolist()


def test_inputs_count_as_known_and_gaps_are_not_judged():
    u = noise(T, seed=4)
    scores = lds.backtest((Y + 30 * u).where(T != 70), 3, u).scores
    assert scores["count"].tolist() == [14, 14]
    assert scores["mase"]["gramian"] < 0.1


def test_a_fleet_is_scored_by_series_and_by_step():
    table = pd.concat([long_table("ab"), long_table("c", months=2)])
    with pytest.warns(UserWarning, match="1 series failed"):
        found = lds.backtest(table, 3, jobs=1)
    assert "too few" in found.errors["c"]
    alone = lds.backtest(long_table("a").drop(columns="unique_id"), 3)
    pd.testing.assert_frame_equal(found.scores_by("unique_id").loc["a"], alone.scores)
    assert found.scores_by("step")["count"].tolist() == [10] * 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 72}, "shorter horizon"),
        ({"window": 20, "first": 5}, "rows 21 to 72"),
        ({"window": 20, "transform": "log"}, "for the method 'mixture'"),
        ({"method": "mixture", "dim": 2}, "takes no dimension"),
        ({"first": "2020"}, "number of a row"),
        ({"method": "atuo", "first": -1}, "did you mean 'auto'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        lds.backtest(Y, **options)
