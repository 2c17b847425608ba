"""Finding the column of a table that tells the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gramian.arrays import Floats, Integers
from gramian.files.cells import to_numbers
from gramian.files.dates import clock_times, is_clock, parse_times
from gramian.files.grid import Grid

_DATE_NAME = re.compile(r"(.*[ _])?(date|datum|fecha|datetime|timestamp|ds|month)", re.IGNORECASE)
_UNIT = r"([ _]?[(\[/].*|[ _](m?s|secs?|seconds|min|h|id|no|number|step|index))?"
_TIME_NAME = re.compile(
    r"(time|timestamp|timestep|date|datetime|datum|fecha|ds|year|yr|jahr|zeit|quarter|month|week"
    rf"|day|hour|period|step|sample|epoch|seconds|tout){_UNIT}",
    re.IGNORECASE,
)
_SHORT_NAME = re.compile(rf"(t|ts|k|n|[Ii]ndex|idx|obs|Unnamed: 0){_UNIT}")  # T is a temperature
_CALENDAR = ("year", "quarter", "month", "week", "day", "hour", "minute", "second")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOSTLY = 0.8  # the share of steps that must agree, which leaves room for gaps and stray rows


@dataclass(frozen=True)
class TimeColumn:
    """The time of each row, and the columns that tell it or merely count the rows."""

    times: "pd.Index[Any]"
    columns: Sequence[int]


def find_time(
    grid: Grid, free: Sequence[int], rows: Integers, date_format: str | None, *, spare: bool
) -> TimeColumn | None:
    """The time among the ``free`` columns, judged by the ``rows`` of one series.

    With ``spare``, a lone column of numbers is left to be the series, however regular it is.
    """
    dated = [i for i in free if grid.kinds[i] == "date"]
    numeric = [i for i in free if grid.kinds[i] in ("number", "amount")]
    counters = [i for i in numeric if _tells_time(grid, i, rows)]
    if spare and len(numeric) == 1 and not is_time_name(grid.names[numeric[0]]):
        counters = []
    parts = {name: i for i in free if (name := grid.names[i].lower()) in _CALENDAR}
    if dated:
        found = _date_and_clock(grid, dated, parts.get("hour"), date_format)
    elif "year" in parts and ("month" in parts or "quarter" in parts):
        found = TimeColumn(_calendar_dates(grid, parts), list(parts.values()))
    elif "year" in parts and "week" in parts:
        year, week = (_digits(_calendar_numbers(grid, parts[name])) for name in ("year", "week"))
        mondays = parse_times(year + " " + week + " 1", grid.path, "%G %V %u")
        found = TimeColumn(mondays.rename("date"), [parts["year"], parts["week"]])
    elif counters:
        first = min(counters, key=lambda i: not is_time_name(grid.names[i]))
        return TimeColumn(read_time(grid, first, date_format), [first, *counters])
    else:
        return None
    return TimeColumn(found.times, [*found.columns, *parts.values(), *counters])


def is_time_name(name: str) -> bool:
    """Whether a column's name says that it holds times, and not measurements."""
    return _TIME_NAME.fullmatch(name) is not None


def read_time(grid: Grid, column: int, date_format: str | None) -> "pd.Index[Any]":
    """One column as times, with NaN or NaT where a cell holds none."""
    cells, name = grid.columns[column], grid.names[column]
    subject = f"{grid.path}, column {name!r}"
    if cells.dtype == object and (date_format or grid.kinds[column] == "date"):
        return _past_midnight(parse_times(cells, subject, date_format)).rename(name)
    values = to_numbers(cells, grid.decimal)[0]
    values = np.where(np.isfinite(values), values, np.nan)
    if date_format:
        return parse_times(_digits(values), subject, date_format).rename(name)
    if _DATE_NAME.fullmatch(name) and (dates := _numbers_as_dates(values)) is not None:
        return dates.rename(name)
    return pd.Index(values, name=name)


def _tells_time(grid: Grid, column: int, rows: Integers) -> bool:
    """Whether numbers are times. The less their name says so, the more regular they must be."""
    values = to_numbers(grid.columns[column], grid.decimal)[0][rows]
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return False
    name, steps, spacings = grid.names[column], np.diff(values), np.diff(np.unique(values))
    even = len(spacings) > 0 and _share_near(spacings, np.median(spacings)) >= _MOSTLY
    one_way = max(np.mean(steps > 0), np.mean(steps < 0)) >= _MOSTLY
    if is_time_name(name) or _DATE_NAME.fullmatch(name):
        return bool(even or one_way or (len(spacings) > 0 and (steps >= 0).all()))
    if _SHORT_NAME.fullmatch(name):
        distinct = len(spacings) >= _MOSTLY * len(steps)
        return bool((even and (one_way or distinct)) or (steps > 0).all())
    if column == 0:
        return bool(one_way and (grid.has_row_labels or (len(values) > 2 and even)))
    return len(values) > 3 and values[0] % 1 == 0 and bool((steps == 1).all())


def _share_near(steps: Floats, step: float) -> float:
    return float(np.mean(np.abs(steps - step) <= 0.01 * step))  # times are often rounded


def _date_and_clock(
    grid: Grid, dated: Sequence[int], hour: int | None, date_format: str | None
) -> TimeColumn:
    """The first column of dates, joined with a column of clock times or hours if there is one."""
    clocks = [i for i in dated if any(map(is_clock, grid.columns[i][:10]))]
    first = next((i for i in dated if i not in clocks), dated[0])
    times = read_time(grid, first, date_format)
    if isinstance(times, pd.DatetimeIndex) and times.dropna().is_normalized:
        if clocks:
            clock = clock_times(grid.columns[clocks[0]])
            return TimeColumn((times + clock).rename(times.name), [first, clocks[0]])
        if hour is not None:
            hours = _calendar_numbers(grid, hour)
            clock = pd.to_timedelta(np.where(abs(hours) <= 24, hours, np.nan), unit="h")
            return TimeColumn((times + clock).rename(times.name), [first, hour])
    return TimeColumn(times, [first])


def _past_midnight(times: "pd.Index[Any]") -> "pd.Index[Any]":
    """Times of day with no date, counted on where they start again from zero."""
    if not isinstance(times, pd.TimedeltaIndex) or times.hasnans or times.max().days > 0:
        return times
    days = np.asarray(times / pd.Timedelta(days=1))
    passed = np.round(np.unwrap(days, period=1) - days)
    return pd.TimedeltaIndex(times + pd.to_timedelta(passed, unit="D"))


def _calendar_dates(grid: Grid, parts: dict[str, int]) -> pd.DatetimeIndex:
    """Dates from columns for the year, the month or quarter, and perhaps finer parts."""
    numbers = {name: _calendar_numbers(grid, column) for name, column in parts.items()}
    numbers.pop("week", None)
    quarter = numbers.pop("quarter", None)
    if quarter is not None:
        numbers.setdefault("month", 3 * quarter - 2)
    frame = pd.DataFrame({"day": 1.0, **numbers})
    frame = frame.where((frame >= 0) & (frame < 10_000) & (frame % 1 == 0))
    return pd.DatetimeIndex(pd.to_datetime(frame, errors="coerce"), name="date")


def _calendar_numbers(grid: Grid, column: int) -> Floats:
    cells = grid.columns[column]
    if grid.kinds[column] != "text":
        return to_numbers(cells, grid.decimal)[0]
    words = {word: i % 12 + 1.0 for i, word in enumerate((*_MONTHS, "q1", "q2", "q3", "q4"))}
    return np.array([words.get(cell.strip().lower()[:3], np.nan) for cell in cells])


def _numbers_as_dates(values: Floats) -> pd.DatetimeIndex | None:
    """Dates written as 20240131 or 202401, as a spreadsheet's days, or as Unix time."""
    if np.isnan(values).all():
        return None
    low, high = np.nanmin(values), np.nanmax(values)
    for spelling, scale in (("%Y%m%d", 10_000), ("%Y%m", 100)):
        if 1600 * scale <= low <= high < 2200 * scale:
            dates = pd.DatetimeIndex(
                pd.to_datetime(_digits(values), format=spelling, errors="coerce")
            )
            return dates if np.array_equal(dates.isna(), np.isnan(values)) else None
    if 15_000 <= low <= high < 60_000:  # 1941 to 2064
        return pd.DatetimeIndex(pd.to_datetime(values, unit="D", origin="1899-12-30")).round("s")
    for per_second in (1, 1000):
        if 3e8 * per_second <= low <= high < 4e9 * per_second:  # 1979 to 2096
            return pd.DatetimeIndex(pd.to_datetime(np.round(values * 1000 / per_second), unit="ms"))
    return None


def _digits(values: Floats) -> Any:
    return np.char.mod("%.15g", values).astype(object)
