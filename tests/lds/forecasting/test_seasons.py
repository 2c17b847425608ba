"""Seasons and calendars, judged at the horizon with default options."""

import numpy as np
import pandas as pd
import pytest

from gramian import lds
from tests.lds.forecasting.made import dated, judged, noise, notes, wave


def working_week(t, day):
    return 50 + (10 * wave(t, day) + 5) * (t // day % 7 < 5)


def week_and_year(t):
    return 100 + 0.02 * t + 10 * wave(t, 7) + 20 * wave(t, 365.25)


@pytest.mark.parametrize("with_dates", [True, False])
@pytest.mark.parametrize(
    ("truth", "frequency", "rows", "horizon", "seasons"),
    [
        (lambda t: 80 + 12 * wave(t, 4), "QS", 24, 8, (4,)),
        (lambda t: 90 + 8 * wave(t) + 60 * (t % 12 == 5), "MS", 24, 12, (12,)),
        (lambda t: 100 + 0.1 * t + 20 * wave(t, 365.25 / 7), "W", 520, 52, (365.25 / 7,)),
        (lambda t: 200 + 25 * wave(t, 52) + 120 * (t % 52 // 2 == 20), "W", 104, 52, (52,)),
        (lambda t: working_week(t, 24), "h", 24 * 35, 168, (24, 168)),
        (lambda t: working_week(t, 48), "30min", 48 * 21, 336, (48, 336)),
        (week_and_year, "D", 1200, 365, (7, 365.25)),
        (lambda t: 100 + 10 * wave(t, 7) + 30 * (t % 14 == 3), "D", 300, 28, (7, 14)),
    ],
)
def test_seasons_are_found_and_held(truth, frequency, rows, horizon, seasons, with_dates):
    t = np.arange(rows + horizon)
    y = truth(t) + noise(t, 1.5)
    found, error = judged(dated(y, frequency) if with_dates else y, truth(t), horizon)
    assert found.seasons[-1] == pytest.approx(seasons[-1])
    assert found.seasons == pytest.approx(seasons) or not with_dates
    assert error < 0.03


def test_fractional_periods_are_found_from_the_values():
    t = np.arange(260)
    truth = 5 + np.sin(2 * np.pi * t / 9.37) + np.sin(2 * np.pi * t / 31.4)
    found, error = judged(truth + noise(t, 0.1), truth, 30)
    assert found.seasons == pytest.approx((9.37, 31.4), rel=0.01)
    assert error < 0.02


def test_noise_and_random_walks_seldom_have_a_season():
    series = [noise(range(90), seed=seed) for seed in range(30)]
    found = lds.forecast(series + [one.cumsum() for one in series], 1, jobs=1)
    assert sum(map(bool, found.seasons.values())) <= 4


def test_stated_seasons_replace_those_of_the_calendar():
    t = np.arange(45)
    y = dated(30 + 5 * wave(t, 7.5) + noise(t, 0.2))
    found, error = judged(y, 30 + 5 * wave(t, 7.5), 9, seasons=7.5)
    assert (found.seasons, error < 0.02) == ((7.5,), True)
    assert lds.forecast(y, 1, seasons=[]).seasons == ()
    assert "too short for the season of 60" in notes(lds.forecast(y, 1, seasons=[5, 60]))


def test_a_six_day_week_keeps_its_peak_on_saturday():
    days = pd.date_range("2023-03-06", periods=150)
    days = days[days.day_of_week < 6]
    found = lds.forecast(pd.Series(40 + 55 * (days.day_of_week == 5) + noise(days, 3), days), 12)
    assert set(found.mean.index.day_of_week) == set(range(6))
    truth = 40 + 55 * (found.mean.index.day_of_week == 5)
    assert found.mean.to_numpy() == pytest.approx(truth, abs=4)


def test_absent_dates_do_not_move_the_week():
    t = np.arange(130)
    truth = dated(60 + 20 * wave(t, 7), "D")
    found = lds.forecast((truth + noise(t, 2))[:-7].drop(truth.index[[9, 50, 51, 110, 118]]), 7)
    pd.testing.assert_series_equal(found.mean, truth[-7:], atol=3)
    assert "5 step(s) have no row" in notes(found)


def test_the_morning_follows_closing_time():
    hours = pd.date_range("2024-02-05", "2024-03-05", freq="h")
    hours = hours[(hours.day_of_week < 5) & (hours.hour >= 8) & (hours.hour < 17)]
    truth = pd.Series(60.0 - 2 * (hours.hour - 12) ** 2, hours)
    found = lds.forecast((truth + noise(hours))[:"2024-03-01"], 9)
    pd.testing.assert_series_equal(found.mean, truth[-9:], atol=2)


def test_the_daily_peak_follows_the_clocks_through_a_change():
    hours = pd.date_range("2024-10-05", "2024-10-29", freq="h", tz="Europe/Prague")
    truth = pd.Series(10.0 + 20 * (hours.hour == 8), pd.DatetimeIndex(hours, freq=None))
    found = lds.forecast((truth + noise(hours, 0.5))[:-72], 72)
    pd.testing.assert_series_equal(found.mean, truth[-72:], atol=1.5)


@pytest.mark.parametrize(
    ("frequency", "peak", "name"),
    [
        ("D", lambda days: days.is_month_end, "the last day of each month"),
        ("B", lambda days: days.map(pd.offsets.BMonthEnd().is_on_offset), "the last day of each"),
        ("D", lambda days: days.day == 25, "day 25 of each month"),
        ("D", lambda days: (days.month == 1) & (days.day == 6), "6 January"),
    ],
)
def test_days_that_recur_by_the_calendar_keep_their_peaks(frequency, peak, name):
    days = pd.DatetimeIndex(pd.date_range("2019-01-01", "2022-03-05", freq=frequency), freq=None)
    truth = pd.Series(70 + 45 * np.asarray(peak(days), float), days)
    found = lds.forecast((truth + noise(days, 2))[:-70], 70)
    pd.testing.assert_series_equal(found.mean, truth[-70:], atol=5)
    assert name in notes(found)


def test_phases_that_are_never_observed_do_not_spoil_the_others():
    t = np.arange(310)
    truth = dated(100 + 20 * wave(t, 7), "D")
    open_days = truth.index.day_of_week < 5
    found = lds.forecast((truth + noise(t, 2)).where(open_days)[:-14], 14)
    assert (found.mean - truth)[-14:][open_days[-14:]].abs().max() < 2


def test_a_season_that_grows_as_a_whole_is_followed_and_counts_with_its_part():
    t = np.arange(24 * 42)
    shape = np.random.default_rng(1).normal(0, 5, 24)[t % 24]
    truth = 100 + shape * (1 + (t / len(t)) ** 4)
    found, error = judged(truth + noise(t, 3), truth, 24, seasons=24, transform="none")
    assert error < 0.012
    assert found.components()["season 24"].to_numpy()[-24:] == pytest.approx(
        found.mean - found.mean.mean(), abs=1
    )


def test_a_holiday_is_known_after_two_years():
    days = pd.date_range("2021-05-01", "2023-12-31")
    truth = pd.Series(np.where((days.month == 12) & (days.day == 25), 10.0, 100.0), days)
    found = lds.forecast((truth + noise(days, 2))[:-14], 14)
    assert found.median.to_numpy() == pytest.approx(truth[-14:], abs=6)


def test_a_season_that_is_not_yet_held_is_named():
    assert "season of 12 steps is held only" in notes(lds.forecast(dated(noise(range(18))), 1))


def test_a_closure_on_a_weekday_of_a_month_is_skipped():
    days = pd.bdate_range("2020-01-01", "2023-09-01")
    days = days[~((days.month == 9) & (days.day_of_week == 0) & (days.day <= 7))]
    assert lds.forecast(pd.Series(noise(days), days), 2).mean.index.day.tolist() == [5, 6]


def test_the_holidays_of_a_frequency_are_skipped():
    days = pd.bdate_range("2024-02-01", "2024-03-28", freq="C", holidays=["2024-03-29"])
    found = lds.forecast(pd.Series(noise(days), days), 1)
    assert found.mean.index[0] == pd.Timestamp("2024-04-01")


@pytest.mark.parametrize(("frequency", "spelling"), [("MS", "%Y%m"), ("D", "%Y%m%d")])
def test_dates_may_be_digits_and_newest_first(frequency, spelling):
    y = dated(noise(range(40)), frequency)
    digits = y.set_axis(y.index.strftime(spelling).astype(int))[::-1]
    pd.testing.assert_series_equal(lds.forecast(digits, 3).mean, lds.forecast(y, 3).mean)


def test_numbers_that_only_count_are_no_dates():
    y = pd.Series(noise(range(12)), range(200_001, 200_013))
    assert lds.forecast(y, 1).mean.index.tolist() == [200_013]


def test_a_season_is_not_held_on_cycles_that_have_no_values():
    t = np.arange(1300)
    y = dated(50 + noise(t, 5), "D").where((t < 100) | (t >= 1280))
    found = lds.forecast(y, 120)
    assert found.seasons == (7,)
    assert found.median.between(40, 60).all()


def test_a_part_of_the_year_that_was_never_seen_is_forecast_soberly():
    days = pd.date_range("2020-01-01", "2022-05-31")
    y = pd.Series(50 + noise(days, 5), days).where(days.month <= 5)
    assert lds.forecast(y, 200).median.between(30, 70).all()


@pytest.mark.parametrize("period", [11, 14])
def test_a_year_of_days_hides_no_other_season(period):
    t = np.arange(1200)
    truth = 50 + 5 * (t % period == 3) + 4 * wave(t, 365.25)
    found, error = judged(dated(truth + noise(t, 0.5), "D"), truth, 60)
    assert (found.seasons, error < 0.005) == ((7, period, 365.25), True)
