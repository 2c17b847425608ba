"""Weeks with closed days or hours: business days, six-day weeks and opening hours."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gramian.arrays import Integers
from gramian.calendars.rule import DAY, DAYS_IN_YEAR, Placed, Stamps

_CHANCE = 0.05  # at most this many slots may be expected to look closed through mere gaps
_RARE = 0.1  # a slot with a row on no more than this share of its occasions is closed
_MOST_SLOTS = 7 * 24 * 3600  # in a week
_MONDAY = np.datetime64("1970-01-05")


@dataclass(frozen=True, eq=False)
class Weekly:
    """The same ``slots`` in each week, counted in steps from ``origin``, early on a Monday."""

    origin: Any
    step: Any
    slots: Integers

    @property
    def seasons(self) -> tuple[float, ...]:
        days = set(np.unique(self.slots // (DAY // self.step), return_counts=True)[1].tolist())
        week = len(self.slots)
        periods = [*(days if len(days) == 1 else ()), week, week * DAYS_IN_YEAR / 7]
        return tuple(dict.fromkeys(period for period in periods if period >= 2))

    def at(self, numbers: Integers) -> Stamps:
        weeks, slots = np.divmod(numbers, len(self.slots))
        return np.asarray(self.origin + weeks * 7 * DAY + self.slots[slots] * self.step)


def on_open_slots(stamps: Stamps) -> Placed | None:
    """The rows, if some days of the week or times of day are regularly without one."""
    day = DAY.astype(np.diff(stamps).dtype)
    step = np.gcd.reduce(np.append(np.diff(stamps), day).astype(np.int64)).astype(day.dtype)
    daily = int(day // step)
    if 7 * daily > _MOST_SLOTS:
        return None
    origin = _MONDAY + (stamps[0] - _MONDAY) % step
    counts = (stamps - origin) // step
    week = np.arange(7 * daily)
    rows = np.bincount(counts % len(week), minlength=len(week))
    occasions = (counts[-1] - week) // len(week) - (counts[0] - 1 - week) // len(week)
    closed = _closed(rows, occasions, daily)
    if not closed.any():
        return None
    slots = week[~closed]
    weeks, places = np.divmod(counts, len(week))
    numbers = weeks * len(slots) + np.searchsorted(slots, places, side="right") - 1
    return Placed(Weekly(origin, step, slots), numbers)


def _closed(rows: Integers, occasions: Integers, daily: int) -> NDArray[np.bool_]:
    """Which slots of the week are closed, from how often each came round and had a row."""
    week = np.arange(len(rows))
    hours = np.tile(rows.reshape(7, daily).sum(axis=0) == 0, 7)
    # Whole days and times of day show themselves sooner than the single slots of a week do.
    tests = []
    for groups, times in ((week // daily, daily), (week % daily, 1), (week, 1)):
        passes = np.bincount(groups, occasions) / times
        rare = np.bincount(groups, rows) <= _RARE * np.bincount(groups, occasions)
        tests.append((rare[groups] & (passes[groups] >= 2), passes[groups], len(passes)))
    weekend = (week >= 5 * daily) & (rows[5 * daily :].sum() == 0)
    suspect = np.logical_or.reduce([weekend, *(rare for rare, _, _ in tests)])
    absent = ((occasions - rows)[~suspect].sum() + 0.5) / (occasions[~suspect].sum() + 1)
    closed = np.zeros(len(week), dtype=bool)
    for rare, passes, count in tests:
        closed |= rare & (count * absent**passes < _CHANCE)
    if weekend.any() and occasions[weekend].min() > 0 and absent < 0.5:  # one weekend will do
        closed |= weekend | (hours & (absent < _RARE))
    return closed if not closed.all() else ~closed
