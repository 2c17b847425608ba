import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from gramian import InputError
from gramian.lds import fit
from gramian.lds.data import prepare
from tests.lds.systems import OSCILLATOR, plant_data


@pytest.mark.parametrize(
    ("y", "shapes"),
    [
        ([1, 2, None], [(3, 1)]),
        ([[1, 2]] * 30, [(30, 2)]),
        ([np.ones(2)] * 30, [(30, 2)]),
        ([np.ones(20)] * 30, [(20, 1)] * 30),
        ([[1] * 20, [2] * 9], [(20, 1), (9, 1)]),
        (np.ones((2, 20, 3)), [(20, 3)] * 2),
    ],
)
def test_rows_are_told_from_runs(y, shapes):
    assert [run.y.shape for run in prepare(y).runs] == shapes


def test_every_mark_of_a_missing_value_is_understood():
    masked = np.ma.array([1.0, 2.0, 3.0], mask=[0, 1, 0])
    for y in (masked, pd.Series([1, pd.NA, 3]), pd.Series([1, None, 3], dtype="Int64")):
        assert np.isnan(prepare(y).y[:, 0]).tolist() == [False, True, False]


def test_labels_come_back_and_columns_are_matched_by_name():
    y, u = plant_data(80)
    frame = pd.DataFrame(y, pd.date_range("2024-01-01", periods=80), ["heat", "flow"])
    valve = pd.Series(u[:, 0], frame.index, name="valve")
    model = fit(frame, valve, dim=2).model
    assert (model.outputs, model.inputs) == (("heat", "flow"), ("valve",))
    predicted = model.predict(frame, valve)
    assert predicted.index.equals(frame.index)
    assert predicted.equals(model.predict(frame[["flow", "heat"]], valve)[["heat", "flow"]])
    with pytest.raises(InputError, match="the outputs come first"):
        model.forecast(valve, 1, frame, future_u=[0.0])


@pytest.mark.parametrize("library", [pl.DataFrame, pa.table])
def test_frames_of_other_libraries_keep_their_names_and_their_dates_are_no_output(library):
    y, _ = plant_data(80)
    days = pd.date_range("2024-01-01", periods=80).date.tolist()
    model = fit(library({"day": days, "heat": y[:, 0], "flow": y[:, 1]}), dim=2).model
    assert model.outputs == ("heat", "flow")
    swapped = library({"flow": y[:, 1], "heat": y[:, 0]})
    assert np.array_equal(model.predict(swapped), model.predict(y))


def test_inputs_with_dates_are_paired_by_them():
    u = pd.Series(np.arange(12.0), pd.date_range("2024-01-01", periods=12))
    assert prepare(u[2:9] ** 2, u).u[:, 0].tolist() == list(range(2, 9))
    with pytest.raises(InputError, match="u has no row for 2024-01-01"):
        prepare(u[:-1], u[1:])


def test_a_fit_warns_of_absent_dates():
    y = pd.Series(OSCILLATOR.simulate(60, seed=0)[:, 0], pd.date_range("2024-01-01", periods=60))
    with pytest.warns(UserWarning, match="2 date.s. have no row, the first after 2024-01-10,"):
        fit(y.drop(y.index[[10, 30]]), dim=1)


def test_the_callers_arrays_are_left_alone():
    y, u = plant_data(60, gaps=0.1)
    before = y.copy(), u.copy()
    fit(y, u, dim=1).model.predict(y, u)
    assert np.array_equal(y, before[0], equal_nan=True)
    assert np.array_equal(u, before[1])


def test_memory_is_linear_in_the_length():
    def peak(steps):
        y = OSCILLATOR.simulate(steps, seed=0)
        tracemalloc.start()
        try:
            fit(y, dim=2, certify=False).model.smooth(y)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    fit(OSCILLATOR.simulate(1000, seed=0), dim=2)  # loading the kernels takes memory too
    assert peak(8000) < 6 * peak(2000)


RAMP = np.arange(10.0)


@pytest.mark.parametrize(
    ("y", "u", "message"),
    [
        ([], None, "y is empty"),
        ([1, 2, 3], None, "too few rows"),
        (np.ones(20), None, "constant at 1"),
        ([1, 2, "x", 4, 5, 6], None, r"y\[2\] is 'x'"),
        (pd.DataFrame({"a": [1, np.inf]}, index=[7, 8]), None, "y at 8 in 'a' is infinite"),
        (RAMP, np.where(RAMP == 3, np.nan, 1), r"u\[3\] is missing"),
        (RAMP, RAMP[1:], "u has 9 rows"),
        (np.ones((2, 30)), None, "transpose it"),
        ("sales.csv", None, "gramian.read_table"),
        (pd.Series(RAMP, pd.date_range("2024-01-01", periods=10)[::-1]), None, "out of order"),
        (RAMP * 1j, None, "real numbers"),
        ([RAMP, np.ones((9, 2))], None, "same channels"),
    ],
)
def test_bad_series_are_refused_with_their_place(y, u, message):
    with pytest.raises(InputError, match=message):
        fit(y, u)


def test_a_misspelt_option_or_method_is_refused():
    with pytest.raises(InputError, match="did you mean 'stable'"):
        fit(RAMP, stabel=False)
    with pytest.raises(InputError, match="did you mean 'auto'"):
        fit(RAMP, method="atuo")
