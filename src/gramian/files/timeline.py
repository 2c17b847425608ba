"""Putting the rows of one series in order of time, one row to a step."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gramian.arrays import Floats, Integers
from gramian.errors import InputError
from gramian.files.grid import MAX_CELLS

_JITTER = 0.2  # of a step: how far a logger's clock or a rounded time may stray
_MOST_STEPS_PER_ROW = 4  # with more, the table would be mostly gaps

_log = logging.getLogger(__name__)


def on_timeline(
    values: Floats, times: "pd.Index[Any]", subject: str, where: Callable[[int], str]
) -> tuple[Floats, "pd.Index[Any]"]:
    """The rows sorted by time, with rows of NaN in the gaps. ``where`` names a row's place."""
    order = _sorted_rows(values, times, subject, where)
    if len(order) < len(times) or not times.is_monotonic_increasing:
        values, times = values[order], times[order]
    if len(times) < 2:
        return values, _whole(times)
    room = min(_MOST_STEPS_PER_ROW * len(times), MAX_CELLS // values.shape[1])
    found = _calendar_steps(times, room) or _even_steps(times, room)
    if found is None:
        _log.warning("%s: the times are uneven, but each row counts as one step.", subject)
        return values, _whole(times)
    steps, full = found
    if len(full) > len(times):
        before = int(np.argmax(np.diff(steps) > 1))
        _log.warning(
            "%s: %d time step(s) have no row and count as missing, the first after %s (%s).",
            *(subject, len(full) - len(times), time_text(times[before]), where(order[before])),
        )
        spread = np.full((len(full), values.shape[1]), np.nan)
        spread[steps] = values
        values = spread
    return values, _whole(full).rename(times.name)


def time_text(time: object) -> str:
    """A time as people write it: no midnight after a date, no point after a year."""
    if isinstance(time, float):
        return f"{time:.12g}"
    return str(time).removesuffix(" 00:00:00") if isinstance(time, pd.Timestamp) else str(time)


def _sorted_rows(
    values: Floats, times: "pd.Index[Any]", subject: str, where: Callable[[int], str]
) -> Integers:
    """The order of the rows in time, without those that repeat another exactly."""
    stamps = times.to_numpy()
    order = np.argsort(stamps, kind="stable")
    same = np.flatnonzero(stamps[order[1:]] == stamps[order[:-1]])
    first, second = values[order[same]], values[order[same + 1]]
    differ = ~((first == second) | (np.isnan(first) & np.isnan(second))).all(axis=1)
    if differ.any():
        one, other = order[same[differ][0] :][:2]
        raise InputError(
            f"{subject}: the time {time_text(times[one])} occurs at {where(one)} and again at "
            f"{where(other)}, with other values. If the table holds several series, pass --by or "
            "--runs with the column that names them. To take the rows as they come, "
            "pass --index none"
        )
    if not times.is_monotonic_increasing:
        early = int(np.argmax(stamps[1:] < stamps[:-1])) + 1
        _log.warning("%s: rows were sorted by time; %s was out of order.", subject, where(early))
    if len(same):
        _log.warning(
            "%s: dropped %d repeated row(s), the first at %s.",
            *(subject, len(same), where(order[same[0] + 1])),
        )
    return np.delete(order, same + 1)


def _calendar_steps(times: "pd.Index[Any]", room: int) -> "tuple[Integers, pd.Index[Any]] | None":
    """Each row's step and the full index, for monthly, quarterly, yearly or weekday data."""
    if not isinstance(times, pd.DatetimeIndex):
        return None
    days = times.to_numpy().astype("datetime64[D]")
    apart = np.diff(days).astype(int)
    if apart.min() == 0:
        return None
    if apart.min() >= 25 and (apart != apart[0]).any():  # a month may end on its last weekday
        months = days.astype("datetime64[M]").astype(int)
        stride = int(np.gcd.reduce(np.diff(months)))
        if np.diff(months).min() == 0 or (months[-1] - months[0]) // stride >= room:
            return None
        steps = (months - months[0]) // stride
        offset: Any = pd.DateOffset(months=stride)
        if times.is_month_start.all() or times.is_month_end.all():
            offset = f"{stride}MS" if times.is_month_start.all() else f"{stride}ME"
    elif np.median(apart) == 1 and apart.max() >= 3 and np.is_busday(days).all():
        steps, offset = np.busday_count(days[0], days), "B"
    else:
        return None
    if steps[-1] >= room:
        return None
    full = pd.date_range(times[0], periods=steps[-1] + 1, freq=offset)
    if not full[steps].equals(times):  # keep the days that the table states
        stated = full.to_numpy(copy=True)
        stated[steps] = times
        full = pd.DatetimeIndex(stated)
    return steps, full


def _even_steps(times: "pd.Index[Any]", room: int) -> "tuple[Integers, pd.Index[Any]] | None":
    """Each row's step and the full index, if the times are near multiples of one step."""
    stamps = times.to_numpy()
    elapsed = (stamps - stamps[0]).astype(float)
    apart = np.diff(elapsed)
    with np.errstate(all="ignore"):
        counts = apart / np.quantile(apart, 0.25, method="lower")
        counts = apart / apart[counts < 1.5].mean()
        whole = np.round(counts)
        if not (
            whole.min() >= 1 and np.abs(counts - whole).max() <= _JITTER and whole.sum() < room
        ):
            return None
    steps = np.concatenate([[0], np.cumsum(whole.astype(np.int64))])
    if steps[-1] >= len(times):
        between = np.interp(np.arange(steps[-1] + 1), steps, elapsed)
        filled = stamps[0] + between.astype((stamps - stamps[0]).dtype)
        filled[steps] = stamps
        stamps = filled
    if isinstance(times, pd.DatetimeIndex):
        return steps, pd.DatetimeIndex(stamps, freq="infer")
    return steps, pd.Index(stamps)


def _whole(times: "pd.Index[Any]") -> "pd.Index[Any]":
    """Years and counters as integers."""
    if times.dtype.kind != "f":
        return times
    stamps = times.to_numpy()
    return times.astype(np.int64) if ((stamps % 1 == 0) & (abs(stamps) < 2**53)).all() else times
