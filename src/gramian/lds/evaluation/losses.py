"""The losses of a backtest's forecasts, beside those of the seasonal naive forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from gramian.arrays import Floats
from gramian.lds.evaluation.rolling import Plan
from gramian.lds.forecasting.screening import periods
from gramian.lds.forecasting.series.records import Steps

LOSSES = ("mae", "rmse", "mase", "smape", "pinball", "coverage")


@dataclass(frozen=True, eq=False)
class Judged:
    """Each array ends in the axes (targets, horizon, outputs)."""

    period: int  # of the seasonal naive forecast
    rows: Any  # (targets, horizon): the step that each forecast is for
    actual: Floats
    forecasts: Floats  # (ours and the naive one, the forecast and its interval's ends, ...)
    losses: Floats  # (ours and the naive one, `LOSSES`, ...); NaN unless both can be judged


def judged(plan: Plan, steps: Steps, targets: Sequence[int], found: Floats) -> Judged:
    """Compare the forecasts ``found`` for these targets with what happened."""
    period = _naive_period(plan, steps, plan.seen(targets[0]))
    rows = np.add.outer(targets, np.arange(1 - plan.horizon, 1))
    naive, scales = zip(
        *(_naive(steps.y[plan.seen(t)], period, plan) for t in targets), strict=True
    )
    forecasts, actual = np.array([found, np.stack(naive, axis=1)]), steps.y[rows]
    point, lower, upper = forecasts.swapaxes(0, 1)
    error, size = np.abs(point - actual), np.abs(point) + np.abs(actual)
    p = np.array([0.5, (1 - plan.level) / 2, (1 + plan.level) / 2])[:, None, None, None]
    pinball = ((actual - forecasts) * (p - (actual < forecasts))).mean(axis=1)
    losses = [
        *(error, error**2, error / np.array(scales)[:, None]),
        *(
            200 * error / np.where(size > 0, size, 1),
            pinball,
            (lower <= actual) & (actual <= upper),
        ),
    ]
    usable = ~np.isnan(error).any(axis=0)
    return Judged(period, rows, actual, forecasts, np.where(usable, np.stack(losses, 1), np.nan))


def mean_losses(losses: Floats, axis: tuple[int, ...]) -> Floats:
    """`Judged.losses` averaged over some of their last three axes, with the root taken for RMSE."""
    count = np.count_nonzero(~np.isnan(losses), axis=axis)
    means = np.nansum(losses, axis=axis) / np.where(count, count, np.nan)
    means[:, LOSSES.index("rmse")] **= 0.5
    return np.asarray(means)


def _naive_period(plan: Plan, steps: Steps, rows: slice) -> int:
    """The shortest period that is stated, or of the calendar, or shown by the first window."""
    y, known = steps.y[rows, 0], plan.settings.seasons
    if known is None:
        known = steps.periods
        if not known and np.fmin.reduce(y) < np.fmax.reduce(y):
            known = periods.with_found(
                (), y / np.nanmax(np.abs(y)), steps.phases[rows], y[:, None][:, :0]
            )
    return round(known[0]) if known and round(known[0]) < len(y) else 1


def _naive(y: Floats, period: int, plan: Plan) -> tuple[Floats, Floats]:
    """The latest value at each phase, with a random walk's interval; and the scale of MASE."""
    steps = np.arange(plan.horizon)
    cycles = np.vstack([np.full((-len(y) % period, y.shape[1]), np.nan), y])
    point = _latest(cycles.reshape(-1, period, y.shape[1]))[steps % period]
    point = np.where(np.isnan(point), _latest(y), point)
    changes = y[period:] - y[:-period]
    count = np.maximum(np.count_nonzero(~np.isnan(changes), axis=0), 1)
    scale, variance = (np.nansum(np.abs(changes) ** power, axis=0) / count for power in (1, 2))
    reach = ndtri((1 + plan.level) / 2) * np.sqrt(np.outer(steps // period + 1, variance))
    return np.array([point, point - reach, point + reach]), np.where(scale > 0, scale, np.nan)


def _latest(values: Floats) -> Floats:
    """The last entry along the first axis that is not missing."""
    back = np.argmax(~np.isnan(values[::-1]), axis=0)
    return np.asarray(np.take_along_axis(values[::-1], back[None], axis=0)[0])
