"""Bounds on a polynomial problem over the nonnegative orthant."""

import math
from dataclasses import dataclass

import numpy as np

from gramian.algebra.polynomial import Constraint, constant
from gramian.algebra.words import degree
from gramian.applications.orthant.hierarchy import (
    assemble_ratio,
    monomials_of,
    require_few_monomials,
    times_power,
    windows,
)
from gramian.errors import InputError
from gramian.extraction.far_starts import far_starts
from gramian.extraction.pool import Pool
from gramian.extraction.search import Search
from gramian.lds.checks import whole_number
from gramian.problem.definition import Problem
from gramian.problem.relaxation import settings_of
from gramian.relaxation.assembly import Assembly
from gramian.relaxation.enclosure import enclose
from gramian.relaxation.functional import Functional
from gramian.relaxation.layout import ONE, Equation, Layout
from gramian.relaxation.scales import extents
from gramian.relaxation.statement import Condition, Equality, Statement, state
from gramian.sdp.program import Solution, Status, blank_solution
from gramian.sdp.solve import solve
from gramian.sdp.verify.radius import radius_of

_FAR_STARTS = 16
_REFUTED = "a feasible point refutes the solver's claim; state the problem in units nearer its size"
_MEANINGS = {
    "infeasible": "the relaxation is infeasible, so no point of the orthant is feasible",
    "unbounded": "the relaxation is unbounded; a larger k or s, or a constraint that bounds the "
    "sum of the variables, may give a bound",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class PolyaBound:
    """A bound over the orthant, and the best points that passed the problem's constraints.

    Attributes
    ----------
    status, bound, radius, attained, optimizers, tight, reason, blocks
        As in `gramian.Result`.
    """

    status: Status
    bound: float
    attained: float | None
    optimizers: list[dict[str, float]]
    tight: bool
    reason: str
    blocks: list[int]
    radius: float = math.inf


def polya_bound(
    problem: Problem, k: int = 0, s: int | None = None, *, solver: str = "auto"
) -> PolyaBound:
    """Bound a problem in real variables, with ``x >= 0`` added, by Polya's hierarchy (k, s).

    For a minimum of f subject to ``g >= 0`` and ``h == 0``, this is the largest bound with

        (1 + x_1 + ... + x_n)^k (f - bound) = sigma_0 + sum sigma_g g + sum q_h h,

    where each sigma(u^2) is a sum of even s-nomial squares, and no term passes the degree k plus
    the highest degree in the problem.

    Parameters
    ----------
    k
        The power of the denominator.
    s
        The side of the largest block: 1 gives a linear program. By default there is no limit.
    solver
        As in `gramian.Problem.solve`.

    Examples
    --------
    >>> import gramian
    >>> x = gramian.variable("x")
    >>> problem = gramian.Problem(minimize=(x - 1.5) ** 2, constraints=[x <= 1])
    >>> [round(polya_bound(problem, k, s=1).bound, 4) for k in (0, 3)]
    [-0.75, 0.125]
    >>> result = polya_bound(problem, 0, s=2)
    >>> round(result.bound, 6), round(result.optimizers[0]["x"], 6), result.tight
    (0.25, 1.0, True)
    """
    k = whole_number(k, "k", least=0)
    s = None if s is None else whole_number(s, "s", least=1)
    sign, statement = _on_orthant(problem)
    top = k + max([1, degree(statement.written_objective), *map(_degree, statement.written)])
    assembly = _relax(statement, k, s, top)
    solution = solve(assembly.program, solver=solver, settings=settings_of())
    norms = enclose(statement).norms
    radius = _radius(assembly, solution, k, norms.max(initial=0))
    search = _search(statement, assembly, solution, max(top // 2, 1), radius)
    if radius < math.inf:
        polynomials, alphabet = statement.polynomials, statement.alphabet
        reach = np.minimum(norms, extents(alphabet, polynomials, set(alphabet.variable)))
        count = _FAR_STARTS if reach.max(initial=0) > radius else 0
        search.descend_from(map(np.abs, far_starts(alphabet, [reach], count)))
    if search.refuted:
        solution, radius = blank_solution(assembly.program, "failed", _REFUTED), math.inf
    points, names = search.best, [symbol.name for symbol in statement.alphabet.symbols]
    tight = solution.status == "optimal" and search.closed
    gap = "no point was found that attains the bound; a larger k or s may close the gap"
    return PolyaBound(
        status=solution.status,
        bound=sign * float(min([solution.bound, *(point.objective for point in points)])) + 0.0,
        radius=radius,
        attained=sign * min(point.objective for point in points) + 0.0 if points else None,
        optimizers=[
            dict(zip(names, np.maximum(point.values.ravel().real, 0).tolist(), strict=True))
            for point in points
        ],
        tight=tight,
        reason="" if tight else _MEANINGS.get(solution.status, solution.reason or gap),
        blocks=[block.size for block in assembly.layout.blocks],
    )


def _on_orthant(problem: Problem) -> tuple[int, Statement]:
    """The sign that makes the problem a minimisation, and that minimisation with x >= 0."""
    if not isinstance(problem, Problem):
        raise InputError(f"the problem must be a gramian.Problem, not {type(problem).__name__}")
    for symbol in problem._source.symbols:
        if symbol.kind != "real":
            raise InputError(f"the orthant has real variables, but {symbol.name} is {symbol.kind}")
    if not all(isinstance(each, Constraint) for each in problem.constraints):
        raise InputError("Polya's hierarchy takes no expectations; constrain the polynomials")
    sign, signs = problem._source.sign, [x >= 0 for x in problem.variables.values()]
    return sign, state(sign * problem.objective, [*problem.constraints, *signs])


def _degree(condition: Condition) -> int:
    return degree(condition.words)


def _relax(statement: Statement, k: int, s: int | None, top: int) -> Assembly:
    letters = tuple(range(len(statement.alphabet.symbols)))
    require_few_monomials(len(letters), top)
    blocks = windows(monomials_of(letters, range(top + 1)), s, ONE)
    equations = []
    for condition in statement.written:
        monomials = monomials_of(letters, range(top - _degree(condition) + 1))
        if condition.equality:
            equality = Equality(condition.matrix[0][0], {}, False)
            equations += [Equation(word, equality, ()) for word in monomials]
        elif not _is_implied(condition):
            blocks += windows(monomials, s, condition.matrix, condition.constraint)
    theta = list(monomials_of(letters, (0, 1)))
    return assemble_ratio(
        state(constant(0), variables=statement.alphabet.symbols),  # equalities stay equations
        times_power(statement.written_objective, theta, k),
        times_power({(): 1}, theta, k),
        Layout(blocks, equations, [letters]),
    )


def _is_implied(condition: Condition) -> bool:
    """Whether an inequality has only positive coefficients, like ``x >= 0`` itself."""
    return len(condition.matrix) == 1 and all(c.real > 0 for c in condition.matrix[0][0].values())


def _radius(assembly: Assembly, solution: Solution, k: int, largest: float) -> float:
    """At a point, L(w) is w over the denominator, which outweighs any k of its letters."""
    if solution.residual is None:
        return math.inf
    program, unknowns = assembly.program, assembly.moments.unknowns
    powers = np.array([0, *(max(len(word) - k, 0) for word, _ in unknowns[: program.variables])])
    with np.errstate(over="ignore"):
        return radius_of(program, solution, lambda radius: min(radius, largest) ** powers)


def _search(
    statement: Statement, assembly: Assembly, solution: Solution, order: int, radius: float
) -> Search:
    """L is a measure on the optimizers, weighted by the inverse of the denominator."""
    search = Search(statement, Pool.against(statement, solution, (), radius))
    if solution.status in ("optimal", "inaccurate"):
        mass = Functional(assembly, solution.y, symmetric=False).of_word(()).real
        if mass > 0:
            search.run(Functional(assembly, solution.y / mass, symmetric=False), order)
    return search
