"""Steps of one length."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian.arrays import Integers
from gramian.calendars.rule import DAY, DAYS_IN_YEAR, Placed, Stamps

_JITTER = 0.2  # of a step: how far a logger's clock or a rounded time may stray
_RECENT = 5  # rows, whose times say where the next ones fall
_WHOLE = 1e-3  # a period this near a whole number of steps, relative to its size, is that number


@dataclass(frozen=True, eq=False)
class Even:
    """Step 0 is at ``origin``."""

    origin: Any
    step: Any

    @property
    def seasons(self) -> tuple[float, ...]:
        if not isinstance(self.origin, np.datetime64) or not self.step:
            return ()
        day = float(DAY / self.step)
        if abs(day - round(day)) < _WHOLE * day:
            day = round(day)
        periods = [day, 7 * day] if day >= 1 else []
        return tuple(period for period in [*periods, DAYS_IN_YEAR * day] if period >= 2)

    def at(self, numbers: Integers) -> Stamps:
        return np.asarray(self.origin + self.step * numbers)


def on_even_steps(stamps: Stamps) -> Placed | None:
    """The rows, if their distances are near multiples of one step. The last row is step 0."""
    apart = np.diff(stamps)
    lengths = apart.astype(float)
    with np.errstate(all="ignore"):
        counts = lengths / np.partition(lengths, (len(apart) - 1) // 4)[(len(apart) - 1) // 4]
        single = counts < 1.5
        counts = lengths / lengths[single].mean()
        whole = np.round(counts)
        if not (whole.min() >= 1 and np.abs(counts - whole).max() <= _JITTER):
            return _on_shortest_step(stamps)
    if whole.sum() > 2**53:
        return None
    numbers = np.concatenate([[0], np.cumsum(whole.astype(np.int64))])
    step = lower_median(apart[single])
    exact = bool((apart == step * np.diff(numbers)).all())
    numbers, origin = numbers - numbers[-1], stamps[-1]
    if not exact and stamps.dtype.kind == "M":  # the last row may be one that a holiday moved
        origin = lower_median((stamps - step * numbers)[-_RECENT:])
    return Placed(Even(origin, step), numbers, exact)


def _on_shortest_step(stamps: Stamps) -> Placed | None:
    """The rows, if most steps are absent but each distance is a multiple of the shortest."""
    step = np.diff(stamps).min()
    if stamps.dtype.kind == "f" or ((stamps - stamps[-1]) % step).any():
        return None
    return Placed(Even(stamps[-1], step), (stamps - stamps[-1]) // step)


def lower_median(values: Stamps) -> Any:
    """The middle value, or the lower of the middle two."""
    return np.sort(values)[(len(values) - 1) // 2]
