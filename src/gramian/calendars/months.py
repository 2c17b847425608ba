"""Calendars that go by months: the first, the last business day, twice a month, quarters, years."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian.arrays import Integers
from gramian.calendars.rule import DAY, Placed, Stamps, weekdays

_MOST_DAYS = 3  # in a month; four are weeks
_SHORTEST_GAP = 5  # days between the rows of such a calendar
_SHORTEST_MONTH = 25  # days between monthly rows, one of which may be moved by a holiday
_MOSTLY = 0.8  # the share of rows that must be on the very days, if a month has several


@dataclass(frozen=True)
class Day:
    """The day ``number`` of a month, or its last if it is shorter.

    With ``weekday``, it is the latest such weekday up to that day. With ``roll``, a Saturday or
    Sunday gives way to the business day on that side.
    """

    number: int
    roll: Any = None
    weekday: int | None = None

    def of(self, months: Integers) -> Stamps:
        """Its dates in ``months``, which count from January 1970."""
        first, after = (
            (months + later).astype("datetime64[M]").astype("datetime64[D]") for later in (0, 1)
        )
        dates = np.minimum(first + (self.number - 1) * DAY, after - DAY)
        if self.weekday is not None:
            dates = dates - (weekdays(dates) - self.weekday) % 7 * DAY
        return np.asarray(dates if self.roll is None else np.busday_offset(dates, 0, self.roll))


# In order of preference, since a short record fits several.
_DAYS = [
    *(Day(number) for number in (31, *range(1, 31))),
    *(Day(31, "preceding"), Day(1, "following")),
    *(Day(number, roll) for number in range(2, 31) for roll in ("preceding", "following")),
    *(Day(number, weekday=weekday) for number in (7, 14, 21, 31, 28) for weekday in range(7)),
]


@dataclass(frozen=True, eq=False)
class Monthly:
    """The same ``days`` in every ``stride``-th month from ``origin``, at the time ``clock``."""

    origin: int
    stride: int
    days: tuple[Day, ...]
    clock: Any

    @property
    def seasons(self) -> tuple[float, ...]:
        year = max(12 * len(self.days) / self.stride, 1)
        return (len(self.days), year) if len(self.days) > 1 else (year if year >= 2 else 1,)

    def at(self, numbers: Integers) -> Stamps:
        turns, places = np.divmod(numbers, len(self.days))
        dates = np.array([day.of(self.origin + self.stride * turns) for day in self.days])
        return np.asarray(dates[places, np.arange(len(numbers))] + self.clock)


def on_same_day(stamps: Stamps) -> Placed | None:
    """The rows, if each has a month of its own and all are on the same day of it."""
    dates = stamps.astype("datetime64[D]")
    if np.diff(dates).min() < _SHORTEST_MONTH * DAY:
        return None
    months = _months(dates)
    number = int((dates - dates.astype("datetime64[M]")).max() / DAY) + 1
    for day in (Day(31), Day(number)):
        if (day.of(months) == dates).all():
            return _monthly(stamps, months, day)
    return None


def on_days_of_months(stamps: Stamps) -> Placed | None:
    """The rows, if they keep to one day of the month or a few, perhaps moved by weekends."""
    dates = stamps.astype("datetime64[D]")
    gap, months = np.diff(dates).min() / DAY, _months(dates)
    if gap < _SHORTEST_GAP:
        return None
    hits = np.array([day.of(months) == dates for day in _DAYS])
    if gap >= _SHORTEST_MONTH and np.diff(months).min() > 0:
        best = int(hits.sum(axis=1).argmax())
        last = Day(int((dates[-1] - dates[-1].astype("datetime64[M]")) / DAY) + 1)
        return _monthly(stamps, months, _DAYS[best] if hits[best].mean() > 0.5 else last)
    days: list[Day] = []
    left = np.ones(len(dates), dtype=bool)
    while len(days) < _MOST_DAYS and (counts := hits[:, left].sum(axis=1)).max() > 1:
        if 2 * counts.max() < np.ptp(months):
            break
        days.append(_DAYS[counts.argmax()])
        left &= ~hits[counts.argmax()]
    if len(days) < 2 or left.mean() > 1 - _MOSTLY:
        return None
    days.sort(key=lambda day: day.number)
    rule = Monthly(int(months[0]) - 1, 1, tuple(days), stamps[-1] - dates[-1])
    own = rule.at(np.arange((np.ptp(months) + 3) * len(days)))
    numbers = np.searchsorted(own[:-1] + np.diff(own) / 2, stamps)
    ordered = (own[1:] > own[:-1]).all() and np.diff(numbers).min() > 0
    return Placed(rule, numbers, not left.any()) if ordered else None


def _months(dates: Stamps) -> Integers:
    return dates.astype("datetime64[M]").astype(np.int64)


def _monthly(stamps: Stamps, months: Integers, day: Day) -> Placed:
    stride = int(np.gcd.reduce(np.diff(months)))
    rule = Monthly(int(months[0]), stride, (day,), stamps[-1] - stamps[-1].astype("datetime64[D]"))
    numbers = (months - months[0]) // stride
    return Placed(rule, numbers, bool((rule.at(numbers) == stamps).all()))
