import numpy as np
import pandas as pd
import pytest

from gramian import lds
from tests.cli.running import document, gramian, refusal, saved
from tests.lds.forecasting.made import dated, long_table, noise, wave

T = np.arange(48)
Y = dated((100 + T + 10 * wave(T) + noise(T)).round(3))


@pytest.fixture
def path(tmp_path):
    return saved(tmp_path / "a.csv", month=Y.index, sales=Y.to_numpy())


def test_a_table_gets_the_forecast_of_the_library(path, tmp_path):
    options = ["--horizon", 3, "--quantiles", "0.1", "--paths", 2, "--out", tmp_path / "r.csv"]
    found, expected = document("forecast", path, *options), lds.forecast(Y, 3)
    assert (found["times"], found["seasons"]) == (["2019-02-01", "2019-03-01", "2019-04-01"], [12])
    assert np.ravel(found["forecast"]).tolist() == expected.mean.tolist()
    assert np.ravel(found["quantiles"]["0.1"]).tolist() == expected.quantile(0.1).tolist()
    rows = pd.read_csv(tmp_path / "r.csv")
    assert rows["median"].tolist() == pytest.approx(expected.median.tolist())
    assert rows["path_2"].tolist() == pytest.approx(expected.paths(2, seed=0)[1])


def test_the_report_names_what_was_found_and_the_picture_is_drawn(tmp_path):
    path = saved(tmp_path / "a.csv", month=Y.index, sales=np.where(T == 20, 10, 1) * Y.to_numpy())
    ran = gramian("forecast", path, "--plot", tmp_path / "a.svg")
    assert "12 steps" in ran.out
    assert "at 2016-10-01" in ran.out
    assert "season 12" in (tmp_path / "a.svg").read_text()
    told = document("forecast", path, "--keep-outliers", "--seasons", "none", "--transform", "none")
    assert (told["seasons"], told["notes"]) == ([], [])


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (pd.date_range("2020-01-01", periods=30, freq="SMS"), ["2021-04-01", "2021-04-15"]),
        (pd.bdate_range("2024-01-01", periods=48, freq="C", weekmask="1111110"), ["2024-02-26"]),
        (pd.date_range("2024-01-01 09:00", periods=80, freq="bh"), ["2024-01-15 09:00:00"]),
        (
            pd.date_range("2024-01-01 09:00", periods=80, freq="bh") - pd.Timedelta(hours=2),
            ["2024-01-15 07:00:00"],
        ),
        (pd.date_range("2020-01-31", periods=13, freq="ME"), ["2021-02-28", "2021-03-31"]),
    ],
)
def test_both_kinds_of_forecast_follow_the_calendar(tmp_path, times, expected):
    path = saved(tmp_path / "a.csv", date=times, y=50 + noise(times))
    for command in (["forecast"], ["fit", "--dim", 0]):
        assert document(*command, path, "--horizon", len(expected))["times"] == expected


def test_a_zone_carries_the_forecast_through_a_change_of_clocks(tmp_path):
    hours = pd.date_range("2024-10-24", "2024-10-27 01:00", freq="h")
    path = saved(tmp_path / "a.csv", time=hours, y=50 + noise(hours))
    found = document("forecast", path, "--horizon", 2, "--timezone", "Europe/Prague")
    assert found["times"] == ["2024-10-27 02:00:00+02:00", "2024-10-27 02:00:00+01:00"]


def test_trailing_rows_give_the_future_inputs(tmp_path):
    price = noise(T, seed=2).round(3)
    sales = np.where(T < 45, Y - 20 * price, np.nan)
    path = saved(tmp_path / "a.csv", month=Y.index, price=price, sales=sales)
    found = document("forecast", path, "--inputs", "price")
    assert np.ravel(found["forecast"]) == pytest.approx((Y - 20 * price)[45:], abs=5)
    assert "after line 49" in refusal("forecast", path, "--inputs", "price", "--horizon", 4)
    held = document("forecast", path, "--inputs", "price", "--horizon", 4, "--hold-inputs")
    assert held["times"][2:] == ["2019-01-01", "2019-02-01"]


def test_a_long_table_needs_no_option_and_a_bad_series_stops_no_other(tmp_path):
    path = tmp_path / "a.csv"
    long_table(["007", "7"]).round({"y": 3}).to_csv(path, index=False)
    with path.open("a") as file:
        file.write("8,2020-01-01,oops\n9,2022-12-01,5\n")
    found = document("forecast", path, "--horizon", 2, "--out", tmp_path / "r.csv")["series"]
    assert [one["name"] for one in found] == ["007", "7", "8", "9"]
    assert "line 74" in found[2]["error"]
    assert (found[3]["forecast"], found[3]["times"][1]) == ([[5], [5]], "2023-02-01")
    expected = lds.forecast(long_table(["007", "7"]).round({"y": 3}), 2).mean
    assert pd.read_csv(tmp_path / "r.csv")["forecast"][:4].tolist() == pytest.approx(
        expected.tolist()
    )
    assert "3 done, 1 failed" in gramian("forecast", path).out


def test_a_backtest_with_no_window_scores_the_forecaster_as_the_library_does(path):
    found, expected = document("backtest", path, "--horizon", 6), lds.backtest(Y, 6)
    assert (found["method"], found["naive_period"]) == ("mixture", 12)
    for key, method in (("all_steps", "gramian"), ("naive", "seasonal naive")):
        scores = {name: values[0] for name, values in found[key].items()}
        assert scores == pytest.approx(expected.scores.loc[method].drop("count").to_dict())
    at_six = expected.scores_by("step").loc[6, "gramian"]
    assert found["scores"]["mase"] == pytest.approx([at_six["mase"]])
    assert "naive, period 12" in gramian("backtest", path, "--horizon", 6).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--seasons", "yearly"], "numbers like 24,168"),
        (["--quantiles", "10,90"], "between 0 and 1"),
        (["--transform", "exp"], "one of auto"),
        (["--horizon", 0], "at least 1"),
        (["--jobs", 2], "name them with --by"),
        (["--runs", "month"], "for a saved model"),
    ],
)
def test_bad_options_are_refused(path, options, message):
    assert message in refusal("forecast", path, *options)


def test_a_model_needs_its_table_and_takes_no_option_of_the_forecaster(path, tmp_path):
    document("fit", path, "--dim", 0, "--save", tmp_path / "m.json")
    assert "is a model" in refusal("forecast", tmp_path / "m.json")
    assert "leave the model out" in refusal("forecast", tmp_path / "m.json", path, "--seasons", 4)
