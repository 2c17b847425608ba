"""A fresh start from a stalled answer, in coordinates that make its neighbourhood look round.

Where the feasible set is thin, or has no interior, the Newton system loses all its digits well
before the data do. So each block is transformed by the congruence that makes its value at the
answer the identity, up to signs, and the variables by the map that makes their matrices
orthonormal. That costs one rounding of the data, and gives the solver its digits back.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg
from scipy import sparse

from gramian.arrays import Floats
from gramian.sdp.presolve.nullspace import multipliers_for, solutions
from gramian.sdp.presolve.reduction import Reduction
from gramian.sdp.program import Program, Solution

_FLATTEST = 1e-13  # of a block's largest term: a smaller eigenvalue is rounding error
_RIDGE = 1e-15  # keeps a direction that moves no block from being stretched without limit


def rebasing_flops(program: Program) -> float:
    """Of one iteration on the dense program that `rebase` gives."""
    count = max(program.variables - program.equations.shape[0] / 2, program.variables / 4)
    sides = program.sizes.astype(float)
    return float(np.sum(3 * count * sides**3 + (count * sides) ** 2) + count**3 / 3)


def rebase(program: Program, y: Floats) -> Reduction:
    """A real program without equations, whose origin is ``y``, moved onto the equations."""
    equations = program.equations.toarray()
    basis = solutions(equations)
    basis[:, 0] += basis[:, 1:] @ np.linalg.lstsq(basis[1:, 1:], y - basis[1:, 0])[0]
    table, sizes = program.entries @ basis, abs(program.entries) @ np.abs(basis[:, 0])
    congruences = []
    for index in range(len(program.sizes)):
        rows = program.block(np.arange(len(table)), index)
        values, vectors = np.linalg.eigh(table[rows, 0])
        floor = max(-values[0], _FLATTEST * sizes[rows].max()) or 1.0
        congruences.append(change := vectors / np.sqrt(np.maximum(values, floor)))
        matrices = change.T @ table[rows].transpose(2, 0, 1) @ change
        table[rows[np.triu_indices(len(rows))]] = matrices[:, *np.triu_indices(len(rows))].T
    count, weighted = basis.shape[1] - 1, table[:, 1:] * np.sqrt(program.weights)[:, None]
    ridge = _RIDGE * np.abs(weighted).max(initial=1) * np.eye(count)
    triangle = np.linalg.qr(np.vstack([weighted, ridge]), mode="r")
    for matrix in (table, basis):
        matrix[:, 1:] = scipy.linalg.solve_triangular(triangle, matrix[:, 1:].T, trans="T").T
    objective = program.objective @ basis
    shift, factor = float(objective[0]), float(np.abs(objective[1:]).max(initial=0)) or 1.0
    objective[0] = 0
    reduced = Program(
        program.sizes, sparse.csr_array(table), objective / factor, sparse.csr_array((0, count + 1))
    )

    def invert(solution: Solution) -> Solution:
        grams = np.empty(len(table))
        for index, change in enumerate(congruences):
            gram = factor * change @ reduced.block(solution.grams, index) @ change.T
            grams[program.starts[index] : program.starts[index + 1]] = gram[
                np.tril_indices(len(gram))
            ]
        answer = replace(solution, y=(basis @ solution.point)[1:], grams=grams)
        return replace(answer, multipliers=multipliers_for(program, answer))

    return Reduction(reduced, invert, factor, shift)
