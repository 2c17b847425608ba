"""Facial reduction of the dual: lines on which every feasible X is zero.

If a variable has no cost and occurs only on diagonals, with one sign, then its equation in the
dual says that a positive combination of diagonal entries of X is zero, so those lines of X vanish.
If it occurs only in one equation, that equation's multiplier vanishes. Removing either may free
further variables. Only signs are used, so the dual's feasible set is exactly unchanged.

For the minimisation, any feasible point of the smaller program extends to one that violates the
original by as little as one likes, by making the removed variables large.
"""

from dataclasses import replace

import numpy as np

from gramian.arrays import Floats, Integers, Numbers
from gramian.runtime.compilation import compiled_unless, kernel
from gramian.sdp.presolve.incidence import Incidence, incidence, meeting
from gramian.sdp.presolve.reduction import Reduction, select
from gramian.sdp.program import Program, Solution

# The places where a term can stand.
_NEGATIVE, _OFF_DIAGONAL, _POSITIVE, _EQUATION = range(4)


def dual_face(program: Program) -> Reduction:
    """Remove the lines and equations on which the dual vanishes.

    Variables that are left in no constraint come back as NaN, unless an equation defines them.
    """
    rows, columns, values = program.terms
    alive, defining = _live(program)
    used = program.objective != 0
    used[columns[alive[rows] == 1]] = True
    if alive.all() and used[1:].all():
        return Reduction(program)
    split = program.entries.shape[0]
    equations = split + np.flatnonzero(alive[split:])
    rest = select(program, alive[program.diagonal] == 1, equations, used[1:], absent=np.nan)

    def invert(solution: Solution) -> Solution:
        outer = rest.invert(solution)
        if len(defining) == 0:
            return outer
        point = outer.point
        define = compiled_unless(program.small, _define)
        define(incidence(program), np.ascontiguousarray(values.real), defining, point)
        return replace(outer, y=point[1:])

    return Reduction(rest.program, invert)


def live_lines(program: Program) -> Numbers:
    """Marks the lines that `dual_face` keeps."""
    return np.asarray(_live(program)[0][program.diagonal] == 1)


def _live(program: Program) -> tuple[Integers, Integers]:
    """`_live_rows`, after a quick look for a variable that could start it off."""
    rows, columns, _ = program.terms
    held = program.objective != 0
    held[0] = True
    left, right = program.lines
    held[columns[np.append(left != right, np.zeros(program.equations.shape[0], bool))[rows]]] = True
    if held.all():
        return np.ones(program.stacked.shape[0], np.int64), np.zeros(0, np.int64)
    return compiled_unless(program.small, _live_rows)(incidence(program), program.objective)


@kernel
def _live_rows(pattern: Incidence, costs: Floats) -> tuple[Integers, Integers]:
    """Marks the rows that stay, and lists in order the terms whose variable freed an equation."""
    rows, columns, signs, row_starts, column_starts, by_column, left, right = pattern[:8]
    diagonal, first, last = pattern[8:]
    height, width = len(row_starts) - 1, len(costs)
    places, live = np.zeros(len(rows), np.int64), np.zeros((width, 4), np.int64)
    for term in range(len(rows)):
        row = rows[term]
        if row >= len(left):
            places[term] = _EQUATION
        else:
            places[term] = _OFF_DIAGONAL + (signs[term] if left[row] == right[row] else 0)
        live[columns[term], places[term]] += 1

    alive, defining = np.zeros(height, np.int64), np.zeros(height - len(left), np.int64)
    alive[:] = 1
    pending = np.zeros(width + len(rows), np.int64)
    for column in range(width):
        pending[column] = column
    top, defined = width, 0
    while top > 0:
        top -= 1
        column = pending[top]
        if column == 0 or costs[column] != 0 or live[column, _OFF_DIAGONAL] > 0:
            continue
        kinds = min(live[column, _NEGATIVE], 1) + min(live[column, _POSITIVE], 1)
        if kinds + live[column, _EQUATION] != 1:
            continue
        for place in range(column_starts[column], column_starts[column + 1]):
            term = by_column[place]
            if alive[rows[term]] == 0:
                continue
            line, start, stop = -1, 0, 1
            if places[term] == _EQUATION:
                defining[defined] = term
                defined += 1
            else:
                line = left[rows[term]]
                start, stop = first[line], last[line]
            for other in range(start, stop):
                row = rows[term] if line < 0 else meeting(diagonal, line, other)
                if alive[row] == 1:
                    alive[row] = 0
                    for dying in range(row_starts[row], row_starts[row + 1]):
                        live[columns[dying], places[dying]] -= 1
                        pending[top] = columns[dying]
                        top += 1
    return alive, defining[:defined]


@kernel
def _define(pattern: Incidence, values: Floats, defining: Integers, point: Floats) -> None:
    """Solve the removed equations for the variables that freed them, last one first."""
    for step in range(len(defining) - 1, -1, -1):
        pivot = defining[step]
        row, total = pattern.rows[pivot], 0.0
        for term in range(pattern.row_starts[row], pattern.row_starts[row + 1]):
            if term != pivot:
                total += values[term] * point[pattern.columns[term]]
        point[pattern.columns[pivot]] = -total / values[pivot]
