"""The forecast after the end of a series, as the commands report it."""

from typing import Any

import numpy as np
import pandas as pd

from gramian.arrays import Floats
from gramian.calendars.indexes import time_text
from gramian.calendars.timeline import following
from gramian.cli.options import Ahead
from gramian.cli.series.loading import Observations
from gramian.errors import InputError, TooLargeError
from gramian.lds.data import Run
from gramian.lds.forecasting.series.records import LONGEST_HORIZON
from gramian.lds.model import Model

_USUAL_HORIZON = 5


def future_inputs(series: Observations, ahead: Ahead, *, needed: bool = False) -> Floats:
    """The inputs during the forecast, with a row for each step even if there are no inputs."""
    later = series.later_inputs
    known = int(np.cumprod(~np.isnan(later).any(axis=1)).sum())
    horizon = horizon_for(series.subject, known, later.shape[1], ahead, needed=needed)
    given = np.vstack([series.run.u[-1:], later[:known]])
    return given[np.minimum(np.arange(1, horizon + 1), known)]


def horizon_for(subject: str, known: int, inputs: int, ahead: Ahead, *, needed: bool) -> int:
    """The steps to forecast, where a table has ``known`` trailing rows with all of its inputs.

    If no horizon and no future inputs are given there are no steps, unless some are ``needed``.
    """
    horizon = ahead.horizon
    if horizon is None:
        horizon = known or (_USUAL_HORIZON if needed or ahead.hold_inputs or not inputs else 0)
    if horizon > LONGEST_HORIZON:
        raise TooLargeError(f"the horizon is {horizon:,}, and the limit is {LONGEST_HORIZON:,}")
    if inputs and horizon > known and not ahead.hold_inputs:
        raise InputError(
            f"{subject}: a forecast of {horizon} step(s) needs the future inputs, and the "
            f"table has them for {known}. Add rows with the inputs and empty outputs, "
            "or pass --hold-inputs"
        )
    return horizon


def forecast_document(model: Model, run: Run, future: Floats, level: float) -> dict[str, Any]:
    """The means and the ends of the intervals, a row to a step."""
    if len(future) == 0:
        return {"forecast": [], "lower": [], "upper": [], "level": level}
    u = np.vstack([run.u, future]) if future.shape[1] else None
    found = model.forecast(run.y, len(future), u, level=level)
    return {"forecast": found.mean, "lower": found.lower, "upper": found.upper, "level": level}


def future_times(series: Observations, horizon: int) -> "pd.Index[Any]":
    """The times of the forecast: those in the table's trailing rows, and then their sequel."""
    stated = series.later_times
    if horizon <= len(stated):
        return stated[:horizon]
    times = series.times.append(stated) if len(stated) else series.times
    sequel = following(times, horizon - len(stated))
    return stated.append(sequel) if len(stated) else sequel


def timing(series: Observations, horizon: int) -> dict[str, Any]:
    """The name of the time column, and the times of the forecast."""
    return {"index": series.times.name, "times": labels(future_times(series, horizon))}


def labels(times: "pd.Index[Any]") -> list[Any]:
    """Times for JSON: numbers stay numbers, and dates become text."""
    if times.dtype.kind == "f":
        return [float(time_text(time)) for time in times]
    return times.tolist() if times.dtype.kind in "iu" else times.astype(str).tolist()
