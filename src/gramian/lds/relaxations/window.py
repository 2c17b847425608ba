"""The recent rows of a series that a relaxation is stated on."""

from dataclasses import dataclass

import numpy as np

from gramian.arrays import Floats, Integers
from gramian.errors import InputError
from gramian.lds.checks import whole_number
from gramian.lds.data import Data, channel_name

_FEWEST_ROWS = 5


@dataclass(frozen=True, eq=False)
class Window:
    """The last rows of the runs, one below the other."""

    y: Floats  # (steps, outputs); NaN marks a missing value
    u: Floats  # (steps, inputs)
    linked: Integers  # the rows that follow another row of the same run
    total: int  # the rows of the whole series
    flat: bool = False  # whether the user's y had one axis

    @property
    def partial(self) -> bool:
        return len(self.y) < self.total

    def shaped(self, values: Floats) -> Floats:
        """``values``, of shape (steps, outputs), with as many axes as the user's y."""
        return values[:, 0] if self.flat else values

    def describe(self) -> str:
        """Which rows these are."""
        steps = len(self.y)
        return f"the last {steps} of the {self.total} rows" if self.partial else f"all {steps} rows"


def recent(data: Data, rows: int, method: str) -> Window:
    """At most ``rows`` rows from the end of ``data``."""
    rows = whole_number(rows, "window", least=_FEWEST_ROWS)
    y = data.y[-rows:]
    follows = np.concatenate([np.arange(len(run.y)) > 0 for run in data.runs])
    linked = 1 + np.flatnonzero(follows[-rows:][1:])
    window = Window(y, data.u[-rows:], linked, len(follows), data.runs[0].flat)
    for column, values in enumerate(y.T):
        if len(np.unique(values[~np.isnan(values)])) < 2:
            raise InputError(
                f"{channel_name(data.outputs, column, 'y')} is constant or missing in "
                f"{window.describe()}, which method {method!r} works on; "
                "give a longer window, or use method 'auto'"
            )
    if not len(window.linked):
        raise InputError(f"method {method!r} needs a run of two rows or more")
    return window
