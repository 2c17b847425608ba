"""Errors of forecasts, beside those of repeating the last value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gramian.arrays import Floats, Integers
from gramian.lds.data import Run
from gramian.lds.model import Model


@dataclass(frozen=True, eq=False)
class Scores:
    """For each output, errors over the ``count`` rows where both forecasts can be judged."""

    count: Integers
    rmse: Floats
    last_value_rmse: Floats
    mae: Floats
    last_value_mae: Floats


def score(actual: Floats, predicted: Floats, last: Floats) -> Scores:
    """Compare forecasts and last values with what happened. NaN is skipped for both alike."""
    errors = np.array([predicted - actual, last - actual])
    judged = ~np.isnan(errors).any(axis=0)
    count = judged.sum(axis=0)
    with np.errstate(invalid="ignore"):  # an output with nothing to judge scores NaN
        rmse = np.sqrt((errors**2).sum(axis=1, where=judged) / count)
        mae = np.abs(errors).sum(axis=1, where=judged) / count
    return Scores(count, rmse[0], rmse[1], mae[0], mae[1])


def last_values(y: Floats, horizon: int = 1) -> Floats:
    """For each row, the latest value seen at least ``horizon`` rows before it."""
    seen = np.where(np.isnan(y), 0, np.arange(len(y))[:, None])
    latest = np.take_along_axis(y, np.maximum.accumulate(seen), axis=0)
    return np.vstack([np.full((horizon, y.shape[1]), np.nan), latest])[: len(y)]


def predictions(model: Model, run: Run) -> Floats:
    """The one-step predictions along a run."""
    return np.asarray(model.predict([run.y], [run.u] if run.u.shape[1] else None)[0])


def one_step_scores(model: Model, runs: Sequence[Run], starts: Sequence[int]) -> Scores:
    """The scores of the one-step predictions, from the row in ``starts`` to each run's end."""
    parts = [
        np.array([run.y, predictions(model, run), last_values(run.y)])[:, start:]
        for run, start in zip(runs, starts, strict=True)
    ]
    return score(*np.concatenate(parts, axis=1))
