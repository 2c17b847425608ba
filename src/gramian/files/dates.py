"""Dates and clock times in their usual spellings."""

import logging
import re
import warnings
from datetime import UTC, timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format

from gramian.errors import InputError
from gramian.files.cells import kind
from gramian.files.grid import quoted

_CLOCK = re.compile(r"(\d+ days? )?\d{1,3}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?", re.IGNORECASE)
_NUMERIC = re.compile(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)\b")
_OFFSET = r"(?<=:\d\d)(\.\d+)? ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$"
_END_OF_DAY = r"(?<=[ T])24:00"
_NAMED_MONTHS = ("%b-%y", "%b %y", "%d-%b-%y", "%d %b %y", "%Y-%b", "%Y %b", "%d%b%Y")
# Spellings that become ISO 8601, or else a month's number, by a substitution.
_REWRITES: dict[str, Any] = {
    r"^(\d{4})[- ]?[Qq]([1-4])$": lambda found: f"{found[1]}-{3 * int(found[2]) - 2:02}",
    r"^[Qq]([1-4])[- ]?(\d{4})$": lambda found: f"{found[2]}-{3 * int(found[1]) - 2:02}",
    r"^(\d{4})[- /]?[Mm]?(\d\d?)$": lambda found: f"{found[1]}-{int(found[2]):02}",
    r"^(\d\d?)[-/](\d{4})$": lambda found: f"{found[2]}-{int(found[1]):02}",
    r"^(\d{4})[- ]?[Ww](\d\d?)$": r"\1-W\2-1",
    "^(\\d{4})\u5e74(\\d\\d?)\u6708(?:(\\d\\d?)\u65e5)?": lambda f: f"{f[1]}-{f[2]}-{f[3] or 1}",
}

_log = logging.getLogger(__name__)


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day and no date."""
    return _CLOCK.fullmatch(cell.strip()) is not None


def parse_times(cells: NDArray[Any], subject: str, date_format: str | None) -> "pd.Index[Any]":
    """The times in a column of text, with NaT where a cell holds none."""
    codes, distinct = pd.factorize(cells)  # a table of many series repeats its dates
    text = pd.Index(distinct, dtype=object).str.strip()
    filled = [cell for cell in text[:: len(text) // 100 + 1] if kind(cell) == "date"]
    example = filled[len(filled) // 2] if filled else ""
    if date_format is None and is_clock(example):
        return clock_times(cells)
    if date_format is None:
        ended = text.str.contains(_END_OF_DAY)  # meters call a day's last midnight 24:00
        text = text.str.replace(_END_OF_DAY, "00:00", regex=True)
        dates = _dates(text, re.sub(_END_OF_DAY, "00:00", example), subject)
        dates = pd.DatetimeIndex(dates + ended.astype("timedelta64[D]"))
        return (_with_offset(dates, example) if _has_offsets(text, example) else dates)[codes]
    try:
        dates = _parse(text, date_format)
        return (_with_offset(dates, example) if "%z" in date_format else dates)[codes]
    except (ValueError, re.error) as error:
        raise InputError(f"the date format {date_format!r} cannot be used: {error}") from None


def clock_times(cells: Any) -> pd.TimedeltaIndex:
    """Times of day, with NaT where a cell holds none."""
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object))
    text = pd.Index(distinct, dtype=object).str.strip()
    if text.str.contains("[mM]$").any():
        dated = _parse("2000-01-01 " + text, "mixed")
        return pd.TimedeltaIndex(dated - dated.normalize())[codes]
    text = text.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True).str.replace(",", ".")
    return pd.TimedeltaIndex(pd.to_timedelta(text, errors="coerce"))[codes]


def _dates(text: "pd.Index[Any]", example: str, subject: str) -> pd.DatetimeIndex:
    if len(text) > 1 and all(map(_is_split_year, text)):
        return _parse(text.str[:4], "%Y")
    for pattern, replacement in _REWRITES.items():
        if re.search(pattern, example):
            text = text.str.replace(pattern, replacement, regex=True)
            return _parse(text, "%G-W%V-%u" if "W" in pattern else "ISO8601")
    if re.search(_OFFSET, example) and not _has_offsets(text, example):
        text = text.str.replace(_OFFSET, "", regex=True)
    if found := _NUMERIC.match(example):
        return _day_or_month_first(text, example, found, subject)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a remark on day-first dates, which are dealt with above
        guess = guess_datetime_format(example) or "ISO8601"
    for spelling in ("ISO8601", *_NAMED_MONTHS, guess):
        if _parse(pd.Index([example]), spelling).notna().all():
            dates = _parse(text, spelling)
            if dates.notna().all() or spelling != guess:  # else May hid %b from %B
                return dates
    return _parse(text, "mixed")


def _has_offsets(text: "pd.Index[Any]", example: str) -> bool:
    """Daily data at local midnight keep their dates; in UTC some would fall on the day before."""
    if not re.search(_OFFSET, example):
        return False
    return not text.str.replace(_OFFSET, "", regex=True).str.endswith("00:00:00").all()


def _with_offset(dates: pd.DatetimeIndex, example: str) -> pd.DatetimeIndex:
    """Dates in UTC, marked as such, or with another offset if the ``example`` has one."""
    found = re.search(r"([-+])(\d\d):?(\d\d)?$", example)
    minutes = int(f"{found[1]}{60 * int(found[2]) + int(found[3] or 0)}") if found else 0
    offset = timezone(timedelta(minutes=minutes)) if 0 < abs(minutes) < 24 * 60 else UTC
    return dates.tz_localize(UTC).tz_convert(offset)


def _is_split_year(cell: str) -> bool:
    """Whether a cell is like 2011/12, which may also be a month."""
    found = re.fullmatch(r"\d\d(\d\d)[-/](\d\d)", cell)
    return found is not None and (int(found[1]) + 1) % 100 == int(found[2])


def _parse(text: "pd.Index[Any]", spelling: str) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(pd.to_datetime(text, format=spelling, errors="coerce", utc=True))
    dates = dates.tz_localize(None)
    return _unwrap_century(dates) if "%y" in spelling and not dates.hasnans else dates


def _unwrap_century(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Two-digit years are read as 1969 to 2068, which would put 68 a century after 69."""
    years = dates.year.to_numpy()
    centuries = np.round((np.unwrap(years, period=100) - years) / 100).astype(int)
    if not (np.abs(np.diff(years)) > 90).any() or np.ptp(centuries) > 2:
        return dates
    centuries -= centuries.max()
    return pd.DatetimeIndex(
        [date + pd.DateOffset(years=100 * int(n)) for date, n in zip(dates, centuries, strict=True)]
    )


def _day_or_month_first(
    text: "pd.Index[Any]", example: str, found: re.Match[str], subject: str
) -> pd.DatetimeIndex:
    """Dates like 01/02/2024, read in the only order that gives valid, evenly spaced dates."""
    mark, year = found[1], "%Y" if len(found[2]) == 4 else "%y"
    orders = [f"%d{mark}%m{mark}{year}", f"%m{mark}%d{mark}{year}"]
    # Days and clock times repeat, so each different one is parsed once.
    codes, days = pd.factorize(
        np.array([cell.partition(" ")[0].rstrip(",") for cell in text], object)
    )
    clock = clock_times([cell.partition(" ")[2] or "0:00" for cell in text])
    if year == "%y" and mark == "-":
        orders.append("%y-%m-%d")
    readings = {order: _parse(pd.Index(days), order) for order in orders}
    most = max(len(dates.dropna()) for dates in readings.values())
    valid = [order for order, dates in readings.items() if len(dates.dropna()) == most]
    if len(valid) > 1 and mark != "." and not readings[valid[0]].equals(readings[valid[1]]):
        even = [order for order in valid if _is_even(readings[order])]
        if len(even) != 1:
            raise InputError(
                f"{subject}: in dates like {quoted(example)} the day or the month may come first. "
                f"Pass --date-format '{valid[0]}' or --date-format '{valid[1]}'"
                + (", followed by the format of the time" if found[0] != example else "")
            )
        valid = even
        _log.warning("%s: dates were read as %s, which spaces them evenly.", subject, valid[0])
    return pd.DatetimeIndex(readings[valid[0]][codes] + clock)


def _is_even(dates: pd.DatetimeIndex) -> bool:
    """Whether the usual step, repeated, covers at least half the span."""
    steps = np.diff(np.unique(dates.dropna().to_numpy().astype("datetime64[D]").astype(float)))
    return len(steps) == 0 or bool(2 * np.median(steps) * len(steps) >= steps.sum())
