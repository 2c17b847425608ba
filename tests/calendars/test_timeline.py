import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gramian import InputError
from gramian.calendars.timeline import following, timeline

YEAR = 365.25


def dates(frequency, start="2021-01-04", count=150, **more):
    return pd.DatetimeIndex(pd.date_range(start, periods=count, freq=frequency, **more), freq=None)


def only(index, keep):
    return index[keep(index)]


HALF_HOURS = dates("30min", count=2500)
OFFICE = only(HALF_HOURS, lambda t: (t.day_of_week < 5) & (t.hour >= 9) & (t.hour < 16))
SHOP = only(HALF_HOURS, lambda t: (t.hour >= 9) & (t.hour < np.where(t.day_of_week < 5, 18, 12)))
CALENDARS = {
    "days": (dates("D"), (7, YEAR)),
    "hours": (dates("h"), (24, 168, 24 * YEAR)),
    "weeks": (dates("W"), (YEAR / 7,)),
    "four weeks": (dates("28D"), (YEAR / 28,)),
    "business days": (dates("B"), (5, 5 * YEAR / 7)),
    "six days": (only(dates("D"), lambda t: t.day_of_week < 6), (6, 6 * YEAR / 7)),
    "Sunday to Thursday": (only(dates("D"), lambda t: t.day_of_week // 2 != 2), (5, 5 * YEAR / 7)),
    "three days": (only(dates("D"), lambda t: t.day_of_week.isin([0, 2, 4])), (3, 3 * YEAR / 7)),
    "office hours": (OFFICE, (14, 70, 10 * YEAR)),
    "short weekends": (SHOP, (102, 102 * YEAR / 7)),
    "month starts": (dates("MS"), (12,)),
    "month ends": (dates("ME"), (12,)),
    "the 30th": (pd.Index([dates("MS")[i] + pd.DateOffset(day=30) for i in range(60)]), (12,)),
    "last business days": (dates("BME"), (12,)),
    "first business days": (dates("BMS"), (12,)),
    "third Fridays": (dates("WOM-3FRI"), (12,)),
    "1st and 15th": (dates("SMS"), (2, 24)),
    "15th and last": (dates("SME"), (2, 24)),
    "dekads": (only(dates("D", count=900), lambda t: t.day.isin([1, 11, 21])), (3, 36)),
    "quarter ends": (dates("QE"), (4,)),
    "years": (dates("YS", "1900"), (1,)),
    "periods of two months": (pd.period_range("2020-01", periods=60, freq="M")[::2], (6,)),
    "weekly periods": (pd.period_range("2020-01-06", periods=60, freq="W"), (YEAR / 7,)),
    "midnights in Cairo": (dates("D", "2023-02-01 12:00", 95, tz="Africa/Cairo"), (7, YEAR)),
    "days over a change": (dates("D", "2024-08-01", 95, tz="Europe/Prague"), (7, YEAR)),
    "hours over a change": (dates("h", "2024-10-24", 84, tz="Europe/Prague"), (24, 168, 8766)),
    "hours after one": (dates("h", "2024-03-29", 99, tz="Europe/Prague"), (24, 168, 8766)),
    "zoned office": (
        (OFFICE + pd.Timedelta(weeks=8)).tz_localize("Europe/Prague"),
        (14, 70, 3652.5),
    ),
    "durations": (pd.timedelta_range(0, periods=50, freq="10ms"), ()),
    "numbers": (pd.Index(np.arange(1990, 2090, 2)), ()),
}
calendars = pytest.mark.parametrize(("index", "seasons"), CALENDARS.values(), ids=CALENDARS)


@calendars
def test_the_future_follows_the_pattern_of_the_past(index, seasons):
    found = timeline(index[:-12])
    assert list(found.times) == list(index[:-12])
    assert list(found.following(12)) == list(index[-12:])
    assert found.seasons == pytest.approx(seasons)


@calendars
@settings(max_examples=5, derandomize=True, deadline=None)
@given(absent=st.sets(st.integers(1, 16), max_size=3))
def test_absent_rows_are_gaps_and_change_nothing_else(index, seasons, absent):
    found = timeline(index[:-12].delete(sorted(absent)))
    assert list(found.times) == list(index[:-12])
    assert set(range(len(found.times))) - set(found.steps) == absent
    assert list(found.following(12)) == list(index[-12:])


def test_many_random_gaps_close_no_slot():
    hours = dates("h", count=500)
    kept = np.random.default_rng(0).random(500) < 0.5
    kept[[0, -1]] = True
    assert list(timeline(hours[kept]).times) == list(hours)


def test_a_rare_opening_is_a_step_but_is_not_expected_again():
    days = only(dates("D", count=140), lambda t: (t.day_of_week < 6) | (t == "2021-02-07"))
    found = timeline(days)
    assert list(found.times) == list(days)
    assert 6 not in found.following(20).day_of_week
    assert (found.phases(0) % 6 == np.minimum(days.day_of_week, 5)).all()


def test_a_yearly_holiday_is_skipped_and_the_week_keeps_its_phase():
    days = only(dates("D", "2019-01-01", 1450), lambda t: (t.month != 12) | (t.day != 25))
    found = timeline(days)
    assert found.following(7).day.tolist() == [21, 22, 23, 24, 26, 27, 28]
    assert np.diff(found.phases(7)[-7:]).tolist() == [1, 1, 1, 2, 1, 1]


def test_the_daily_season_follows_the_local_clock():
    hours = dates("h", "2024-10-24", 60, tz="Europe/Prague")
    found = timeline(hours)
    assert (found.phases(48) % 24 == hours.append(found.following(48)).hour).all()


def test_a_midnight_that_does_not_exist_moves_on():
    days = dates("D", "2023-04-10", 17).tz_localize("Africa/Cairo")
    assert following(days, 3).strftime("%d %H").tolist() == ["27 00", "28 01", "29 00"]


def test_a_week_that_a_holiday_shortens_does_not_move_the_later_ones():
    fridays = dates("W-FRI", count=20)
    moved = fridays[:-1].append(fridays[-1:] - pd.Timedelta(days=1))
    assert following(moved, 2).day_of_week.tolist() == [4, 4]


@pytest.mark.parametrize(
    "retyped", [lambda t: t.astype("timestamp[us][pyarrow]"), lambda t: pd.Index(t.date)]
)
def test_dates_of_other_types_follow_the_calendar(retyped):
    months = dates("MS", count=14)
    assert list(following(retyped(months[:12]), 2)) == list(months[12:])


def test_one_row_with_a_frequency_has_a_future():
    month = pd.period_range("2024-01", periods=1, freq="M")
    assert following(month, 2).astype(str).tolist() == ["2024-02", "2024-03"]


def test_labels_that_are_no_times_are_continued_by_row_numbers():
    assert following(pd.Index(["a", "b"]), 2).tolist() == [2, 3]


def test_a_future_past_the_last_date_is_refused():
    with pytest.raises(InputError, match="past the last possible date"):
        following(dates("YS", count=5), 10_000)
