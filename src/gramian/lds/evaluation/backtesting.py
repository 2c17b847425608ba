"""The entry point for backtests, of one series or many."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from gramian.errors import InputError
from gramian.lds.checks import whole_number
from gramian.lds.evaluation.backtests import Learner
from gramian.lds.evaluation.losses import LOSSES, Judged, judged
from gramian.lds.evaluation.rolling import Plan, pieces, rolling_forecasts
from gramian.lds.forecasting.fleets import check_workers, report_failures, run_batches
from gramian.lds.forecasting.intervals import checked_level
from gramian.lds.forecasting.series.columns import Roles
from gramian.lds.forecasting.series.history import checked_settings
from gramian.lds.forecasting.series.records import Steps, observed, on_calendar
from gramian.lds.forecasting.series.splitting import Fleet
from gramian.lds.forecasting.series.tables import fleet_of
from gramian.lds.frames import from_pandas

_METHODS = ("gramian", "seasonal naive")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Forecasts from earlier origins, judged by what followed.

    Attributes
    ----------
    forecasts : frame
        A row for each series, origin, step and output, in the library that the table came from.
        It has the ``actual`` value, the ``forecast``, ``lower``, ``upper`` and the ``naive`` one.
    errors : dict
        Why a series has no forecast at all.
    failures : dict
        For each series, why some of its origins have none.
    """

    forecasts: Any
    errors: dict[Hashable, str]
    failures: dict[Hashable, dict[Any, str]]
    _losses: Any = field(repr=False)  # pandas: the labels of `forecasts`, "method", and the losses

    @property
    def scores(self) -> Any:
        """A pandas frame of the mean losses over all steps, for us and the seasonal naive forecast.

        MASE divides by the naive error within each window. sMAPE is in per cent. The pinball loss
        is the mean over the forecast and the ends of its interval.
        """
        return self.scores_by()

    def scores_by(self, *columns: Any) -> Any:
        """The `scores` for each value of some columns of `forecasts`, such as ``"step"``."""
        known = [name for name in self._losses if name not in (*LOSSES, "method")]
        if unknown := [name for name in columns if name not in known]:
            raise InputError(f"there is no column {unknown[0]!r} to score by; choose from {known}")
        groups = self._losses.groupby([*columns, "method"], sort=False, observed=True, dropna=False)
        means = groups[list(LOSSES)].mean()
        return means.assign(rmse=np.sqrt(means["rmse"]), count=groups["mae"].count())

    def __repr__(self) -> str:
        return f"Backtest\n{self.scores}"


def backtest(
    y: Any,
    horizon: int = 1,
    u: Any = None,
    *,
    window: int | None = None,
    first: int | None = None,
    last: int = -1,
    step: int | None = None,
    level: float = 0.95,
    method: str = "auto",
    dim: int | None = None,
    seasons: Any = None,
    transform: str | None = "auto",
    outliers: bool = True,
    by: Any = None,
    time: Any = None,
    outputs: Any = None,
    inputs: Any = None,
    jobs: int | None = None,
    dask: str | None = None,
    **options: Any,
) -> Backtest:
    """Judge forecasts that are made from earlier origins, beside the seasonal naive forecast.

    By default this judges the median of `forecast` on the last five horizons of each series.
    The other parameters are those of `forecast`. Inputs count as known ahead.

    Parameters
    ----------
    window : int, optional
        The rows that each forecast is made from. By default, all before it.
    first, last, step : int, optional
        The rows at which forecasts end, counted from 1, or from -1 at the end. With a window,
        every row that has a full one by default.
    method : str
        "mixture" for `forecast`, or a method of `fit`. "auto" is the mixture, unless a window,
        a dimension or an option of `fit` is given.
    dim, **options
        As for `fit`.

    Examples
    --------
    >>> found = backtest(np.arange(30.0) ** 2, horizon=3)
    >>> found.scores["mase"].round().to_dict()
    {'gramian': 0.0, 'seasonal naive': 4.0}
    """
    for name, row in (("first", first), ("last", last)):
        if not isinstance(row, Integral) and (row is not None or name == "last"):
            raise InputError(f"{name} must be the number of a row, but it is {row!r}")
    plan = Plan(
        learner=Learner(dim=dim, method=method, options=options),
        settings=checked_settings(seasons, transform, outliers),
        window=None if window is None else whole_number(window, "window", least=1),
        horizon=whole_number(horizon, "horizon", least=1),
        level=checked_level(level),
        first=first,
        last=last,
        step=None if step is None else whole_number(step, "step", least=1),
    )
    check_workers(jobs, dask)
    fleet = fleet_of(y, u, None, Roles(by=by, time=time, outputs=outputs, inputs=inputs))
    series = {}
    items: dict[tuple[Hashable, int], tuple[Steps, range]] = {}
    for key, record in fleet.records.items():
        try:
            steps = on_calendar(replace(record, y=observed(record.y)), 0)
            targets = plan.targets(len(steps.y))
        except InputError as error:
            fleet.errors[key] = str(error) if fleet.layout.by else f"y: {error}"
        else:
            own = dict(enumerate(pieces(plan, steps, targets, len(fleet.records))))
            series[key] = steps, targets, len(own)
            items |= {(key, i): piece for i, piece in own.items()}
    done = run_batches(partial(rolling_forecasts, plan=plan), items, jobs, dask)

    results, failures = {}, {}
    for key, (steps, targets, count) in series.items():
        parts = [done[key, i] for i in range(count)]
        stopped = [part for part in parts if isinstance(part, str)]
        reasons = stopped or [reason for _, some in parts for reason in some]
        if all(reasons):
            fleet.errors[key] = f"no window could be fitted. The first: {reasons[0]}"
            continue
        found = np.concatenate([values for values, _ in parts], axis=1)
        results[key] = steps, judged(plan, steps, targets, found)
        origins = _times(steps)[np.array(targets) - plan.horizon]
        if any(reasons):
            failures[key] = {at: why for at, why in zip(origins, reasons, strict=True) if why}
    report_failures(results, fleet)
    return _tabled(fleet, results, failures)


def _times(steps: Steps) -> Any:
    return np.arange(len(steps.y)) if steps.times is None else steps.times


def _tabled(fleet: Fleet, results: dict[Hashable, tuple[Steps, Judged]], failures: Any) -> Backtest:
    import pandas as pd

    layout, judgements = fleet.layout, [one for _, one in results.values()]
    _, horizon, outputs = judgements[0].actual.shape
    sizes = [one.actual.size for one in judgements]

    def times(pick: Any) -> Any:
        parts = [pd.Index(_times(steps))[pick(one.rows)] for steps, one in results.values()]
        return parts[0].append(parts[1:]).repeat(outputs)

    keys = zip(*results, strict=True) if len(layout.by) > 1 else [results]
    labels = {
        name: pd.Index(list(key)).repeat(sizes) for name, key in zip(layout.by, keys, strict=False)
    }
    labels["origin"] = times(lambda rows: rows[:, 0].repeat(horizon) - 1)
    labels["step"] = pd.Index(np.arange(sum(sizes)) // outputs % horizon + 1)
    labels[layout.time] = times(np.ravel)
    if not layout.flat:
        labels["output"] = pd.Index(layout.outputs * (sum(sizes) // outputs))
    frame = pd.DataFrame(labels)
    forecasts = np.hstack([one.forecasts.reshape(6, -1) for one in judgements])
    values = dict(zip(("forecast", "lower", "upper", "naive"), forecasts, strict=False))
    actual = np.concatenate([one.actual.ravel() for one in judgements])
    losses = np.concatenate([one.losses.reshape(2, len(LOSSES), -1) for one in judgements], axis=2)
    scored = [
        frame.assign(method=method, **dict(zip(LOSSES, own, strict=True)))
        for method, own in zip(_METHODS, losses, strict=True)
    ]
    table = from_pandas(frame.assign(actual=actual, **values), layout.library)
    return Backtest(table, fleet.errors, failures, pd.concat(scored).sort_index(kind="stable"))
