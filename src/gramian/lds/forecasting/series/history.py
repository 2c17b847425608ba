"""One series as the forecaster sees it, and what the user has said about it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from gramian.arrays import Floats
from gramian.errors import InputError

# The Box-Cox powers that each value of the option `transform` allows.
POWERS = {"auto": (1.0, 0.5, 0.0), "none": (1.0,), "sqrt": (0.5,), "log": (0.0,)}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `forecast` that concern the model. ``seasons`` is None if they are sought."""

    seasons: tuple[float, ...] | None = None
    transform: str = "auto"
    outliers: bool = True


def checked_settings(
    seasons: Any = None, transform: Any = "auto", outliers: Any = True
) -> Settings:
    """The settings, from the values that users may give."""
    transform = "none" if transform is None or transform is False else transform
    if not isinstance(transform, str) or transform not in POWERS:
        raise InputError(f"transform must be one of {', '.join(POWERS)}, but it is {transform!r}")
    if not isinstance(outliers, bool | np.bool_):
        raise InputError(f"outliers must be True or False, but it is {outliers!r}")
    return Settings(seasons=_periods(seasons), transform=transform, outliers=bool(outliers))


def _periods(seasons: Any) -> tuple[float, ...] | None:
    if seasons is None or seasons is True or (isinstance(seasons, str) and seasons == "auto"):
        return None
    if seasons is False:
        return ()
    periods = list(seasons) if isinstance(seasons, Iterable) else [seasons]
    if not all(isinstance(one, Real) and (one == 1 or 2 <= float(one) < np.inf) for one in periods):
        raise InputError(
            f"seasons must be periods of at least 2 steps, such as [24, 168], but is {seasons!r}"
        )
    return tuple(sorted({float(period) for period in periods}))


@dataclass(frozen=True, eq=False)
class History:
    """A value for each step so far, and what is known of those steps and the ones ahead."""

    y: Floats  # NaN marks a missing value
    inputs: Floats  # (steps + horizon, inputs)
    phases: Floats  # (steps + horizon): how far the seasons have come, in steps
    periods: tuple[float, ...] = ()  # those of the calendar; only 1 if the steps are years
    days: Any = None  # if the steps are days, their dates, to a month past the horizon
    place: Callable[[int], str] = "row {}".format  # what a note calls a step
    first: int = 0  # the number of the first step, for `place`

    @property
    def horizon(self) -> int:
        return len(self.phases) - len(self.y)

    def since(self, step: int) -> "History":
        """The same without the steps before that one."""
        if step == 0:
            return self
        return replace(
            self,
            y=self.y[step:],
            inputs=self.inputs[step:],
            phases=self.phases[step:],
            days=None if self.days is None else self.days[step:],
            first=self.first + step,
        )

    def name(self, step: int) -> str:
        """What a note calls a step."""
        return self.place(self.first + step)
