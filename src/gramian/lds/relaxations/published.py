"""Equations 7 to 9 and 11 of Zhou and Mareček, as a problem in Hermitian operators.

Q. Zhou and J. Mareček, Learning of linear dynamical systems as a non-commutative polynomial
optimization problem, arXiv:2002.01444.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from operator import sub
from typing import Literal, TypeAlias

import numpy as np

from gramian.algebra.polynomial import Constraint, Polynomial, constant
from gramian.algebra.variables import variable
from gramian.arrays import Floats
from gramian.problem.definition import AnyConstraint, Problem
from gramian.problem.options import Sparsity
from gramian.problem.relaxation import Relaxation

Output: TypeAlias = Literal["linear", "state", "difference"]
Row: TypeAlias = tuple[Polynomial, ...]


@dataclass(frozen=True, eq=False)
class Operators:
    """The unknowns, in the units of the data. Row t of the data has the state ``m[t + 1]``.

    ``F`` and ``F2`` hold an operator for each output, or none if the form does without them.
    ``omega`` holds one for each row, and ``nu`` and ``f`` one for each row and output.
    """

    G: Polynomial
    F: Row
    F2: Row
    m: Row
    omega: Row
    nu: tuple[Row, ...]
    f: tuple[Row, ...]

    def named(self, name: str) -> list[Polynomial]:
        """The operators of one field, in a flat list."""
        field = getattr(self, name)
        rows = [(field,)] if name == "G" else field if name in ("nu", "f") else [field]
        return [operator for row in rows for operator in row]


Shape: TypeAlias = Callable[[Operators], Iterable[AnyConstraint] | AnyConstraint]


@dataclass(frozen=True, eq=False)
class Published:
    """The problem. Its objective is the paper's divided by ``unit``."""

    problem: Problem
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
    *,
    c1: float,
    c2: float,
    output: Output = "linear",
    norm_bounds: Mapping[str, float] | None = None,
    shape: Shape | None = None,
) -> Published:
    """State the problem for outputs ``y`` of shape (steps, outputs).

    The engine's letters are m_t over the size of the data, and omega_t, nu_t and f_t - Y_t over
    their spread. This affine change keeps the problem as it is, and brings its numbers near 1.
    """
    steps, outputs = y.shape
    size, spread = float(np.sqrt(np.mean(y**2))), float(np.sqrt(y.var(axis=0).mean()))
    ratio = spread / size
    G = variable("G", kind="hermitian")
    F = _letters("F", outputs * (output != "state"))
    F2 = _letters("F2_", outputs * (output == "difference"))
    m, omega = _letters("m", steps + 1), _letters("omega", steps)
    nu, error = ([_letters(f"{x}{t}_", outputs) for t in range(steps)] for x in ("nu", "e"))

    constraints: list[AnyConstraint] = []
    for t in range(steps):
        constraints.append(m[t + 1] == G * m[t] + ratio * omega[t])
        for j in range(outputs):
            signal = F[j] * m[t + 1] if F else m[t + 1]
            signal += F2[j] * (m[t + 1] - m[t]) if F2 else 0
            constraints.append(y[t, j] / size == signal + ratio * (nu[t][j] - error[t][j]))
    objective = _squares(error) + c1 * _squares(nu) + c2 * _squares([omega])

    def in_units(row: Iterable[Polynomial], unit: float = spread) -> Row:
        return tuple(unit * letter for letter in row)

    f = (tuple(x + e for x, e in zip(y[t], in_units(error[t]), strict=True)) for t in range(steps))
    operators = Operators(
        G, F, F2, in_units(m, size), in_units(omega), tuple(map(in_units, nu)), tuple(f)
    )
    for name, norm in (norm_bounds or {}).items():
        constraints += [(x / norm) ** 2 <= 1 for x in operators.named(name)]
    shapes = _listed(shape(operators)) if shape else []
    cliques = [[G, *F, *F2, m[t], m[t + 1], omega[t], *nu[t], *error[t]] for t in range(steps)]
    problem = Problem(minimize=objective, constraints=[*shapes, *constraints])
    return Published(
        problem,
        [list(map(sub, *pair)) for pair in zip(operators.f, operators.nu, strict=True)],
        shapes,
        cliques + _further_cliques(problem, shapes, cliques),
        spread**2,
    )


def _listed(constraints: Iterable[AnyConstraint] | AnyConstraint) -> list[AnyConstraint]:
    return list(constraints) if isinstance(constraints, Iterable) else [constraints]


def _further_cliques(
    problem: Problem, shapes: list[AnyConstraint], cliques: list[list[Polynomial]]
) -> list[list[Polynomial]]:
    """A clique for each constraint that joins operators of different time steps."""
    known = [{letter.variables[0] for letter in clique} for clique in cliques]
    letters, further = problem.variables, []
    for each in shapes:
        matrix = each.matrix if isinstance(each, Constraint) else [[each.polynomial]]
        names = {name for row in matrix for entry in row for name in entry.variables}
        if not any(names <= clique for clique in known):
            known.append(names)
            further.append([letters[name] for name in names])
    return further


def _letters(name: str, count: int) -> Row:
    return tuple(variable(f"{name}{index}", kind="hermitian") for index in range(count))


def _squares(rows: Iterable[Row]) -> Polynomial:
    return sum((letter * letter for row in rows for letter in row), constant(0))
