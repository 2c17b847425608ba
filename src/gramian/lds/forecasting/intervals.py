"""Forecasts with intervals, under the labels and the continued index of the series."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gramian.arrays import Floats
from gramian.errors import InputError, TooLargeError
from gramian.lds.data import Run, input_rows

# A covariance is kept for each step ahead, so the horizon bounds the memory.
_LONGEST_HORIZON = 1_000_000


@dataclass(frozen=True, eq=False)
class Forecast:
    """Future outputs, a row for each step, in the kind of container that the series came in.

    Attributes
    ----------
    mean, std
        The expected outputs, and the standard deviations of their errors.
    lower, upper
        The ends of intervals that each hold their output with probability ``level``.
    level : float
    """

    mean: Any
    std: Any
    lower: Any
    upper: Any
    level: float


def future_inputs(
    steps: int, horizon: int, u: Any, future: Any, labels: tuple[str, ...], count: int
) -> tuple[Floats | None, Floats]:
    """The inputs during the series and after it, from either way of giving them."""
    if horizon > _LONGEST_HORIZON:
        raise TooLargeError(f"horizon is {horizon}, but the limit is {_LONGEST_HORIZON}")
    if count == 0:
        if u is not None or future is not None:
            raise InputError("the model has no inputs; leave u and future_u out")
        return None, np.empty((horizon, 0))
    past = None if u is None else input_rows(u, "u", labels)
    if past is not None and future is None and len(past) == steps + horizon:
        past, future = past[:steps], past[steps:]
    if future is None:
        raise InputError(
            f"the model has inputs, so a forecast needs them for the {horizon} step(s) ahead; "
            f"pass future_u, or a u of {steps + horizon} rows"
        )
    ahead = input_rows(future, "future_u", labels)
    if ahead.shape != (horizon, count):
        raise InputError(f"the future inputs must have shape {horizon, count}, not {ahead.shape}")
    return past, ahead


def with_intervals(
    run: Run, mean: Floats, std: Floats, level: float, observations: int, parameters: float
) -> Forecast:
    """Add intervals to the forecast that continues ``run``.

    For k parameters fitted to N steps, errors in the parameters add about k / N to the variance,
    and the error in the noise level makes the law Student's, with N - k degrees of freedom.
    """
    from scipy.special import ndtri, stdtrit

    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, but it is {level!r}")
    if not np.isfinite([mean, std]).all():
        raise InputError("the forecast overflows: the model is too unstable for so many steps")
    if observations:
        std = std * np.sqrt(1 + parameters / observations)
        quantile = stdtrit(max(observations - parameters, 1.0), (1 + level) / 2)
    else:
        quantile = ndtri((1 + level) / 2)
    index = None if run.index is None else continued_index(run.index, len(mean))
    parts = (mean, std, mean - quantile * std, mean + quantile * std)
    mean, std, lower, upper = (run.like(part, index) for part in parts)
    return Forecast(mean, std, lower, upper, float(level))


def continued_index(index: Any, horizon: int) -> Any:
    """The ``horizon`` labels that follow a pandas index.

    Dates follow the calendar, or else like numbers their median step.
    Any other index is continued by row numbers.
    """
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=horizon, name=index.name)
    if index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if isinstance(index, pd.DatetimeIndex) and (step := _calendar_step(index)) is not None:
        return pd.date_range(index[-1] + step, periods=horizon, freq=step, name=index.name)
    if index.dtype.kind in "iufmM" and len(index) > 1:
        step = (index[1:] - index[:-1]).sort_values()[(len(index) - 2) // 2]
        return pd.Index(index[-1] + step * pd.Index(np.arange(1, horizon + 1)), name=index.name)
    return pd.RangeIndex(len(index), len(index) + horizon)


def _calendar_step(dates: Any) -> Any:
    """The frequency of dates, or the months or weekdays that they step by if some are absent."""
    import pandas as pd

    frequency = dates.freq or pd.DatetimeIndex(dates, freq="infer").freq
    if frequency is not None or len(dates) < 2:
        return frequency
    days = np.diff(dates.tz_localize(None).to_numpy().astype("datetime64[D]")).astype(int)
    months = np.diff(12 * dates.year + dates.month)
    if months.min() > 0 and days.min() >= 25:  # a month may end on its last weekday
        day = 31 if dates.is_month_end.all() else dates[-1].day  # 31 stands for any month's last
        return pd.DateOffset(months=int(months.min()), day=day)
    if np.median(days) == 1 and days.max() >= 3 and dates.day_of_week.max() < 5:
        return pd.offsets.BusinessDay()
    return None
