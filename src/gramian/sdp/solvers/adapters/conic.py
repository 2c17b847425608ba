"""The form ``A y + s = b`` with s in a cone, which SCS and Clarabel share."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gramian.arrays import Floats, Integers, Sparse
from gramian.sdp.program import Program, Solution, Status


@dataclass(frozen=True, eq=False)
class ConicForm:
    """The equations, then the linear inequalities, then the blocks' triangles times sqrt(weights).

    ``order`` lists the rows of ``Program.stacked`` in that order.
    """

    program: Program
    matrix: Sparse
    constants: Floats
    order: Integers
    stretch: Floats

    @property
    def inequalities(self) -> int:
        return int(np.count_nonzero(self.program.sizes == 1))

    @property
    def sides(self) -> list[int]:
        return [int(side) for side in self.program.sizes if side > 1]

    def solution(
        self, y: Floats, dual: Floats, *, status: Status, iterations: int, reason: str
    ) -> Solution:
        """The solver's answer in the program's own layout."""
        unsorted = np.empty(len(dual))
        unsorted[self.order] = dual / self.stretch
        grams, multipliers = np.split(unsorted, [self.program.entries.shape[0]])
        constant = self.program.objective[0]
        return Solution(
            status=status,
            value=constant + self.program.objective[1:] @ y,
            bound=constant - self.constants @ dual,
            y=y,
            grams=grams,
            multipliers=multipliers,
            iterations=iterations,
            reason="" if status == "optimal" else reason,
        )


def conic_form(program: Program, *, by_rows: bool) -> ConicForm:
    """Lay out each upper triangle by rows, as SCS does, or by columns, as Clarabel does."""
    left, right = program.lines
    is_matrix = np.repeat(program.sizes > 1, np.diff(program.starts))
    triangles = np.lexsort((left if by_rows else right, is_matrix))
    count = program.equations.shape[0]
    order = np.append(len(left) + np.arange(count), triangles)
    stretch = np.append(np.ones(count), np.sqrt(program.weights[triangles]))
    rows = sparse.csc_matrix(sparse.diags_array(stretch) @ program.stacked[order])
    return ConicForm(program, -rows[:, 1:], rows[:, 0].toarray().ravel(), order, stretch)
