"""The one entry point for forecasting, of one series or many."""

from functools import partial
from typing import Any

from gramian.lds.checks import whole_number
from gramian.lds.forecasting.answer import Request, answer
from gramian.lds.forecasting.fleets import check_workers, report_failures, run_batches
from gramian.lds.forecasting.intervals import checked_level
from gramian.lds.forecasting.prediction import Prediction, prediction
from gramian.lds.forecasting.series.columns import Roles
from gramian.lds.forecasting.series.history import checked_settings
from gramian.lds.forecasting.series.tables import fleet_of


def forecast(
    y: Any,
    horizon: int,
    u: Any = None,
    *,
    future_u: Any = None,
    level: float = 0.95,
    seasons: Any = None,
    transform: str | None = "auto",
    outliers: bool = True,
    by: Any = None,
    time: Any = None,
    outputs: Any = None,
    inputs: Any = None,
    jobs: int | None = None,
    dask: str | None = None,
) -> Prediction:
    """Forecast a series, or each of many, by a mixture of structural state-space models.

    Parameters
    ----------
    y : array_like, Series, or a frame of pandas, polars or Arrow
        The series, with NaN for a missing value. Dates give its calendar and its seasons. Each
        column is forecast on its own. A table with a column ``unique_id``, or ``by``, holds many.
    horizon : int
        The number of steps to forecast.
    u, future_u : like ``y``, optional
        Inputs that are known ahead, such as prices and holidays. Their future is in ``future_u``,
        or in more rows of ``u``. For a long table, ``future_u`` is a table of the future rows.
    level : float
        The probability of each interval.
    seasons : float or list of float, optional
        Periods in steps, such as ``[24, 168]``, or ``[]`` for none. By default they are found.
    transform : {"auto", "none", "sqrt", "log"}
        By default all that the values allow are weighed. Unless it is "none", a series that has
        never been negative is forecast to stay so.
    outliers : bool
        Whether to set aside wild values and episodes that have passed, and to allow for shifts.
    by, time, outputs, inputs : column names, optional
        What names the series, tells the time, is forecast, and is known ahead. By default
        ``unique_id``; ``ds`` or a column of dates; ``y`` or all other columns; and none.
        The future of ``inputs`` may be in trailing rows whose outputs are missing.
    jobs : int, optional
        Processes for many series. By default all cores, once the work proves long.
    dask : str, optional
        The address of a Dask scheduler to run on instead.

    Returns
    -------
    Prediction

    Examples
    --------
    >>> found = forecast([20, 31, 40, 31] * 6, 4)
    >>> found.seasons, found.median.round()
    ((4.0,), array([20., 31., 40., 31.]))
    """
    horizon, level = whole_number(horizon, "horizon", least=1), checked_level(level)
    settings = checked_settings(seasons, transform, outliers)
    fleet = fleet_of(y, u, future_u, Roles(by=by, time=time, outputs=outputs, inputs=inputs))
    request = Request(horizon=horizon, level=level, settings=settings, outputs=fleet.layout.outputs)
    check_workers(jobs, dask)
    work = partial(answer, request=request)
    if fleet.layout.by:
        found = run_batches(work, fleet.records, jobs, dask)
    else:
        found = {name: work(record) for name, record in fleet.records.items()}
    fleet.errors.update((name, why) for name, why in found.items() if isinstance(why, str))
    answers = {name: one for name, one in found.items() if name not in fleet.errors}
    report_failures(answers, fleet)
    return prediction(fleet, request, answers)
