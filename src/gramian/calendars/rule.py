"""What every calendar is: a rule that gives the time of each numbered step."""

from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gramian.arrays import Integers

Stamps: TypeAlias = NDArray[Any]  # NumPy's dates or durations, or plain numbers; with no time zone

DAY = np.timedelta64(1, "D")
DAYS_IN_YEAR = 365.25


class Rule(Protocol):
    """A calendar."""

    @property
    def seasons(self) -> tuple[float, ...]:
        """The number of steps in a day, a week, a month or a year, as far as they apply."""

    def at(self, numbers: Integers) -> Stamps:
        """The times of the steps with these numbers."""


@dataclass(frozen=True, eq=False)
class Placed:
    """Rows on a calendar."""

    rule: Rule
    numbers: Integers  # the step of each row; a row between two steps repeats the earlier number
    exact: bool = True  # whether the rows are at the rule's own times, and not merely near them

    @property
    def absent(self) -> int:
        """How many steps have no row."""
        return int(np.maximum(np.diff(self.numbers) - 1, 0).sum())


def weekdays(stamps: Stamps) -> Integers:
    """0 for Monday, to 6 for Sunday."""
    return (stamps.astype("datetime64[D]").astype(np.int64) + 3) % 7
