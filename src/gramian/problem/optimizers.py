"""The optimizers of a solved relaxation, or the reason that there are none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian.algebra.words import Symbol
from gramian.arrays import Floats
from gramian.extraction.operator_search import OperatorSearch
from gramian.extraction.search import Search
from gramian.extraction.system import Point
from gramian.problem.ladder import Rung
from gramian.relaxation.functional import Functional
from gramian.sdp.program import Solution
from gramian.sdp.solve import solve

# Moments of a higher order often show an optimizer that the given ones do not. They are computed
# for extraction alone, while that takes well under a second; the bound is left as it is.
_HIGHER_ORDERS = 3
_SMALL_PRODUCTS = 15_000
_SMALL_UNKNOWNS = 700
_DOUBT = 1e-2  # the most that an inaccurate bound can be off


@dataclass(frozen=True)
class Optimizers:
    """The best checked points. They are ``closed`` if they attain the bound."""

    points: Sequence[Point] = ()
    closed: bool = False
    flat: bool = False
    weights: list[float] | None = None
    reason: str = ""


def find_optimizers(rung: Rung, solved: Solution, earlier: Sequence[Point]) -> Optimizers:
    search, functional = _first_search(rung, solved, earlier)
    flat, weights, diagnosis = search.flat, search.weights, search.diagnosis
    dense = rung.sparsity == "none"
    if dense:
        _try_higher_orders(rung, search)
    search.persist(functional)
    points = search.best
    if search.closed:
        weights = weights if len(weights or ()) == len(points) else None
        return Optimizers(points, True, flat, weights)
    if points:
        gap = abs(points[0].objective - solved.bound)
        outcome = f"the best feasible point found is {gap:.3g} from the bound"
    elif rung.statement.alphabet.commutative:
        outcome = "no point read from the moments satisfies the constraints"
    else:
        outcome = "no small matrices were found that satisfy the constraints (bosons have none)"
    advice = f"{'' if dense else 'less sparsity or '}a higher order may give a better bound"
    reason = "; ".join(filter(None, [outcome, diagnosis, advice]))
    return Optimizers(points, False, flat, None, reason)


def optimal_unknowns(rung: Rung, points: list[Point], stalled: Solution) -> Floats | None:
    """The moments of the best point, if a stalled solve allows it to be optimal.

    ``points`` holds those known so far, and is brought up to date.
    """
    points[:] = _first_search(rung, stalled, points)[0].best
    if not points or abs(points[0].objective - stalled.bound) > _DOUBT * max(1, abs(stalled.bound)):
        return None
    unknowns = rung.assembly.moments.unknowns[: rung.assembly.program.variables]
    moments = points[0].moments([word for word, _ in unknowns])
    return np.asarray((moments / [phase for _, phase in unknowns]).real)


def _first_search(
    rung: Rung, solved: Solution, earlier: Sequence[Point]
) -> tuple[Search, Functional]:
    kind = Search if rung.statement.alphabet.commutative else OperatorSearch
    search = kind(rung.statement, solved.bound, abs(solved.value - solved.bound), earlier)
    functional = Functional(rung.assembly, solved.y, symmetric=rung.plan.lossless)
    search.run(functional, rung.plan.order)
    return search, functional


def _try_higher_orders(rung: Rung, search: Search) -> None:
    for steps in range(1, _HIGHER_ORDERS + 1):
        if search.finished or (search.flat and steps > 1):
            return
        if (higher := rung.raised(steps, _SMALL_PRODUCTS, _SMALL_UNKNOWNS)) is None:
            return
        solution = solve(higher.assembly.program)
        if solution.status not in ("optimal", "inaccurate"):
            return
        search.run(Functional(higher.assembly, solution.y, symmetric=False), higher.plan.order)


def value_of(symbol: Symbol, matrix: Any) -> Any:
    """A variable's value as users get it: a number for a scalar, and a matrix for an operator."""
    if symbol.kind == "real":
        return float(matrix[0, 0].real) + 0.0
    if symbol.kind == "complex":
        return complex(matrix[0, 0])
    return matrix.copy() if matrix.imag.any() else matrix.real.copy()
