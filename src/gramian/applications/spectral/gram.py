"""Gram matrices of univariate matrix polynomials, by semidefinite programming."""

import numpy as np
from scipy import sparse

from gramian.arrays import Integers, Numbers
from gramian.sdp.program import Program
from gramian.sdp.solve import solve

# Adding this multiple of I gives the program an interior, and moves the factor's zeros off the
# circle by more than the solver's error, so that Newton's method starts from an outer factor.
MARGIN = 1e-6


def outer_factor(laurent: Numbers) -> Numbers:
    """Roughly, the square B_0..B_m such that A = B B* on the circle, B outer.

    ``laurent`` holds A_-m..A_m. Of all X >= 0 whose blocks have sum_(i - j = k) X_ij = A_k, the
    outer factor's X_ij = B_i B_j* has the largest trace of X_00. That is the dual of minimising
    <A, T> over block Toeplitz matrices T >= diag(I, 0, ..., 0).
    """
    degree, side = len(laurent) // 2, laurent.shape[1]
    scale = np.abs(laurent).max()
    coefficients = laurent[degree:] / scale
    coefficients[0] += MARGIN * np.eye(side)
    block, row = np.divmod(np.arange((degree + 1) * side), side)
    places = ((block[:, None] - block) * side + row[:, None]) * side + row
    gram = _gram_matrix(coefficients, places, block == 0)
    # X has rank n, so its first block column B B_0* determines it.
    values, vectors = np.linalg.eigh(gram[:side, :side])
    stacked = gram[:, :side] @ vectors / np.sqrt(np.maximum(values, MARGIN / 2))
    factor: Numbers = np.sqrt(scale) * stacked.reshape(degree + 1, side, side)
    return factor


def wide_factor(polynomial: Numbers) -> Numbers:
    """Roughly, a B with (m + 1) n columns such that A = B B* on the line.

    It comes from a central X >= 0 with sum_(i + j = k) X_ij = A_k, the dual of minimising <A, H>
    over block Hankel matrices H >= 0. Unlike those of the outer factor, its coefficients are no
    larger than they must be.
    """
    count, side = len(polynomial) // 2 + 1, polynomial.shape[1]
    coefficients = polynomial.copy()
    coefficients[::2] += MARGIN * np.eye(side)
    block, row = np.divmod(np.arange(count * side), side)
    places = ((block[:, None] + block) * side + row[:, None]) * side + row
    values, vectors = np.linalg.eigh(_gram_matrix(coefficients, places, np.zeros(count * side)))
    factor: Numbers = (vectors * np.sqrt(np.abs(values))).reshape(count, side, -1)
    return factor


def _gram_matrix(coefficients: Numbers, places: Integers, reward: Numbers) -> Numbers:
    """The X >= 0 of largest ``reward @ diag(X)`` whose entries add up to the coefficients.

    Entry (i, j) counts towards ``coefficients.flat[places[i, j]]``. Of an entry and its mirror
    image, only the one with the larger place is looked at.
    """
    columns, rows = np.tril_indices(len(places))
    upper, lower = places[rows, columns], places[columns, rows]
    used, first, variable = np.unique(
        np.maximum(upper, lower), return_index=True, return_inverse=True
    )
    mirrored = (upper != lower)[first]
    costs = coefficients.ravel()[used] * np.where(mirrored, 2, 1)
    pattern = (np.arange(len(rows)), variable)
    constant = sparse.csc_array(-1.0 * ((rows == columns) * reward[rows])[:, None])
    entries = [constant, sparse.csc_array((np.ones(len(rows)), pattern))]
    objective = [np.zeros(1), costs.real]
    if np.iscomplexobj(coefficients) and mirrored.any():
        imaginary = sparse.csc_array((1j * np.sign(upper - lower), pattern))
        entries.append(imaginary[:, np.flatnonzero(mirrored)])
        objective.append(costs.imag[mirrored])
    matrix = sparse.hstack(entries, format="csr")
    program = Program(
        np.array([len(places)]),
        matrix,
        np.concatenate(objective),
        sparse.csr_array((0, matrix.shape[1])),
    )
    solution = solve(program)
    # An inaccurate answer will do, as it is only where Newton's method starts.
    if solution.status not in ("optimal", "inaccurate"):
        raise ArithmeticError(f"the program for the Gram matrix was not solved: {solution.reason}")
    return program.block(solution.grams, 0)
