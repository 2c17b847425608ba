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


def checked_level(level: Any) -> float:
    """The probability of an interval."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, but it is {level!r}")
    return float(level)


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

    level = checked_level(level)
    if not np.isfinite([mean, std]).all():
        raise InputError("the forecast overflows: the model is too unstable for so many steps")
    if observations:
        std = std * np.sqrt(1 + parameters / observations)
        quantile = stdtrit(max(observations - parameters, 1.0), (1 + level) / 2)
    else:
        quantile = ndtri((1 + level) / 2)
    index = None
    if run.index is not None:
        from gramian.calendars.timeline import following  # plain arrays do not wait for pandas

        index = following(run.index, len(mean))
    parts = (mean, std, mean - quantile * std, mean + quantile * std)
    mean, std, lower, upper = (run.like(part, index) for part in parts)
    return Forecast(mean, std, lower, upper, level)
