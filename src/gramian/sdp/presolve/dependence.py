"""Lines of a block that the equations make combinations of its other lines.

An equation h(x) = 0 puts the coefficients of each multiple of h in the null space of the moment
matrix, which then has no interior. Such a block is semidefinite exactly when its independent
lines are. They are found at random solutions of the equations.
"""

import numpy as np
import qdldl
from scipy import sparse

from gramian.arrays import Floats, Integers
from gramian.runtime.compilation import compiled_unless, kernel
from gramian.sdp.presolve.nullspace import independent
from gramian.sdp.presolve.reduction import Reduction, select
from gramian.sdp.program import Program

_SURPLUS, _BASIS_FLOPS = 3, 2e10  # equations to a variable, and what choosing among them may cost
_SAMPLES = 2  # one random matrix may be singular by its pattern alone
_REGULARIZATION = 1e-12  # lets redundant equations be factored; refinement removes its effect
_REFINEMENTS = 3
_DEPENDENT = 1e-10  # what is left of a dependent line, beside the longest line of its block


def drop_surplus_equations(program: Program) -> Reduction:
    """Keep a basis of the equations, where there are far more of them than variables."""
    count, width = program.equations.shape
    if count <= _SURPLUS * width or count * float(width) ** 2 > _BASIS_FLOPS:
        return Reduction(program)
    kept = independent(program.equations.toarray().T, null=False)[0]
    return select(program, np.ones(program.offsets[-1], bool), program.entries.shape[0] + kept)


def drop_dependent_lines(program: Program) -> Reduction:
    """Keep a basis of each block's lines. The dual is zero on the others."""
    equations = program.equations
    if equations.nnz == 0:
        return Reduction(program)
    count, width = equations.shape
    # Projection through the augmented system, which a variable in every equation cannot fill.
    rows, columns, values = (part[program.stacked.indptr[-count - 1] :] for part in program.terms)
    each = np.arange(width + count)
    diagonal = np.where(each < width, 1.0, -_REGULARIZATION)
    places = np.append(each, columns), np.append(each, rows - program.entries.shape[0] + width)
    factor = qdldl.Solver(sparse.csc_array((np.append(diagonal, values), places)), upper=True)
    samples = np.empty((_SAMPLES, program.entries.shape[0]))
    for sample, point in enumerate(np.random.default_rng(0).normal(size=(_SAMPLES, width))):
        for _ in range(_REFINEMENTS):
            point = point - factor.solve(np.append(np.zeros(width), equations @ point))[:width]
        samples[sample] = program.entries @ point
    pick = compiled_unless(program.small, _independent_lines)
    kept = pick(samples, program.starts, program.offsets) == 1
    if kept.all():
        return Reduction(program)
    return select(program, kept, program.entries.shape[0] + np.arange(count))


@kernel
def _independent_lines(samples: Floats, starts: Integers, offsets: Integers) -> Integers:
    """Marks the lines that Gram-Schmidt with pivoting picks from the samples, side by side."""
    picked = np.zeros(offsets[-1], np.int64)
    for block in range(len(starts) - 1):
        first, side = offsets[block], offsets[block + 1] - offsets[block]
        lines = np.zeros((side, len(samples), side))
        for j in range(side):
            start = starts[block] + j * (j + 1) // 2
            lines[j, :, : j + 1] = samples[:, start : start + j + 1]
            lines[: j + 1, :, j] = samples[:, start : start + j + 1].T
        rest, longest = lines.reshape(side, len(samples) * side), 0.0
        for _ in range(side):
            squares = (rest * rest).sum(axis=1)
            pivot = squares.argmax()
            longest = max(longest, squares[pivot])
            if squares[pivot] <= _DEPENDENT**2 * longest:
                break
            picked[first + pivot] = 1
            rest -= np.outer(rest @ rest[pivot] / squares[pivot], rest[pivot])
    return picked
