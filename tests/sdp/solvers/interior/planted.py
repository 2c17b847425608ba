"""Programs with a known answer, of any pattern."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from gramian.sdp.program import Program


def program(sizes, entries, objective, equations=()):
    width = len(objective)
    return Program(
        np.array(sizes, np.int64),
        sparse.csr_array(np.reshape(entries, (-1, width)).astype(float)),
        np.array(objective, float),
        sparse.csr_array(np.reshape(equations, (-1, width)).astype(float)),
    )


def packed(matrix):
    return matrix[np.tril_indices(len(matrix))]


def planted(sizes, cliques, variables, equations=(), *, density=0.3, seed=0):
    """A program built around a complementary pair, and its optimal value.

    Block k holds the variables ``cliques[k]``. ``equations`` lists the variables of each equation,
    or is a matrix.
    """
    generator = np.random.default_rng(seed)
    y = generator.normal(size=variables)
    rows, columns, slack, grams, start = [], [], [], [], 0
    for size, clique in zip(sizes, cliques, strict=True):
        count = size * (size + 1) // 2
        mask = generator.random((count, len(clique))) < density
        mask[generator.integers(count, size=len(clique)), np.arange(len(clique))] = True
        row, column = np.nonzero(mask)
        rows.append(start + row)
        columns.append(np.asarray(clique, int)[column])
        basis = np.linalg.qr(generator.normal(size=(size, size)))[0]
        left, right = np.split(basis, [generator.binomial(size, 0.5)], axis=1)
        slack.append(packed(left @ left.T))
        grams.append(packed(right @ right.T * (2 - np.eye(size))))
        start += count
    rows, columns = np.concatenate(rows), np.concatenate(columns)
    a = sparse.csr_array((generator.normal(size=len(rows)), (rows, columns)), (start, variables))
    if isinstance(equations, np.ndarray):
        b = sparse.csr_array(equations)
    else:
        b = sparse.lil_array((len(equations), variables))
        for row, members in enumerate(equations):
            b[row, list(members)] = generator.normal(size=len(members))
    cost = a.T @ np.concatenate(grams) + b.T @ generator.normal(size=b.shape[0])
    entries = sparse.hstack([sparse.csr_array((np.concatenate(slack) - a @ y)[:, None]), a])
    stated = sparse.hstack([sparse.csr_array(-(b @ y)[:, None]), b])
    return Program(np.array(sizes), entries.tocsr(), np.append(0, cost), stated.tocsr()), cost @ y


def chain(count, *, hubs=0, equations=0, seed=0):
    """Blocks of mixed sizes that overlap their neighbours, and all share the last ``hubs``."""
    variables = 4 * count + 2 + hubs
    shared = list(range(variables - hubs, variables))
    cliques = [[*range(4 * k, 4 * k + 6), *shared] for k in range(count)]
    sizes = [5 + k % 4 for k in range(count)]
    return planted(sizes, cliques, variables, cliques * equations, seed=seed)


def moments(objective, bases):
    """The moment relaxation of an unconstrained polynomial, given as (monomial, coefficient)."""
    index = {(): 0}
    columns = [
        index.setdefault(tuple(sorted(basis[i] + basis[j])), len(index))
        for basis in bases
        for j in range(len(basis))
        for i in range(j + 1)
    ]
    cost = np.zeros(len(index))
    for monomial, coefficient in objective:
        cost[index[tuple(sorted(monomial))]] += coefficient
    entries = sparse.csr_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)))
    sizes = np.array([len(basis) for basis in bases])
    return Program(sizes, entries, cost, sparse.csr_array((0, len(cost))))


def monomials(names, degree):
    return [m for d in range(degree + 1) for m in combinations_with_replacement(names, d)]


def lowest_eigenvalue(problem, vector):
    blocks = (problem.block(vector, k) for k in range(len(problem.sizes)))
    return min((np.linalg.eigvalsh(block)[0] for block in blocks), default=0.0)


def assert_optimal(problem, solution, value, tolerance=1e-6):
    """The value is right, and both sides' vectors prove it."""
    assert solution.status == "optimal", solution.reason
    assert abs(solution.value - value) <= tolerance * max(1, abs(value))
    assert abs(solution.bound - value) <= tolerance * max(1, abs(value))
    point = np.append(1, solution.y)
    assert lowest_eigenvalue(problem, problem.entries @ point) >= -tolerance
    assert lowest_eigenvalue(problem, solution.grams) >= -tolerance
    np.testing.assert_allclose(problem.equations @ point, 0, atol=tolerance)
    residual = problem.objective - problem.adjoint(solution.grams, solution.multipliers)
    assert abs(residual[0] - solution.bound) <= tolerance * max(1, abs(value))
    np.testing.assert_allclose(residual[1:], 0, atol=tolerance * max(1, *abs(problem.objective)))
