"""Facial reduction of the minimisation: a zero diagonal entry forces its line to be zero.

A variable that is alone on a diagonal has a known sign. A diagonal that is a sum of terms known
to be at most zero must vanish, so the entries of its line become equations. Those may force
variables to zero, and so on. Only signs are used, so the step is exact.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gramian.arrays import Integers, Numbers
from gramian.runtime.compilation import compiled_unless, kernel
from gramian.sdp.presolve.incidence import Incidence, incidence, meeting
from gramian.sdp.presolve.reduction import Reduction, select
from gramian.sdp.program import Program, Solution


def primal_face(program: Program) -> Reduction:
    """Turn the lines that must be zero into equations.

    The original's dual need not be attained. On these lines X comes back as the equations'
    multipliers: the dual identity holds, but X is semidefinite only on the other lines.
    """
    zero = zero_lines(program)
    if not zero.any():
        return Reduction(program)
    left, right = program.lines
    filled = np.diff(program.stacked.indptr[: len(left) + 1]) > 0
    moved = np.flatnonzero((zero[left] | zero[right]) & filled)
    count = program.equations.shape[0]
    rest = select(program, ~zero, len(left) + np.arange(count))
    parts = [rest.program.equations, program.stacked[moved].real]
    if np.iscomplexobj(program.entries):
        parts.append(program.stacked[moved].imag)

    def invert(solution: Solution) -> Solution:
        outer = rest.invert(replace(solution, multipliers=solution.multipliers[:count]))
        real, imaginary = np.split(solution.multipliers[count:], [len(moved)])
        added = real + 1j * imaginary if len(imaginary) else real
        grams = outer.grams.astype(np.result_type(outer.grams, added))
        grams[moved] = added / program.weights[moved]
        return replace(outer, grams=grams)

    return Reduction(replace(rest.program, equations=sparse.vstack(parts, format="csr")), invert)


def zero_lines(program: Program) -> Numbers:
    """Marks the lines that `primal_face` removes."""
    rows, columns, values = program.terms
    height, diagonal = program.stacked.shape[0], program.diagonal
    # Nothing starts without a diagonal that may be at most zero, or an equation with no constant.
    lone = np.diff(program.stacked.indptr) == 1
    positive = np.bincount(rows[values.real > 0], minlength=height) > 0
    negative = np.bincount(columns[lone[rows] & (values.real < 0)], minlength=1)[1:].any()
    constant = np.bincount(rows[columns == 0], minlength=height) > 0
    if not negative and positive[diagonal].all() and constant[len(program.weights) :].all():
        return np.zeros(len(diagonal), bool)
    return np.asarray(compiled_unless(program.small, _zero_lines)(incidence(program)) == 1)


@kernel
def _zero_lines(pattern: Incidence) -> Integers:
    """Marks the lines that are zero at every feasible point."""
    rows, columns, signs, row_starts, column_starts, by_column, left, right = pattern[:8]
    diagonal, first, last = pattern[8:]
    height, width = len(row_starts) - 1, len(column_starts) - 1
    known = np.zeros(width, np.int64)
    for row in diagonal:
        if row_starts[row + 1] - row_starts[row] == 1:
            known[columns[row_starts[row]]] = signs[row_starts[row]]
    known[0] = 0
    # For each row, its terms not yet forced to zero that are <= 0, of unknown sign, and >= 0.
    live = np.zeros((height, 3), np.int64)
    for term in range(len(rows)):
        live[rows[term], 1 + signs[term] * known[columns[term]]] += 1

    zero, vanished = np.zeros(len(diagonal), np.int64), np.zeros(width, np.int64)
    spent = np.zeros(height, np.int64)
    pending = np.zeros(height + len(rows) + 2 * len(left), np.int64)
    for row in range(height):
        pending[row] = row
    top = height
    while top > 0:
        top -= 1
        row = pending[top]
        below, unknown, above = live[row, 0], live[row, 1], live[row, 2]
        if row < len(left):
            line = left[row]
            if line == right[row] and zero[line] == 0 and unknown + above == 0:
                zero[line] = 1
                for other in range(first[line], last[line]):
                    pending[top] = meeting(diagonal, line, other)
                    top += 1
            if zero[line] + zero[right[row]] == 0:
                continue
        one_signed = unknown == 0 and below * above == 0
        if spent[row] == 1 or not (one_signed or below + unknown + above == 1):
            continue
        spent[row] = 1
        for term in range(row_starts[row], row_starts[row + 1]):
            column = columns[term]
            if column > 0 and vanished[column] == 0:
                vanished[column] = 1
                for place in range(column_starts[column], column_starts[column + 1]):
                    use = by_column[place]
                    live[rows[use], 1 + signs[use] * known[column]] -= 1
                    pending[top] = rows[use]
                    top += 1
    return zero
