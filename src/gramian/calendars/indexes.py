"""Between the many kinds of pandas index and the plain times that calendars work on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gramian.calendars.rule import Stamps


def is_dated(index: "pd.Index[Any]") -> bool:
    """Whether an index holds dates, in any of the types that pandas allows for them."""
    return index.dtype.kind == "M" or index.inferred_type in ("datetime", "date", "period")


def standard(index: "pd.Index[Any]") -> Any:
    """The index as a DatetimeIndex, a TimedeltaIndex or NumPy's numbers; None if it is no time."""
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if is_dated(index):
        try:
            return pd.DatetimeIndex(index)
        except ValueError:  # offsets from UTC that differ
            return pd.DatetimeIndex(pd.to_datetime(index, utc=True))
    if index.dtype.kind == "m":
        return pd.TimedeltaIndex(index)
    if index.dtype.kind in "iuf" and not index.hasnans:
        return pd.Index(index.to_numpy(float if index.dtype.kind == "f" else np.int64))
    return None


def without_zone(times: "pd.Index[Any]") -> Stamps:
    """Plain times that sort as these do: in UTC, if they have a zone."""
    zoned = isinstance(times, pd.DatetimeIndex) and times.tz is not None
    return np.asarray(pd.DatetimeIndex(times).tz_convert(None) if zoned else times)


@dataclass(frozen=True, eq=False)
class Clock:
    """How plain times become an index like ``model``.

    With a ``zone``, they are those on its clocks if ``local``, and else in UTC.
    """

    model: "pd.Index[Any]"
    zone: Any = None
    local: bool = True

    def stamps(self, times: Any) -> Stamps:
        """The plain times of a `standard` index."""
        return without_zone(times.tz_localize(None) if self.zone and self.local else times)

    def index(self, stamps: Stamps) -> Any:
        """A time that a change of clocks skips moves on, and one that it repeats is the first."""
        index: Any = pd.Index(stamps, name=self.model.name)
        if isinstance(self.model, pd.PeriodIndex):
            return pd.PeriodIndex(index, freq=self.model.freq)
        if self.zone is None:
            return index
        if not self.local:
            return index.tz_localize("UTC").tz_convert(self.zone)
        first = np.ones(len(index), dtype=bool)
        return index.tz_localize(self.zone, ambiguous=first, nonexistent="shift_forward")

    def on_wall(self, stamps: Stamps) -> Stamps:
        """What the local clocks show."""
        if self.zone is None or self.local:
            return stamps
        return np.asarray(self.index(stamps).tz_localize(None).to_numpy())


def time_text(time: object) -> str:
    """A time as people write it: no midnight after a date, no point after a year."""
    if isinstance(time, float):
        return f"{time:.12g}"
    return str(time).removesuffix(" 00:00:00") if isinstance(time, pd.Timestamp) else str(time)
