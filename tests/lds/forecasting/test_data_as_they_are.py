"""Growth, counts, zeros, wild values and series with little in them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from gramian import lds, read_table
from tests.lds.forecasting.made import dated, judged, noise, notes, wave

T = np.arange(84)
SALES = 400 * (1 + 0.006 * T) * (1 + 0.2 * wave(T))
NOISY = SALES * np.exp(noise(T, 0.02, seed=3))


def test_growth_compounds():
    truth = 100 * 1.03**T * (1 + 0.1 * wave(T))
    found, error = judged(dated(truth * np.exp(noise(T, 0.02))), truth, 12)
    assert error < 0.03
    assert "logarithm" in notes(found)


def test_a_straight_line_goes_on():
    assert lds.forecast(20 - 3.0 * np.arange(15), 3).mean == pytest.approx(
        [-25, -28, -31], abs=0.01
    )


def test_the_sunspots_keep_their_cycle_and_their_sign():
    spots = read_table(Path(__file__).parents[3] / "examples" / "sunspots.csv")["sunspots"]
    found = lds.forecast(spots, 22)
    assert found.lower.min() >= 0
    assert found.median[:2019].idxmax() in (2012, 2013, 2014)


def test_free_poles_are_taken_where_a_short_series_supports_them():
    shocks = noise(range(110), seed=1)
    y = 50 + lfilter([1], [1, -1.5, 0.9], shocks)
    best = lfilter([1], [1, -1.5, 0.9], np.append(shocks[:-6], np.zeros(6)))[-6:]
    assert np.abs(lds.forecast(y[:-6], 6).mean - 50 - best).mean() < 0.3 * np.abs(best).mean()


def test_falling_sales_stay_positive_unless_the_user_allows_any_sign():
    y = dated(np.random.default_rng(0).poisson(np.linspace(300, 15, 40)).astype(float))
    found = lds.forecast(y, 12)
    assert found.lower.min() > 0
    assert found.paths(200, seed=0).min() > 0
    assert found.mean.iloc[-1] < 10
    assert "counts" in notes(found)
    assert lds.forecast(y, 12, transform="none").mean.iloc[-1] < 0


@pytest.mark.parametrize(("row", "factor"), [(40, 10), (0, 10), (66, 0.1), (71, 10), (30, 0)])
def test_a_typing_error_is_named_and_set_aside(row, factor):
    y = dated(np.where(row == T, factor, 1) * NOISY)
    found, error = judged(y, SALES, 12)
    assert error < 0.025
    assert f"outliers: {y.iloc[row]:g} at {y.index[row].date()}." in notes(found)
    assert "outliers" not in notes(judged(y, SALES, 12, outliers=False)[0])


@pytest.mark.parametrize("collapse", [[0.5, 0.05, 0.05, 0.2, 0.4, 0.7], [0.0] * 9])
def test_a_lockdown_does_not_return(collapse):
    y = dated(NOISY.copy())
    y.iloc[50 : 50 + len(collapse)] *= collapse
    found, error = judged(y, SALES, 12)
    assert error < 0.025
    assert f"has passed: 2019-04-01 to {y.index[49 + len(collapse)].date()}" in notes(found)


def test_a_long_lockdown_in_daily_data_does_not_return():
    t = np.arange(1200)
    truth = 100 * (1 + 0.2 * wave(t, 7)) * (1 + 0.2 * wave(t, 365.25))
    y = truth * np.exp(noise(t, 0.05)) * np.where((t >= 760) & (t < 830), 0.15, 1)
    assert judged(dated(y, "D"), truth, 100)[1] < 0.03


@pytest.mark.parametrize(
    ("frequency", "period", "rows", "at"), [("MS", 12, 60, 45), ("D", 7, 500, 488)]
)
def test_a_shift_of_level_stays(frequency, period, rows, at):
    t = np.arange(rows + 12)
    truth = 100 + 60 * (t >= at) + 10 * wave(t, period)
    y = dated(truth + noise(t, 2), frequency)
    found, error = judged(y, truth, 12)
    assert error < 0.02
    assert f"shifts at: {y.index[at].date()}." in notes(found)


def test_a_spike_that_is_fading_is_no_shift():
    t = np.arange(700)
    y = 20 + lfilter([1], [1, -0.9], noise(t, 0.3) + 8 * (t == 688))
    assert lds.forecast(y, 100).mean[-1] == pytest.approx(20, abs=1.5)


def test_clean_series_have_no_events():
    walks = [100 + noise(T, seed=seed).cumsum() + 5 * wave(T) for seed in range(20)]
    found = lds.forecast([dated(walk) for walk in walks], 1, jobs=1)
    assert not any(
        "Left out" in note or "shifts" in note for own in found.notes.values() for note in own
    )


def test_intermittent_demand_has_whole_quantiles_and_its_own_mean():
    random = np.random.default_rng(0)
    y = dated(1.0 * random.poisson(3, 72) * (random.random(72) < 0.3))
    found = lds.forecast(y, 6)
    assert found.mean.mean() == pytest.approx(y.mean(), rel=0.3)
    assert (found.lower == 0).all()
    assert (found.upper % 1 == 0).all()
    assert "zero" in notes(found)


def test_sales_in_one_quarter_of_the_year_stay_there():
    found = lds.forecast(dated([0, 0, 14, 0, 0, 0, 9, 0, 0, 0, 20, 0, 0, 0, 16, 0], "QS"), 4)
    assert found.upper.iloc[[0, 1, 3]].tolist() == [0, 0, 0]
    assert 10 < found.mean.iloc[2] < 22


def test_one_sale_closes_no_month():
    assert lds.forecast(dated([0] * 20 + [3] + [0] * 12), 12).mean.min() > 0


def test_the_nights_of_a_solar_plant_stay_dark():
    t = np.arange(24 * 22)
    clear = 100 * np.maximum(-np.cos(2 * np.pi * t / 24) - 0.1, 0)
    y = dated(clear * np.random.default_rng(0).uniform(0.4, 1, len(t)), "h")
    found, error = judged(y, 0.7 * clear, 48)
    assert error < 0.12
    assert (found.upper[clear[-48:] == 0] == 0).all()


def test_zeros_before_a_launch_are_not_sales():
    found, error = judged(dated(NOISY * (T >= 30)), SALES, 12)
    assert (error < 0.04, "launch" in notes(found)) == (True, True)


@pytest.mark.parametrize(
    ("y", "note", "low", "high"),
    [
        ([7.0] * 30, "constant", 7, 7),
        ([0.0] * 9, "constant", 0, 0),
        ([np.nan, 3.0], "one value", 3, 3),
        ([40, 47, 66, 61], "only 4 values", 55, 75),
        ([5.5, 6.5], "only 2 values", 5.5, 8),
    ],
)
def test_every_series_gets_a_forecast(y, note, low, high):
    found = lds.forecast(y, 2)
    assert ((low <= found.median) & (found.median <= high)).all()
    assert note in notes(found)


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_unit_does_not_matter(unit):
    found, expected = lds.forecast(dated(NOISY * unit), 6), lds.forecast(dated(NOISY), 6)
    for part in ("mean", "std", "upper"):
        pd.testing.assert_series_equal(getattr(found, part) / unit, getattr(expected, part))


VALUES = st.sampled_from([0.0, 1.0, 2.0, 9.0, np.nan]) | st.floats(-1e6, 1e6, width=32)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(VALUES, max_size=30), st.integers(1, 9), st.sampled_from([None, "QS", "D"]))
@pytest.mark.filterwarnings("error")
def test_any_numbers_give_finite_ordered_quantiles(values, repeats, frequency):
    y = np.append(np.tile(values, repeats), 1.0)
    found = lds.forecast(dated(y, frequency) if frequency else y, 3)
    assert np.isfinite([found.mean, found.std, found.lower, found.upper]).all()
    assert ((found.lower <= found.median) & (found.median <= found.upper)).all()
    assert np.nanmin(y) < 0 or found.lower.min() >= 0


def test_intervals_cover_random_walks_in_noise():
    t = np.arange(66)
    series = [50 + noise(t, 0.5, seed).cumsum() + noise(t, 1, seed + 999) for seed in range(150)]
    found = lds.forecast([y[:-6] for y in series], 6, level=0.8, jobs=1)
    actual = np.concatenate([y[-6:] for y in series])
    assert 0.75 < np.mean((found.lower <= actual) & (actual <= found.upper)) < 0.92


def test_steady_growth_compounds_after_a_few_years():
    t = np.arange(22)
    truth = 100 * 1.1**t
    assert judged(dated(truth * np.exp(noise(t, 0.004)), "YS"), truth, 6)[1] < 0.01


@pytest.mark.parametrize(("frequency", "period", "steps"), [("YS", 1, 36), ("D", 7, 280)])
def test_linear_growth_is_not_compounded_though_its_noise_grows(frequency, period, steps):
    t = np.arange(steps)
    truth = (10 + 200 * t / steps) * (1 + 0.1 * wave(t, period))
    series = [dated(truth * np.exp(noise(t, 0.04, seed)), frequency) for seed in range(6)]
    assert np.mean([judged(y, truth, steps // 6)[1] for y in series]) < 0.04


def test_the_parts_of_growth_add_up_to_its_forecast():
    t = np.arange(20)
    found = lds.forecast(dated((20 + 10 * t) * np.exp(noise(t, 0.03)), "YS"), 10)
    parts = found.components().iloc[-10:]
    assert (parts["level"] + parts["cycles"]).to_numpy() == pytest.approx(found.median, rel=0.05)


def test_a_fixed_line_and_season_in_noise_have_narrow_intervals():
    t = np.arange(48)
    series = [dated(100 + t + 20 * wave(t) + noise(t, 0.3, seed)) for seed in range(10)]
    found = lds.forecast(series, 12, jobs=1)
    assert (found.upper - found.lower).mean() < 1.7 * (2 * 1.96 * 0.3)


def test_a_trend_that_has_turned_keeps_its_new_direction():
    t = np.arange(790)
    truth = 100 + 0.1 * np.abs(t - 500) + 8 * wave(t, 7)
    found = lds.forecast(dated(truth + noise(t, 2), "D")[:700], 91)
    assert found.median[-7:].mean() > found.median[:7].mean() + 2


def test_a_lockdown_that_has_just_ended_does_not_return():
    y = dated(NOISY * np.where((T >= 62) & (T < 70), 0.3, 1))
    found, error = judged(y, SALES, 12)
    assert error < 0.03
    assert f"has passed: {y.index[62].date()} to {y.index[69].date()}." in notes(found)


def test_a_jump_of_two_days_may_pass_or_stay():
    t = np.arange(500)
    found = lds.forecast(dated(100 - 40 * (t >= 498) + noise(t, 2), "D"), 30)
    assert found.median.iloc[-1] > 80
    assert found.lower.iloc[-1] < 60 < 100 < found.upper.iloc[-1]


def test_a_small_jump_in_a_smooth_series_is_no_shift():
    t = np.arange(3000)
    wandering = lfilter([1], [1, -0.9], noise(t)).cumsum()
    assert "shifts" not in notes(lds.forecast(wandering + 40 * (t >= 1500), 1))


def test_a_spike_that_comes_again_a_year_later_is_kept():
    t = np.arange(120)
    y = dated(100 + noise(t) + 30 * np.isin(t, [40, 100, 112]))
    assert f"outliers: {y.iloc[40]:g} at {y.index[40].date()}." in notes(lds.forecast(y, 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [40, 400])
def test_zeros_with_one_wild_value_stay_zero(rows):
    assert lds.forecast(-7.5 * (np.arange(rows) == 20), 2).median == pytest.approx(0, abs=1e-6)


def test_intervals_follow_calm_and_stormy_times():
    t = np.arange(900)
    sizes = np.where(t < 450, 1, 4)
    stormy, calm = (
        lds.forecast([100 + noise(t, seed=seed) * one for seed in range(5)], 1, jobs=1).std.mean()
        for one in (sizes, sizes[::-1])
    )
    assert stormy > 2.5 * calm


@pytest.mark.parametrize(("poles", "steps"), [([1, -1.5, 0.9], 60), ([1, -1.8, 0.9], 110)])
def test_a_slow_cycle_in_a_short_series_is_seldom_missed(poles, steps):
    """The error against the best forecast, as a share of the variance that nobody can foresee."""
    unforeseen, excess = np.cumsum(lfilter([1], poles, np.eye(6)[0]) ** 2), []
    for seed in range(30):
        shocks = noise(range(steps), seed=seed)
        best = 500 + lfilter([1], poles, np.append(shocks[:-6], np.zeros(6)))
        excess.append((lds.forecast(best[:-6], 6).mean - best[-6:]) ** 2 / unforeseen)
    assert np.mean(excess) < 0.4


@pytest.mark.parametrize("steps", [400, 1100])
@pytest.mark.parametrize(("chance", "size"), [(0.05, 1), (0.15, 4)])
def test_years_of_lumpy_daily_sales_keep_their_mean_and_have_no_special_days(steps, chance, size):
    random = np.random.default_rng(0)
    sales = random.poisson(size, (6, steps)) * (random.random((6, steps)) < chance)
    found = lds.forecast([dated(1.0 * y, "D") for y in sales], 365, jobs=1)
    assert found.mean.mean() == pytest.approx(chance * size, rel=0.25)
    assert not any("effects" in note for own in found.notes.values() for note in own)


def test_skewed_noise_has_its_own_mean_and_quantiles():
    series = list(np.random.default_rng(0).exponential(size=(8, 700)))
    found = lds.forecast(series, 10, level=0.9, jobs=1)
    parts = [part.mean() for part in (found.mean, found.median, found.upper)]
    assert parts == pytest.approx([1, np.log(2), np.log(20)], rel=0.12)


def test_the_end_of_a_spike_is_no_shift():
    series = list(100 + np.random.default_rng(0).standard_t(3, (12, 1400)))
    found = lds.forecast(series, 1, jobs=1)
    assert not any("shifts" in note for own in found.notes.values() for note in own)
