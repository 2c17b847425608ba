"""What every reduction returns, and how reductions compose."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gramian.arrays import Integers, Numbers
from gramian.sdp.program import Program, Solution


@dataclass(frozen=True, eq=False)
class Reduction:
    """An equivalent program, and the map from its solutions back to those of the original.

    ``invert`` maps the vectors and the status. The original's objective is
    ``factor * (the new objective) + shift``; a negative factor means that the sides were swapped.
    """

    program: Program
    invert: Callable[[Solution], Solution] = lambda solution: solution
    factor: float = 1.0
    shift: float = 0.0

    def then(self, step: Callable[[Program], "Reduction"]) -> "Reduction":
        """This reduction, followed by ``step``."""
        inner = step(self.program)
        if inner.program is self.program:
            return self
        return Reduction(
            inner.program,
            lambda solution: self.invert(inner.invert(solution)),
            self.factor * inner.factor,
            self.factor * inner.shift + self.shift,
        )


def select(
    program: Program,
    lines: Numbers,
    equations: Integers,
    variables: Numbers | None = None,
    *,
    absent: float = 0.0,
) -> Reduction:
    """Keep the marked lines and variables, and the listed rows of ``stacked`` as equations.

    On the way back, the dual is zero on what was left out, and the variables are ``absent``.
    """
    left, right = program.lines
    kept = np.flatnonzero(lines[left] & lines[right])
    sizes = np.diff(np.concatenate([[0], np.cumsum(lines)])[program.offsets])
    stacked, objective = program.stacked[np.concatenate([kept, equations])], program.objective
    if variables is not None and not variables.all():
        columns = np.concatenate([[0], 1 + np.flatnonzero(variables)])
        stacked, objective = stacked[:, columns], objective[columns]

    def invert(solution: Solution) -> Solution:
        dual = np.zeros(program.stacked.shape[0], solution.grams.dtype)
        dual[kept] = solution.grams
        dual[equations] = solution.multipliers
        y = np.full(program.variables, absent)
        y[slice(None) if variables is None else variables] = solution.y
        if solution.residual is not None and variables is not None:
            residual = np.zeros(len(program.objective))
            residual[np.append(True, variables)] = solution.residual
            solution = replace(solution, residual=residual)
        return replace(solution, y=y, grams=dual[: len(left)], multipliers=dual[len(left) :].real)

    return Reduction(Program.from_stacked(sizes[sizes > 0], stacked, objective), invert)
