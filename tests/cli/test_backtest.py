import numpy as np
import pandas as pd
import pytest

from gramian import lds
from tests.cli.running import autoregression, document, fleet_table, gramian, refusal, saved

Y = autoregression(40)


@pytest.fixture
def path(tmp_path):
    return saved(tmp_path / "a.csv", y=Y)


def test_each_prediction_comes_from_its_own_window(path, tmp_path):
    options = ["--window", 20, "--horizon", 2, "--first", 25, "--last", -3, "--step", 4]
    found = document("backtest", path, *options, "--out", tmp_path / "r.csv")
    rows = np.array([25, 29, 33, 37])
    windows = [Y[row - 22 : row - 2] for row in rows]
    expected = np.array([lds.fit(y).model.forecast(y, 2).mean[-1] for y in windows])
    assert found["times"] == rows.tolist()
    np.testing.assert_allclose(np.ravel(found["predictions"]), expected, rtol=1e-6)
    for name, forecast in (("rmse", expected), ("last_value_rmse", Y[rows - 3])):
        error = np.sqrt(np.mean((forecast - Y[rows - 1]) ** 2))
        assert found["scores"][name] == pytest.approx([error], rel=1e-5)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "r.csv")["prediction"], expected, rtol=1e-6)


def test_the_report_scores_beside_the_last_value(path):
    ran = gramian("backtest", path, "--window", 30, "--jobs", 1)
    assert "10, for row 31 to 40" in ran.out
    assert f"{np.sqrt(np.mean(np.diff(Y)[29:] ** 2)):.4g}" in ran.out.splitlines()[-1]


def test_a_window_that_cannot_be_fitted_costs_only_its_forecast(tmp_path):
    y = Y.copy()
    y[:7] = np.nan
    path = saved(tmp_path / "a.csv", y=y)
    found = document("backtest", path, "--window", 10, "--last", 16, "--jobs", 1)
    assert [row[0] is None for row in found["predictions"]] == [True] * 2 + [False] * 4
    assert found["scores"]["count"] == [4]
    assert "too few rows" in found["failures"][0]["reason"]
    assert [one["time"] for one in found["failures"]] == [11, 12]


def test_a_fleet_scores_each_series_as_it_would_alone(tmp_path):
    fleet = fleet_table(tmp_path / "fleet.csv", ["a", "b"], rows=24)
    found = document("backtest", fleet, "--by", "shop", "--window", 20, "--out", tmp_path / "r.csv")
    alone = saved(tmp_path / "b.csv", sales=autoregression(24, 1).round(4))
    expected = document("backtest", alone, "--window", 20)
    assert found["predictions"][1] == expected["predictions"]
    assert pd.read_csv(tmp_path / "r.csv")["rmse"][1] == pytest.approx(
        expected["scores"]["rmse"][0]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--window", 40], "shorter --window"),
        (["--window", 20, "--first", 20], "rows 21 to 40"),
        (["--window", 20, "--last", 41], "rows 21 to 40"),
        (["--window", 2], "no window could be fitted"),
        (["--window", 20, "--method", "atuo"], "'auto'"),
        (["--window", 20, "--jobs", 2, "--dask", "127.0.0.1:1"], "only one"),
    ],
)
def test_bad_options_are_refused(path, options, message):
    assert message in refusal("backtest", path, *options)
