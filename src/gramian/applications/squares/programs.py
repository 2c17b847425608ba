"""Sum-of-squares programs: unknown coefficients, several constraints and a linear objective.

On the moment side the part without unknowns is the objective, and each unknown has an equation,
whose multiplier is its value.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gramian.algebra import words
from gramian.algebra.polynomial import Constraint, Polynomial, as_polynomial, terms_of
from gramian.algebra.variables import symbol_of
from gramian.algebra.words import Symbol
from gramian.applications.squares.cones import Cone, require_cone
from gramian.applications.squares.requirements import checked_requirements, reach_of
from gramian.applications.squares.solution import SosSolution
from gramian.applications.squares.trial import Task, Trial
from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.lds.checks import whole_number

_OTHER_UNITS = 4.0  # units that differ by less would change little
_SAME_VALUE = 1e-5  # relative to the value or 1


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

    norms, extents = reach_of(requirements)
    return _standing(Task(requirements, symbols, sign, gains, offset, cone, solver, norms), extents)


def _standing(task: Task, extents: Floats) -> SosSolution:
    """The answer in the user's units, unless a solve out at the ``extents`` contradicts it.

    Beyond its radius, a residual can hide that a constraint fails.
    """
    plain, far = Trial(task, np.ones(len(extents))).answer, extents.max(initial=0)
    if plain.status in ("infeasible", "unbounded") or (
        plain.status != "failed" and plain.radius >= far
    ):
        return plain
    # Diagonal dominance depends on the units, so it cannot be asked again in others.
    if task.cone == "dsos" or np.abs(np.log(extents)).max(initial=0) <= np.log(_OTHER_UNITS):
        return plain
    wide = Trial(task, extents)

    def agrees(answer: SosSolution) -> bool:
        near = abs(answer.value - wide.optimum) <= _SAME_VALUE * max(1, abs(answer.value))
        return answer.status == "optimal" and near

    if any(task.gains) and not math.isnan(wide.optimum):
        answer = plain if agrees(plain) else Trial(task, wide.moment_sizes()).answer
        if agrees(answer):
            return answer
    if wide.answer.status != "failed" or plain.status == "failed":
        return wide.answer
    reason = (
        f"the identities are checked only up to size {plain.radius:.3g}, and could not be "
        f"confirmed out to {far:.3g}, where the coefficients suggest that something happens"
    )
    return (
        plain
        if _OTHER_UNITS * plain.radius >= far
        else replace(plain, status="inaccurate", reason=reason)
    )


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
