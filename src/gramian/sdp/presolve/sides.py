"""The dual, written as a program of the same form, for when it has fewer unknowns.

Where a variable is alone in an entry, its equation in the dual gives that entry of X. The new
unknowns are the other entries of X and the multipliers; the variables that are alone nowhere
become equations. A moment matrix whose entries are nearly all distinct so becomes a program with
one unknown for each coincidence or equation.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gramian.arrays import Integers
from gramian.sdp.presolve.reduction import Reduction
from gramian.sdp.program import Program, Solution, Status

_SMALLEST_PIVOT = 1e-3  # in an equilibrated program; dividing by less would spoil the scaling
_MIRRORED: dict[Status, Status] = {"infeasible": "unbounded", "unbounded": "infeasible"}


def unknowns(program: Program) -> tuple[int, int]:
    """The side of the Newton system, with its equations, before and after ``swap_sides``."""
    height = program.stacked.shape[0]
    own = program.variables + program.equations.shape[0]
    return own, height + program.variables - 2 * len(_lone_terms(program))


def swap_sides(program: Program) -> Reduction:
    """The program that minimises minus the bound."""
    rows, columns, values = program.terms
    height, width = program.stacked.shape
    split, lone = program.entries.shape[0], _lone_terms(program)
    weighted = values * np.append(program.weights, np.ones(height - split))[rows]
    is_unknown = np.ones(height, bool)
    is_unknown[rows[lone]] = False
    unknown, position = np.flatnonzero(is_unknown), np.cumsum(is_unknown)

    # Row j is the dual's residual for column j, apart from the entry that will cancel it.
    rest = is_unknown[rows]
    places = (
        np.append(np.arange(width), columns[rest]),
        np.append([0] * width, position[rows[rest]]),
    )
    residuals = sparse.csr_array(
        (np.append(program.objective, -weighted[rest]), places), shape=(width, len(unknown) + 1)
    )
    solved = sparse.csr_array((1 / weighted[lone], (rows[lone], columns[lone])), (height, width))
    copied = sparse.csr_array(
        (np.ones(len(unknown)), (unknown, position[unknown])), (height, len(unknown) + 1)
    )
    dual = (solved @ residuals + copied).tocsr()
    constants = np.zeros(height)
    constants[rows[columns == 0]] = values[columns == 0]
    objective = np.append(program.weights, np.ones(height - split)) * constants @ dual
    objective[0] -= program.objective[0]
    hidden = np.setdiff1d(np.arange(1, width), columns[lone], assume_unique=True)

    def invert(solution: Solution) -> Solution:
        point = np.zeros(width)
        offsets = constants[rows[lone]] * (solution.status != "infeasible")
        point[columns[lone]] = (solution.grams[rows[lone]] - offsets) / values[lone]
        point[hidden] = solution.multipliers
        grams, multipliers = np.split(dual @ solution.point, [split])
        status = _MIRRORED.get(solution.status, solution.status)
        return replace(solution, status=status, y=point[1:], grams=grams, multipliers=multipliers)

    return Reduction(Program(program.sizes, dual[:split], objective, residuals[hidden]), invert, -1)


def _lone_terms(program: Program) -> Integers:
    """For each variable that has one, a term that is the only variable of its entry."""
    rows, columns, values = program.terms
    variable = columns > 0
    alone = np.bincount(rows[variable], minlength=program.stacked.shape[0])[rows] == 1
    usable = variable & alone & (rows < program.entries.shape[0])
    terms = np.flatnonzero(usable & (np.abs(values) >= _SMALLEST_PIVOT))[::-1]
    first = np.full(len(program.objective), -1)
    first[columns[terms]] = terms
    return first[first >= 0]
