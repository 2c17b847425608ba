"""Judging a method on data that it was not fitted to, beside the last-value forecast."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.lds.data import Run
from gramian.lds.evaluation.scores import Scores, one_step_scores
from gramian.lds.fitting import fit
from gramian.lds.result import Fit

_HELD_OUT_SHARE = 5  # by default, one row in five


@dataclass(frozen=True, kw_only=True)
class Learner:
    """The arguments of `fit`, less the data."""

    dim: int | None = None
    method: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, runs: Sequence[Run]) -> Fit:
        inputs = [run.u for run in runs] if runs[0].u.shape[1] else None
        return fit([run.y for run in runs], inputs, self.dim, self.method, **self.options)

    def uncertified(self) -> "Learner":
        """A learner of the same models that spends no time on an optional certificate."""
        if self.method != "auto":
            return self
        return replace(self, options={**self.options, "certify": False})


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A fit that saw none of the last ``rows`` of each run, and its one-step scores on them."""

    fit: Fit
    rows: tuple[int, ...]
    scores: Scores


def hold_out(learner: Learner, runs: Sequence[Run], rows: int | None = None) -> HeldOut:
    """Fit without the last ``rows`` of each run, by default a fifth, and predict those rows."""
    held = tuple(len(run.y) // _HELD_OUT_SHARE if rows is None else rows for run in runs)
    cuts = [len(run.y) - count for run, count in zip(runs, held, strict=True)]
    if min(cuts) < 1:
        shortest = min(len(run.y) for run in runs)
        raise InputError(
            f"holding out {rows} rows of {shortest} leaves none to fit; hold out fewer"
        )
    seen = [Run(run.y[:cut], run.u[:cut]) for run, cut in zip(runs, cuts, strict=True)]
    try:
        found = learner(seen)
    except InputError as error:
        raise type(error)(f"without the last {max(held)} rows, {error}") from None
    return HeldOut(found, held, one_step_scores(found.model, runs, cuts))


@dataclass(frozen=True, kw_only=True)
class Windows:
    """Each forecast is for ``horizon`` steps past the ``length`` rows that its model saw."""

    length: int
    horizon: int = 1
    level: float = 0.95

    @property
    def reach(self) -> int:
        """How many rows lie between a window's first row and the row that it forecasts."""
        return self.length + self.horizon - 1


def rolling_forecasts(
    learner: Learner, run: Run, windows: Windows, targets: Sequence[int]
) -> tuple[Floats, dict[int, str]]:
    """Forecast each row in ``targets`` from a model fitted to its own window.

    Returns the means, lower ends and upper ends, of shape (3, targets, outputs), and the reason
    for each target that has NaN there. Inputs are taken as known up to the target.
    """
    found = np.full((3, len(targets), run.y.shape[1]), np.nan)
    failures = {}
    for i, target in enumerate(targets):
        first = target - windows.reach
        try:
            y, u = run.y[first : first + windows.length], run.u[first : target + 1]
            found[:, i] = _forecast(learner.uncertified(), y, u, windows)
        except (InputError, np.linalg.LinAlgError) as error:
            failures[target] = str(error)
    return found, failures


def _forecast(learner: Learner, y: Floats, u: Floats, windows: Windows) -> Floats:
    low, high = np.fmin.reduce(y), np.fmax.reduce(y)
    found, moving = np.tile(low, (3, 1)), low != high
    if not moving.all():
        message = "an output is constant in some windows, and is forecast to stay so"
        warnings.warn(message, stacklevel=3)
    if moving.any():
        model = learner([Run(y[:, moving], u[: len(y)])]).model
        ahead = model.forecast(
            y[:, moving], windows.horizon, u if u.shape[1] else None, level=windows.level
        )
        found[:, moving] = ahead.mean[-1], ahead.lower[-1], ahead.upper[-1]
    return found
