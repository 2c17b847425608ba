"""The default method: starts from Hankel moments, shrinkage, likelihood and a chosen dimension."""

from collections.abc import Sequence

import numpy as np

from gramian.errors import InputError, TooLargeError
from gramian.lds.auto.arx import regress
from gramian.lds.auto.assembly import assemble, notes_on
from gramian.lds.auto.averaging import averaged
from gramian.lds.auto.long_series import excerpt, on_all_rows
from gramian.lds.auto.selection import GIVEN, LARGEST_DIM, LAST_VALUE, Search
from gramian.lds.data import Data
from gramian.lds.estimation.optimiser import Objective
from gramian.lds.estimation.scaling import Units
from gramian.lds.model import Model
from gramian.lds.result import Fit

# Each step of the refinement costs about the fifth power of the number of channels.
_MOST_CHANNELS = 40


def fit_auto(
    data: Data, dim: int | None, *, stable: bool = True, starts: Sequence[Model] = ()
) -> Fit:
    """Search over dimensions and unit roots, and return a small stand-in for the average.

    ``starts`` are truncated to each dimension, and compete with the method's own starts.
    """
    return _explored(data, dim, stable, starts, own_starts=True)


def reduce(model: Model, data: Data, dim: int | None = None, *, stable: bool = True) -> Fit:
    """Truncate ``model`` to ``dim`` states, or to as many as the data support, and refine it."""
    return _explored(data, dim, stable, [model], own_starts=False)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def refine(model: Model, data: Data, *, stable: bool = True) -> Fit:
    """The optimum of the penalized likelihood that ``model`` leads to, at its own dimension."""
    units = _units(data, model.dim, stable)
    search = Search(_objective(units, model.dim, stable))
    search.refine(units.system(model), GIVEN)
    return _result(search, model.dim, data, units)


# Trial steps may overflow. Their loss is then infinite, and they are turned down.
@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def _explored(
    data: Data, dim: int | None, stable: bool, starts: Sequence[Model], *, own_starts: bool
) -> Fit:
    if not isinstance(starts, list | tuple):
        raise InputError(f"starts must be a list of models, but it is {starts!r}")
    units = _units(data, dim, stable)
    systems = [units.system(model) for model in starts]
    search = Search(_objective(units, dim, stable), systems, own_starts=own_starts)
    if dim is None:
        search.explore()
    else:
        search.explore_at(dim)
    return _result(search, dim, data, units)


def _units(data: Data, dim: int | None, stable: bool) -> Units:
    if not isinstance(stable, bool | np.bool_):
        raise InputError(f"stable must be True or False, but it is {stable!r}")
    if (channels := data.runs[0].y.shape[1] + data.runs[0].u.shape[1]) > _MOST_CHANNELS:
        raise TooLargeError(
            f"y and u have {channels} columns together, but the limit is {_MOST_CHANNELS}; "
            "fit separate series one by one, or keep their leading principal components"
        )
    if dim is not None and dim > LARGEST_DIM:
        raise TooLargeError(f"dim is {dim}, but the limit is {LARGEST_DIM}")
    if dim is not None and dim >= (rows := sum(len(run.y) for run in data.runs)):
        raise InputError(f"dim is {dim}, but y has only {rows} rows; lower dim or leave it out")
    return Units(data)


def _objective(units: Units, dim: int | None, stable: bool) -> Objective:
    runs = excerpt(units.runs)
    least_lags = -(-2 * (dim or 0) // len(units.outputs.kept))
    return Objective(runs, regress(runs, least_lags), stable=stable)


def _result(search: Search, dim: int | None, data: Data, units: Units) -> Fit:
    if search.objective.runs is not units.runs:
        search = on_all_rows(search, units.runs, dim)
    candidates, weights = search.ranked(dim)
    found = averaged(candidates, weights, search.objective)
    model = assemble(found, units)
    route = found.route if found.route == LAST_VALUE else f"{found.route}, refined by likelihood"
    if found is not candidates[0]:
        route += f", averaged over {len(candidates)} candidates"
    evidence: dict[int, float] = {}
    for each in sorted(search.found, key=lambda each: each.system.dim):
        if np.isfinite(each.evidence):
            known = evidence.get(each.system.dim, -np.inf)
            evidence[each.system.dim] = float(np.logaddexp(known, each.evidence))
    walking = float(weights @ [each.system.walks > 0 for each in candidates])
    notes = notes_on(found.system, walking, model, data, units)
    reason = "no bound was computed"
    return Fit(model, method="auto", route=route, reason=reason, evidence=evidence, notes=notes)
