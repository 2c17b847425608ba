"""Equations 7 to 9 and 11 of Zhou and Mareček, as a problem in Hermitian operators.

Q. Zhou and J. Mareček, Learning of linear dynamical systems as a non-commutative polynomial
optimization problem, arXiv:2002.01444.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from operator import sub
from typing import Any, Literal, TypeAlias

import numpy as np

from gramian.algebra.expectation import expectation
from gramian.algebra.polynomial import Constraint, Polynomial, as_polynomial, constant
from gramian.algebra.variables import variable
from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.problem.definition import AnyConstraint, Problem
from gramian.problem.options import Sparsity
from gramian.problem.relaxation import Relaxation

Output: TypeAlias = Literal["linear", "state", "difference"]
Row: TypeAlias = tuple[Polynomial, ...]
NAMES = ("G", "F", "F2", "B", "D", "m", "omega", "nu", "f")


@dataclass(frozen=True, eq=False)
class Operators:
    """The unknowns, in the units of the data. Row t of the data has the state ``m[t + 1]``.

    ``F`` and ``F2`` hold an operator for each output, or none if the form does without them.
    ``B`` holds one for each input, and ``D`` one for each output and input. ``omega`` holds one for
    each row, and ``nu`` and ``f`` one for each row and output. ``y`` holds the outputs as numbers,
    and ``losses`` each row's term of the published objective.
    """

    G: Polynomial
    F: Row
    F2: Row
    m: Row
    omega: Row
    nu: tuple[Row, ...]
    f: tuple[Row, ...]
    B: Row
    D: tuple[Row, ...]
    y: Floats
    losses: Row

    def named(self, name: str) -> list[Polynomial]:
        """The operators of one field, in a flat list."""
        field = getattr(self, name)
        rows = [(field,)] if name == "G" else field if name in ("nu", "f", "D") else [field]
        return [operator for row in rows for operator in row]


Shape: TypeAlias = Callable[[Operators], Iterable[AnyConstraint] | AnyConstraint]
Objective: TypeAlias = Callable[[Operators], Iterable[Polynomial] | Polynomial]


@dataclass(frozen=True, eq=False)
class Published:
    """The problem. Its objective is the paper's, or the user's, divided by ``unit``."""

    problem: Problem
    operators: Operators
    signal: list[list[Polynomial]]  # f_t - nu_t, the noise-free outputs
    shapes: list[AnyConstraint]  # the user's own constraints
    cliques: list[list[Polynomial]]
    unit: float

    def relax(self, order: int, sparsity: Sparsity) -> Relaxation:
        """The relaxation, on the paper's cliques if the sparsity is correlative."""
        if sparsity in ("none", "term"):
            return self.problem.relax(order, sparsity)
        localizing = self._shared_localizing() if order == 2 else []
        return self.problem.relax(order, sparsity, cliques=self.cliques, localizing=localizing)

    def _shared_localizing(self) -> list[tuple[Constraint, list[Polynomial]]]:
        """At order 2, localize inequalities in G and F on every clique: tighter than on one."""
        shared = {name for name in self.problem.variables if name[0] in "GF"}
        return [
            (each, [constant(1), *clique])
            for each in self.problem.constraints
            if isinstance(each, Constraint) and each.relation == ">=" and len(each.matrix) == 1
            if each.matrix[0][0].degree <= 2 and shared.issuperset(each.matrix[0][0].variables)
            for clique in self.cliques
        ]


def state_published(
    y: Floats,
    u: Floats | None = None,
    *,
    c1: float,
    c2: float,
    output: Output = "linear",
    norm_bounds: Mapping[str, float] | None = None,
    shape: Shape | None = None,
    objective: Objective | None = None,
    trace: bool = False,
) -> Published:
    """State the problem for outputs ``y`` and inputs ``u``, each with a row for each step.

    The engine's letters are m_t, B u and D u over the size of the data, and omega_t, nu_t and
    f_t - Y_t over their spread. This affine change keeps the problem as it is, and brings its
    numbers near 1.
    """
    steps, outputs = y.shape
    size, spread = float(np.sqrt(np.mean(y**2))), float(np.sqrt(y.var(axis=0).mean()))
    ratio = spread / size
    u = np.empty((steps, 0)) if u is None else u
    reach = np.where(u.any(axis=0), np.abs(u).max(axis=0), 1.0)
    v = u / reach
    G = variable("G", kind="hermitian")
    F = _letters("F", outputs * (output != "state"))
    F2 = _letters("F2_", outputs * (output == "difference"))
    B, D = _letters("B", len(reach)), [_letters(f"D{j}_", len(reach)) for j in range(outputs)]
    m, omega = _letters("m", steps + 1), _letters("omega", steps)
    nu, error = ([_letters(f"{x}{t}_", outputs) for t in range(steps)] for x in ("nu", "e"))

    constraints: list[AnyConstraint] = []
    for t in range(steps):
        driven = weighted(B, v[t - 1]) if t else 0
        constraints.append(m[t + 1] == G * m[t] + driven + ratio * omega[t])
        for j in range(outputs):
            signal = (F[j] * m[t + 1] if F else m[t + 1]) + weighted(D[j], v[t])
            signal += F2[j] * (m[t + 1] - m[t]) if F2 else 0
            constraints.append(y[t, j] / size == signal + ratio * (nu[t][j] - error[t][j]))
    losses = [_squares(error[t]) + c1 * _squares(nu[t]) + c2 * omega[t] ** 2 for t in range(steps)]

    def in_units(row: Iterable[Polynomial], unit: float = spread) -> Row:
        return tuple(unit * letter for letter in row)

    def per_input(row: Row) -> Row:
        return tuple(size / each * letter for each, letter in zip(reach, row, strict=True))

    f = (tuple(x + e for x, e in zip(y[t], in_units(error[t]), strict=True)) for t in range(steps))
    operators = Operators(
        G, F, F2, in_units(m, size), in_units(omega), tuple(map(in_units, nu)), tuple(f),
        per_input(B), tuple(map(per_input, D)), y.copy(), in_units(losses, spread**2),
    )  # fmt: skip
    for name, norm in (norm_bounds or {}).items():
        constraints += [(x / norm) ** 2 <= 1 for x in operators.named(name)]
    shapes = _listed(shape(operators)) if shape else []
    shared = [G, *F, *F2, *B, *(letter for row in D for letter in row)]
    cliques = [[*shared, m[t], m[t + 1], omega[t], *nu[t], *error[t]] for t in range(steps)]
    goals = [sum(losses, constant(0))]
    if objective is not None:
        goals = [goal / spread**2 for goal in _goals(objective(operators), cliques)]
    goal = goals[0]
    if len(goals) > 1:  # the worst of them, as a number above them all
        goal = variable("worst")
        constraints += [expectation(goal - each) >= 0 for each in goals]
    problem = Problem(minimize=goal, constraints=[*shapes, *constraints], trace=trace)
    joined = [variables_of(each) for each in shapes]
    joined += [set(term.variables) for each in (goal, *goals) for term, _ in each.terms()]
    return Published(
        problem,
        operators,
        [list(map(sub, *pair)) for pair in zip(operators.f, operators.nu, strict=True)],
        shapes,
        cliques + _further_cliques(problem, joined, cliques),
        spread**2,
    )


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) else [items]


def _goals(given: Any, cliques: list[list[Polynomial]]) -> list[Polynomial]:
    """The polynomials that a user's objective returned, checked."""
    goals = [as_polynomial(each, "what objective returns") for each in _listed(given)]
    known = {letter.variables[0] for clique in cliques for letter in clique}
    used = {name for goal in goals for name in goal.variables}
    if not used & known:
        raise InputError("objective must return a polynomial in the operators, or a list of them")
    if strangers := sorted(used - known):
        raise InputError(f"objective holds {strangers[0]}, which is none of the operators")
    return goals


def variables_of(constraint: AnyConstraint) -> set[str]:
    """The names of the letters in a constraint."""
    matrix = constraint.matrix if isinstance(constraint, Constraint) else [[constraint.polynomial]]
    return {name for row in matrix for entry in row for name in entry.variables}


def _further_cliques(
    problem: Problem, joined: list[set[str]], cliques: list[list[Polynomial]]
) -> list[list[Polynomial]]:
    """A clique for each set of names that joins operators of different time steps."""
    known = [{letter.variables[0] for letter in clique} for clique in cliques]
    letters, further = problem.variables, []
    for names in joined:
        if not any(names <= clique for clique in known):
            known.append(names)
            further.append([letters[name] for name in sorted(names)])
    return further


def weighted(row: Iterable[Polynomial], weights: Floats) -> Polynomial:
    """The sum of the letters, each times its weight."""
    return sum((weight * letter for weight, letter in zip(weights, row, strict=True)), constant(0))


def _letters(name: str, count: int) -> Row:
    return tuple(variable(f"{name}{index}", kind="hermitian") for index in range(count))


def _squares(row: Row) -> Polynomial:
    return sum((letter * letter for letter in row), constant(0))
