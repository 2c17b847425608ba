"""Long series: search on an excerpt, then refine the few contenders on all rows."""

import numpy as np

from gramian.lds.auto.arx import Runs
from gramian.lds.auto.selection import LARGEST_DIM, LAST_VALUE, Search
from gramian.lds.auto.subspace import extended, with_drift, without_drift
from gramian.lds.estimation.optimiser import Objective

_PIECE, _PIECES = 2000, 4


def excerpt(runs: Runs) -> Runs:
    """The runs themselves if they are short, or else pieces spread evenly over them."""
    if sum(len(y) for y, _ in runs) <= 1.5 * _PIECE * _PIECES:
        return runs
    pieces = [
        (y[start : start + _PIECE], u[start : start + _PIECE])
        for y, u in runs
        for start in range(0, len(y), _PIECE)
    ]
    seen = np.array([(~np.isnan(y)).sum(axis=0) for y, _ in pieces])
    # Each channel claims its share, so that one observed only here and there is not left out.
    claims = np.cumsum((seen / seen.sum(axis=0)).max(axis=1))
    count = int(np.ceil(_PIECE * _PIECES / np.median([len(y) for y, _ in pieces])))
    chosen = np.unique(np.searchsorted(claims, claims[-1] * (np.arange(count) + 0.5) / count))
    absent = np.flatnonzero(~seen[chosen].any(axis=0))
    return [pieces[number] for number in np.union1d(chosen, seen[:, absent].argmax(axis=0))]


def on_all_rows(search: Search, runs: Runs, dim: int | None) -> Search:
    """Refine the winner and its rivals about unit roots, then add poles for as long as they pay."""
    objective = Objective(runs, search.objective.regression, stable=search.objective.stable)
    whole = Search(objective)
    candidates, _ = search.ranked(dim)
    rivals = {each.system.held: each for each in reversed(candidates) if each.route != LAST_VALUE}
    if candidates[0].route == LAST_VALUE:
        whole.try_last_value()
    for each in rivals.values():
        found = whole.refine(each.system, each.route)
        if dim is None and found.system.walks and not found.system.drifts:
            whole.refine(with_drift(found.system, runs), each.route)
    best = whole.found[0]
    if dim is None and best.system.walks and 0 not in rivals:
        whole.refine(without_drift(best.system), best.route)
    price = best.system.p * np.log(sum(len(y) for y, _ in runs)) / 2
    while dim is None and best.system.n + 2 <= LARGEST_DIM:
        grown = [
            extended(best.system, runs, extra).normalized(stable=objective.stable)
            for extra in (1, 2)
        ]
        # One pass over the data tells whether a refinement, which takes many, could pay.
        for system in grown:
            if objective.loss(system) < best.loss - price:
                whole.refine(system, best.route)
        if (leader := whole.found[0]) is best:
            break
        best = leader
    return whole
