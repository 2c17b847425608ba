"""Equations removed by dense linear algebra, for programs small enough to be held densely."""

import numpy as np
import scipy.linalg

from gramian.arrays import Floats, Integers
from gramian.sdp.program import Program, Solution

DEPENDENT = 1e-11  # in an equilibrated program, a pivot or a mismatch that is rounding error


def independent(matrix: Floats, *, null: bool = True) -> tuple[Integers, Floats]:
    """Independent columns, and with ``null`` a basis of the null space: a one for each other."""
    width = matrix.shape[1]
    if not matrix.size:
        return np.zeros(0, np.int64), np.eye(width)
    triangle, order = scipy.linalg.qr(matrix, mode="r", pivoting=True, check_finite=False)
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > DEPENDENT * max(abs(triangle[0, 0]), 1))
    basis = np.zeros((width, width - rank if null else 0))
    if basis.size:
        basis[order[rank:]] = np.eye(width - rank)
        basis[order[:rank]] = -np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    return np.sort(order[:rank]), basis


def solutions(equations: Floats) -> Floats:
    """The matrix B for which ``v = B @ (1, z)`` solves the equations as well as any v can."""
    pivots, null = independent(equations[:, 1:])
    basis = np.zeros((len(null) + 1, null.shape[1] + 1))
    basis[0, 0], basis[1:, 1:] = 1, null
    if len(pivots):
        basis[1 + pivots, 0] = -np.linalg.lstsq(equations[:, 1 + pivots], equations[:, 0])[0]
    return basis


def multipliers_for(program: Program, answer: Solution) -> Floats:
    """The least multipliers that complete the answer's Gram matrices to a dual solution or ray."""
    zero = np.zeros(program.equations.shape[0])
    if not len(zero):
        return zero
    costs = program.objective * (answer.status != "infeasible")
    missing = np.nan_to_num(costs - program.adjoint(answer.grams, zero))[1:]
    matrix = program.equations.toarray()[:, 1:].T
    return np.asarray(scipy.linalg.lstsq(matrix, missing, DEPENDENT, lapack_driver="gelsy")[0])
