"""The default method: starts from Hankel moments, shrinkage, likelihood and a chosen dimension."""

from collections.abc import Sequence

import numpy as np

from gramian.errors import InputError, TooLargeError
from gramian.lds.assembly import assemble, notes_on
from gramian.lds.data import Data
from gramian.lds.model import Model
from gramian.lds.refinement import Candidate, Objective
from gramian.lds.regression import regress
from gramian.lds.result import Fit
from gramian.lds.search import Search, score
from gramian.lds.units import Units

_LARGEST_DIM = 60


def fit_auto(
    data: Data, dim: int | None, *, stable: bool = True, starts: Sequence[Model] = ()
) -> Fit:
    """Search over dimensions and unit roots. ``starts`` compete with the method's own starts."""
    units = Units(data)
    objective = _objective(units, dim, stable)
    search = Search(objective, [units.system(model) for model in starts])
    search.explore()
    if dim is not None:
        for n in range(dim + 1):
            if (n, 0, False) not in search.found:
                search.visit(n)
    evidence: dict[int, float] = {}
    for each in sorted(search.found.values(), key=lambda each: each.system.dim):
        known = evidence.get(each.system.dim, -np.inf)
        evidence[each.system.dim] = float(np.logaddexp(known, score(each)))
    return _result(search.best(dim), data, units, evidence)


def refine(model: Model, data: Data, *, stable: bool = True) -> Fit:
    """The optimum of the penalized likelihood that ``model`` leads to, at its own dimension."""
    units = Units(data)
    search = Search(_objective(units, model.dim, stable), [])
    found = search._refine(search._prepared(units.system(model))[1], "a given start")
    return _result(found, data, units, {model.dim: score(found)})


def _objective(units: Units, dim: int | None, stable: bool) -> Objective:
    if dim is not None and dim > _LARGEST_DIM:
        raise TooLargeError(f"dim is {dim}, but the limit is {_LARGEST_DIM}")
    if dim is not None and dim >= (rows := sum(len(y) for y, _ in units.runs)):
        raise InputError(f"dim is {dim}, but y has only {rows} rows; lower dim or leave it out")
    return Objective(units.runs, regress(units.runs, 2 * (dim or 0)), stable)


def _result(found: Candidate, data: Data, units: Units, evidence: dict[int, float]) -> Fit:
    model = assemble(found, units)
    return Fit(
        model,
        method="auto",
        route=f"{found.route}, refined by likelihood",
        reason="no bound was computed",
        evidence=evidence,
        notes=notes_on(found.system, model, data, units),
    )
