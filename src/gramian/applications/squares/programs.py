"""Sum-of-squares programs: unknown coefficients, several constraints and a linear objective.

On the moment side the part without unknowns is the objective, and each unknown has an equation,
whose multiplier is its value.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from gramian.algebra import words
from gramian.algebra.polynomial import Constraint, Polynomial, as_polynomial, terms_of
from gramian.algebra.variables import symbol_of
from gramian.algebra.words import Symbol, Terms, accumulate
from gramian.applications.squares.cones import Cone, require_cone, restrict
from gramian.applications.squares.factors import TOLERANCES, Factors, polished, with_trace_price
from gramian.applications.squares.forms import split_by_signs
from gramian.applications.squares.requirements import Requirement, checked_requirements
from gramian.errors import InputError
from gramian.lds.checks import whole_number
from gramian.problem.relaxation import settings_of
from gramian.relaxation.assembly import Assembly, assemble
from gramian.relaxation.layout import Equation, Layout
from gramian.relaxation.statement import Equality
from gramian.sdp.program import Program, Solution, Status
from gramian.sdp.solve import solve
from gramian.sdp.verify.optimum import ACCURACY, bound_scale

_TRACE_PRICE = 1e-8  # beside the objective, whose optimum it moves by less than the accuracy


@dataclass(frozen=True, eq=False, kw_only=True)
class SosSolution:
    """The unknowns, with the identities that they satisfy.

    Attributes
    ----------
    status
        ``optimal`` once the bound has passed the solver's check and the identities attain it;
        ``inaccurate`` if they hold but may fall short of the optimum; or ``infeasible``,
        ``unbounded`` or ``failed``. All but the first have a ``reason``.
    value, values
        The objective, and the unknowns by name.
    squares, multipliers
        Constraint j is ``sum adj(q) * q`` over q in ``squares[j]``, plus ``multipliers[j][i]``
        times each condition i of its set. For a matrix, q is a row and a multiplier is a matrix.
    residual
        The largest error of a coefficient in those identities, beside the largest coefficient.
        It is at most 1e-10.
    """

    status: Status
    value: float = np.nan
    values: dict[str, float] = field(default_factory=dict)
    squares: list[list[Any]] = field(default_factory=list, repr=False)
    multipliers: list[list[Any]] = field(default_factory=list, repr=False)
    residual: float | None = None
    reason: str = ""

    def substitute(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial with the values found in place of the unknowns."""
        if self.residual is None:
            raise InputError(f"the unknowns have no values: the status is {self.status}")
        known = {words.letter_of(Symbol(name, "real")): x for name, x in self.values.items()}
        terms = (
            (tuple(x for x in w if x not in known), c * math.prod(known.get(x, 1) for x in w))
            for w, c in terms_of(as_polynomial(polynomial, "the argument")).items()
        )
        return Polynomial(accumulate({}, terms))


def sos_program(
    constraints: Iterable[Constraint | tuple[Constraint, Sequence[Constraint]]],
    unknowns: Iterable[Polynomial] = (),
    *,
    minimize: Polynomial | None = None,
    maximize: Polynomial | None = None,
    degree: int | None = None,
    cone: Cone = "sos",
    solver: str = "auto",
) -> SosSolution:
    """Find coefficients that make polynomials sums of squares, and optimize a linear objective.

    Parameters
    ----------
    constraints
        Each is affine in the unknowns. ``p >= 0`` asks that p be a sum of squares,
        ``gramian.semidefinite(P)`` that the matrix P be one, and ``p == 0`` that p vanish.
        A pair such as ``(p >= 0, [g >= 0, h == 0])`` asks it on a set of real points:
        p = sigma_0 + sigma_1 g + q h, with sums of squares sigma and any q.
    unknowns
        Real variables that stand for coefficients.
    minimize, maximize
        Affine in the unknowns. With neither, any solution will do.
    degree
        The highest degree of a term in an identity on a set; it may be odd. By default the
        degree of the constraint or of its set, rounded up to even.
    cone
        As in `sum_of_squares`.
    solver
        As in `gramian.Problem.solve`.

    Examples
    --------
    >>> import gramian
    >>> x, y, t = gramian.variables("x y t")
    >>> half_circle = [x >= 0, x**2 + y**2 == 1]
    >>> solution = sos_program([(x + y >= t, half_circle)], [t], maximize=t, degree=3)
    >>> solution.status, round(solution.value, 6)
    ('optimal', -1.0)
    """
    require_cone(cone)
    if minimize is not None and maximize is not None:
        raise InputError("give at most one of minimize and maximize")
    degree = None if degree is None else whole_number(degree, "degree", least=0)
    constraints = [constraints] if isinstance(constraints, Constraint) else list(constraints)
    unknowns = [unknowns] if isinstance(unknowns, Polynomial) else list(unknowns)
    symbols = _unknown_symbols(unknowns)
    sign, objective = (-1, minimize) if minimize is not None else (1, maximize)
    gains, offset = _linear(
        as_polynomial(0 if objective is None else objective, "the objective"), symbols
    )
    requirements = checked_requirements(constraints, symbols, degree)

    assembly = _assemble(requirements, [sign * gain for gain in gains], cone)
    first = solve(assembly.program, solver=solver, settings=settings_of())
    if first.status == "infeasible":  # an improving ray, which needs a solution to start from
        start = sos_program(constraints, unknowns, degree=degree, cone=cone, solver=solver)
        if start.status == "optimal":
            reason = "the objective improves without limit"
            return SosSolution(status="unbounded", value=sign * np.inf, reason=reason)
        first = replace(first, status="unbounded" if start.status == "infeasible" else "failed")
    if first.status == "unbounded":
        reason = "no values of the unknowns give such sums of squares at this degree"
        return SosSolution(status="infeasible", value=-sign * np.inf, reason=reason)
    if first.status == "failed":
        return SosSolution(status="failed", reason=first.reason)

    factors = _best_factors(assembly.program, first, solver)
    if not factors.acceptable:
        reason = (
            f"the best identities found hold only to {factors.error:.1g}; the program may be "
            "infeasible, yet arbitrarily near to feasible"
        )
        return SosSolution(status="failed", reason=reason)
    weights = assembly.equation_multipliers(factors.multipliers).real
    values = -weights[: len(symbols)] + 0.0
    reason = first.reason
    if not _attains(factors, first.bound):
        reason = f"the optimum, about {sign * first.bound + offset:.7g}, may not be attained"
    columns = list(factors.squares(assembly.layout))
    identities = [each.identity(assembly.layout, columns, weights) for each in requirements]
    return SosSolution(
        status="inaccurate" if reason else "optimal",
        value=float(values @ gains) + offset,
        values={symbol.name: x for symbol, x in zip(symbols, values.tolist(), strict=True)},
        squares=[squares for squares, _ in identities],
        multipliers=[multipliers for _, multipliers in identities],
        residual=factors.error,
        reason=reason,
    )


def _best_factors(program: Program, first: Solution, solver: str) -> Factors:
    """Polish the solver's answer, then a more accurate one, then one with a price on the trace.

    The last is for programs whose Gram matrices can grow at no cost. The solver removes such
    directions, which keeps the bound but loses the squares.
    """
    price = _TRACE_PRICE * abs(program.equations[:, :1].data).max(initial=0) or 1.0
    fine = settings_of(TOLERANCES[-1])
    retries = (program, with_trace_price(program, price))
    tries = []
    for solution in chain([first], (solve(p, solver=solver, settings=fine) for p in retries)):
        if solution.status in ("optimal", "inaccurate"):
            tries.append(polished(Factors.of(program, solution.grams, solution.multipliers)))
            if tries[-1].exact and _attains(tries[-1], first.bound):
                return tries[-1]
    acceptable = [factors for factors in tries if factors.acceptable]
    return max(acceptable, key=_value) if acceptable else min(tries, key=lambda each: each.error)


def _value(factors: Factors) -> float:
    return float(-factors.program.adjoint(factors.grams, factors.multipliers)[0])


def _attains(factors: Factors, bound: float) -> bool:
    return abs(_value(factors) - bound) <= ACCURACY * bound_scale(factors.program, bound)


def _unknown_symbols(unknowns: Iterable[Polynomial]) -> list[Symbol]:
    symbols = list(dict.fromkeys(symbol_of(each, "unknowns") for each in unknowns))
    for symbol in symbols:
        if symbol.kind != "real":
            raise InputError(f"unknowns must be real, but {symbol.name} is {symbol.kind}")
    return symbols


def _linear(objective: Polynomial, symbols: Sequence[Symbol]) -> tuple[list[float], float]:
    """The coefficient of each unknown, and the constant."""
    terms, keys = terms_of(objective), [(words.letter_of(symbol),) for symbol in symbols]
    for word in terms.keys() - {(), *keys} | {word for word, c in terms.items() if c.imag}:
        raise InputError(
            "the objective must be real and affine in the unknowns, "
            f"but it has the term {Polynomial({word: terms[word]})}"
        )
    return [float(terms.get(key, 0).real) for key in keys], float(terms.get((), 0).real)


def _assemble(requirements: Sequence[Requirement], gains: Sequence[float], cone: Cone) -> Assembly:
    """The dual maximises ``gains`` times the unknowns."""
    parts: list[Terms] = [{} for _ in range(1 + len(gains))]
    for each in requirements:
        for total, part in zip(parts, each.parts, strict=True):
            total.update(part)
    statement = replace(requirements[0].form.statement, objective=parts[0])
    fixed = [word for each in requirements for word in each.words]
    blocks = [block for each in requirements for block in each.blocks]
    multiples = [equation for each in requirements for equation in each.equations]
    layout = restrict(split_by_signs(statement, Layout(blocks, multiples), fixed), cone)
    equations = [
        Equation((), Equality(part, {}, True), (), -gain)
        for part, gain in zip(parts[1:], gains, strict=True)
    ]
    return assemble(statement, Layout(layout.blocks, [*equations, *layout.equations]), unital=False)
