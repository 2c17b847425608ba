"""Lines of a block that the equations make combinations of its other lines.

An equation h(x) = 0 puts the coefficients of each multiple of h in the null space of the moment
matrix, which then has no interior. Such a block is semidefinite exactly when its independent
lines are. They are found at random solutions of the equations.
"""

import numpy as np
import qdldl
from scipy import sparse

from gramian.arrays import Floats, Integers
from gramian.runtime.compilation import kernel
from gramian.sdp.presolve.reduction import Reduction, select
from gramian.sdp.program import Program

_SAMPLES = 2  # one random matrix may be singular by its pattern alone
_REGULARIZATION = 1e-12  # lets redundant equations be factored; refinement removes its effect
_REFINEMENTS = 3
_DEPENDENT = 1e-10  # what is left of a dependent line, beside the longest line of its block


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
    independent = _independent_lines(samples, program.starts, program.offsets) == 1
    if independent.all():
        return Reduction(program)
    return select(program, independent, program.entries.shape[0] + np.arange(count))


@kernel
def _independent_lines(samples: Floats, starts: Integers, offsets: Integers) -> Integers:
    """Marks the lines that Gram-Schmidt with pivoting picks from the samples, side by side."""
    picked = np.zeros(offsets[-1], np.int64)
    for block in range(len(starts) - 1):
        first, side = offsets[block], offsets[block + 1] - offsets[block]
        lines, squares = np.zeros((side, len(samples) * side)), np.zeros(side)
        for sample in range(len(samples)):
            for j in range(side):
                for i in range(j + 1):
                    entry = samples[sample, starts[block] + j * (j + 1) // 2 + i]
                    lines[i, sample * side + j] = lines[j, sample * side + i] = entry
        pivot, longest = -1, 0.0
        for _ in range(side):
            best, best_square = -1, 0.0
            for i in range(side):
                if picked[first + i] == 1:
                    continue
                if pivot >= 0:
                    overlap = 0.0
                    for k in range(lines.shape[1]):
                        overlap += lines[i, k] * lines[pivot, k]
                    overlap /= squares[pivot]
                    for k in range(lines.shape[1]):
                        lines[i, k] -= overlap * lines[pivot, k]
                square = 0.0
                for k in range(lines.shape[1]):
                    square += lines[i, k] ** 2
                squares[i] = square
                if square > best_square:
                    best, best_square = i, square
            longest = max(longest, best_square)
            if best_square <= _DEPENDENT**2 * longest:
                break
            pivot = best
            picked[first + pivot] = 1
    return picked
