"""Equilibration. Every factor is a power of two, so that scaling adds no rounding error."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gramian.arrays import Floats
from gramian.sdp.presolve.reduction import Reduction
from gramian.sdp.program import Program, Solution, max_by

# A constant this many times all the costs cannot cancel them. It would only loosen the gap.
_IDLE_CONSTANT = 4.0


def equilibrate(program: Program, units: Floats) -> Reduction:
    """Measure ``v`` in ``units``, then bring each diagonal entry and equation to size one."""
    units = _power_of_two(units)
    rows, columns, values = program.terms
    split, matrix = program.entries.shape[0], program.stacked
    values = values * units[columns]
    largest = max_by(rows, np.abs(values), matrix.shape[0])
    lines = 1 / _power_of_two(np.sqrt(largest[program.diagonal]))
    left, right = program.lines
    factors = np.concatenate([lines[left] * lines[right], 1 / _power_of_two(largest[split:])])

    objective = program.objective * units
    costs = np.abs(objective[1:])
    # Solvers measure their gap against max(1, |objective|), as the check does. So small costs are
    # scaled up, but large ones stay, which keeps a bound near zero accurate in absolute terms.
    factor = min(1.0, float(_power_of_two(costs.max(initial=0.0))))
    shift = float(objective[0]) if abs(objective[0]) > _IDLE_CONSTANT * costs.sum() else 0.0
    objective[0] -= shift

    def invert(solution: Solution) -> Solution:
        return replace(
            solution,
            y=solution.y * units[1:],
            grams=solution.grams * factors[:split] * factor,
            multipliers=solution.multipliers * factors[split:] * factor,
        )

    scaled = sparse.csr_array((values * factors[rows], columns, matrix.indptr), shape=matrix.shape)
    reduced = Program.from_stacked(program.sizes, scaled, objective / factor)
    return Reduction(reduced, invert, factor, shift)


def _power_of_two(sizes: Floats) -> Floats:
    """The nearest powers of two, and one for zero."""
    powers: Floats = np.ldexp(1.0, np.frexp(sizes * np.sqrt(0.5))[1])
    return powers
