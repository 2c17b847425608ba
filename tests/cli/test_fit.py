import os
import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from gramian import lds
from gramian.files.models import read_model
from gramian.files.tables import read_table
from tests.cli.running import SUNSPOTS, autoregression, document, gramian, refusal, saved


@pytest.fixture
def driven(tmp_path):
    """A table whose last three rows have inputs only, and the outputs that those rows lack."""
    random = np.random.default_rng(0)
    u = random.normal(size=153)
    y = lfilter([0, 2], [1, -0.5], u) + 0.05 * random.normal(size=153)
    return saved(tmp_path / "driven.csv", u=u, y=[*y[:150], None, None, None]), y[150:]


def test_the_report_on_sunspots():
    ran = gramian("fit", SUNSPOTS)
    held_out = ran.out.split("Held out: one-step error on the last 61 rows")[1].splitlines()[2]
    y = read_table(SUNSPOTS)["sunspots"]
    name, own, last, ratio = held_out.split()
    assert (name, float(last)) == (
        "sunspots",
        pytest.approx((y.diff()[-61:] ** 2).mean() ** 0.5, 1e-3),
    )
    assert float(ratio) == pytest.approx(float(own) / float(last), abs=2e-3)
    assert float(ratio) < 0.8
    for part in ("year 1700 to 2008", "In sample", "Certificate", "fitted to all rows", "  2013 "):
        assert part in ran.out


def test_json_gives_the_model_and_forecast_of_the_library():
    found = document("fit", SUNSPOTS, "--dim", 2, "--horizon", 3)
    y = read_table(SUNSPOTS)
    model = lds.fit(y, dim=2).model
    assert (found["dim"], found["times"]) == (2, [2009, 2010, 2011])
    assert "certificate" in found
    for name in "GFVW":
        np.testing.assert_allclose(found[name], getattr(model, name), rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(found["forecast"], model.forecast(y, 3).mean, rtol=1e-6)


def test_held_out_rows_never_reach_the_model(tmp_path):
    y = autoregression(80)
    first = document(
        "fit", saved(tmp_path / "a.csv", y=y), "--holdout", 20, "--save", tmp_path / "m"
    )
    errors = (y - read_model(tmp_path / "m").predict(y))[60:]
    assert first["held_out"]["rmse"] == pytest.approx([np.sqrt(np.mean(errors**2))])
    y[60:] += 100
    second = document("fit", saved(tmp_path / "a.csv", y=y), "--holdout", 20)
    assert all(first[name] == second[name] for name in ("G", "F", "V", "W", "offset"))
    assert second["held_out"]["rmse"][0] > 10
    assert document("fit", tmp_path / "a.csv", "--holdout", 0)["held_out"] is None


def test_trailing_rows_give_the_future_inputs(driven):
    path, truth = driven
    found = document("fit", path, "--inputs", 1)
    assert (found["outputs"], found["inputs"], found["times"]) == (["y"], ["u"], [151, 152, 153])
    np.testing.assert_allclose(np.ravel(found["forecast"]), truth, atol=0.3)
    assert "has them for 3" in refusal("fit", path, "--inputs", "u", "--horizon", 4)
    held = document("fit", path, "--inputs", "u", "--horizon", 30, "--hold-inputs")
    steady = 4 * pd.read_csv(path)["u"].iloc[-1]
    assert held["forecast"][-1] == pytest.approx([steady], abs=0.3)


def test_inputs_are_held_over_gaps_in_time_but_not_invented_elsewhere(tmp_path):
    columns = {
        "t": np.delete(np.arange(41), 7),
        "u": autoregression(40, 1),
        "y": autoregression(40),
    }
    ran = gramian("fit", saved(tmp_path / "a.csv", **columns), "--inputs", "u")
    assert ran.status == 0
    assert "inputs keep their last values in 1 missing row" in ran.err
    columns["u"][3] = np.nan
    message = refusal("fit", saved(tmp_path / "a.csv", **columns), "--inputs", "u")
    assert "'u' is missing at t 3" in message


def test_several_runs_give_one_model(tmp_path):
    runs = [autoregression(40, 1), autoregression(60, 2)]
    path = saved(
        tmp_path / "a.csv", trial=[1] * 40 + [2] * 60, t=[*range(40), *range(60)], y=np.hstack(runs)
    )
    found = document("fit", path, "--runs", "trial", "--horizon", 1, "--save", tmp_path / "m")
    np.testing.assert_allclose(found["V"], lds.fit(runs).model.V, rtol=1e-6, atol=1e-9)
    assert (found["held_out"]["rows"], found["times"]) == ([8, 12], [60])
    assert "--runs" in refusal("fit", path)
    again = document("forecast", tmp_path / "m", path, "--runs", "trial", "--horizon", 1)
    assert (again["forecast"], again["scores"]["count"]) == (found["forecast"], [98])


def test_a_saved_model_forecasts_as_the_fit_did(tmp_path, driven):
    path, model = driven[0], tmp_path / "m.json"
    fitted = document("fit", path, "--inputs", "u", "--save", model)
    frame = pd.read_csv(path)
    moved = saved(tmp_path / "moved.csv", other=autoregression(153), Y=frame["y"], u=frame["u"])
    found = document("forecast", model, moved, "--horizon", 3, "--out", tmp_path / "f.csv")
    np.testing.assert_allclose(found["forecast"], fitted["forecast"])
    np.testing.assert_allclose(pd.read_csv(tmp_path / "f.csv")[["upper"]], fitted["upper"])
    assert "no column 'y'" in refusal("forecast", model, SUNSPOTS)


def test_without_future_inputs_a_saved_model_is_only_scored(tmp_path, driven):
    past, model = saved(tmp_path / "past.csv", **pd.read_csv(driven[0])[:150]), tmp_path / "m"
    fitted = document("fit", past, "--inputs", "u", "--save", model)
    found = document("forecast", model, past)
    assert found["forecast"] == fitted["forecast"] == []
    assert found["scores"]["rmse"] == pytest.approx(fitted["in_sample"]["rmse"])
    assert "--hold-inputs" in gramian("forecast", model, past).out
    for option in (["--horizon", 2], ["--out", tmp_path / "f.csv"]):
        assert "needs the future inputs" in refusal("forecast", model, past, *option)


def test_the_forecast_of_a_fit_is_written(tmp_path):
    found = document("fit", SUNSPOTS, "--dim", 1, "--out", tmp_path / "f.csv")
    written = pd.read_csv(tmp_path / "f.csv")
    assert list(written["time"]) == found["times"]
    np.testing.assert_allclose(written[["forecast"]], found["forecast"])


def test_a_folder_that_cannot_be_written_is_refused_before_the_fit(tmp_path, monkeypatch):
    (tmp_path / "m.json").write_text("old")
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)  # root may write anywhere
    assert "may not write" in refusal("fit", SUNSPOTS, "--save", tmp_path / "m.json")


def test_a_counter_is_not_modelled_for_want_of_an_output(tmp_path):
    path = saved(tmp_path / "a.csv", t=range(30), u=autoregression(30), y=[None] * 30)
    assert "no column of measurements" in refusal("fit", path, "--inputs", "u")


def test_a_model_with_names_forecasts_a_table_without(tmp_path):
    y = autoregression(40)
    fitted = document("fit", saved(tmp_path / "a.csv", y=y), "--save", tmp_path / "m.json")
    np.save(tmp_path / "y.npy", y)
    found = document("forecast", tmp_path / "m.json", tmp_path / "y.npy")
    np.testing.assert_allclose(found["forecast"], fitted["forecast"])


def test_forecasts_continue_the_calendar(tmp_path):
    days = pd.bdate_range(end="2024-05-30", periods=40)
    found = document(
        "fit", saved(tmp_path / "a.csv", day=days, y=autoregression(40)), "--horizon", 2
    )
    assert found["times"] == ["2024-05-31", "2024-06-03"]


def test_pictures_show_names_as_text(tmp_path):
    path = saved(tmp_path / "a.csv", **{r"$\oops$": autoregression(40), "b": autoregression(40, 1)})
    assert gramian("fit", path, "--plot", tmp_path / "a.svg", "--save", tmp_path / "m").status == 0
    picture = (tmp_path / "a.svg").read_text()
    assert all(
        part in picture for part in (r"$\oops$", "95% interval", "residuals", "Poles", "Evidence")
    )
    assert gramian("forecast", tmp_path / "m", path, "--plot", tmp_path / "a.png").status == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([3] * 20, [], "a.csv: 'y' is constant"),
        ([3, 1, 2], [], "a.csv: 'y' has too few rows"),
        ([1, 5, "x", 2, 7, 1], [], "line 4, column 'y'"),
        ([1, 5, 2, np.inf, 7, 1], [], "line 5, column 'y'"),
        (None, ["--holdout", 30], "hold out fewer"),
        (None, ["--holdout", 28], "without the last 28 rows.*too few"),
        (None, ["--method", "atuo"], "'auto'"),
        (None, ["--gap", 0.1], "no option 'gap'"),
        (None, ["--level", 95], "such as 0.95"),
        (None, ["--horizon", 10**9], "limit"),
        (None, ["--outputs", "z"], "no column 'z'"),
        (None, ["--save", "a.csv"], "would replace"),
        (None, ["--save", "absent/m.json"], "no folder"),
        (None, ["--plot", "a.doc"], ".png"),
        (None, ["--jobs", 2], "--by"),
    ],
)
def test_bad_input_is_refused(tmp_path, monkeypatch, y, options, message):
    monkeypatch.chdir(tmp_path)
    saved("a.csv", y=y or autoregression(30))
    assert re.search(message, refusal("fit", "a.csv", *options))
