"""Programs with known answers, and dense arithmetic to judge solutions by."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from gramian.sdp.program import Program


def program_of(blocks, objective, equations=()):
    """Each block is a list of matrices: the constant, then one for each variable."""
    blocks = [np.array([np.atleast_2d(matrix) for matrix in block]) + 0.0 for block in blocks]
    width = len(objective)
    rows = [block[:, *np.tril_indices(block.shape[1])[::-1]].T for block in blocks]
    return Program(
        np.array([block.shape[1] for block in blocks], np.int64),
        sparse.csr_array(np.vstack([np.zeros((0, width)), *rows])),
        np.array(objective, float),
        sparse.csr_array(np.array(equations, float).reshape(-1, width)),
    )


def monomials(count, degree):
    letters = range(count)
    return [m for d in range(degree + 1) for m in combinations_with_replacement(letters, d)]


def moment_program(objective, order, *, nonnegative=(), zero=()):
    """Lasserre's relaxation. A polynomial maps words such as "xxy" to their coefficients."""
    letters = sorted({letter for p in (objective, *nonnegative, *zero) for m in p for letter in m})

    def words(degree):
        return ["".join(letters[i] for i in m) for m in monomials(len(letters), degree)]

    column = {word: index for index, word in enumerate(words(2 * order))}
    sizes, rows = [], []
    for g in ({"": 1}, *nonnegative):
        basis = words(order - (max(map(len, g)) + 1) // 2)
        sizes.append(len(basis))
        rows += [(g, left + right) for j, right in enumerate(basis) for left in basis[: j + 1]]
    rows += [(h, word) for h in zero for word in words(2 * order - max(map(len, h)))]
    matrix = sparse.dok_array((len(rows) + 1, len(column)))
    for row, (polynomial, word) in enumerate([*rows, (objective, "")]):
        for monomial, coefficient in polynomial.items():
            matrix[row, column["".join(sorted(monomial + word))]] += coefficient
    matrix = matrix.tocsr()
    return Program.from_stacked(np.array(sizes), matrix[:-1], matrix[[-1]].toarray()[0])


def univariate(coefficients):
    return {"x" * power: coefficient for power, coefficient in enumerate(coefficients)}


def planted(seed, sizes=(4, 1, 3), variables=6, equations=2, *, complex_blocks=False):
    """A random program, built around complementary solutions, and its optimal value."""
    generator = np.random.default_rng(seed)

    def hermitian(*shape):
        matrix = generator.normal(size=shape)
        matrix = matrix + 1j * generator.normal(size=shape) if complex_blocks else matrix
        return matrix + matrix.conj().swapaxes(-1, -2)

    y, costs, blocks = generator.normal(size=variables), np.zeros(variables), []
    for side in sizes:
        vectors = np.linalg.eigh(hermitian(side, side))[1]
        slack, gram = (part @ part.conj().T for part in np.split(vectors, [side // 2], axis=1))
        slack = (slack + slack.conj().T) / 2
        matrices = hermitian(variables, side, side)
        matrices[0] = np.eye(side)  # gives the minimisation an interior
        blocks.append([slack - np.tensordot(y, matrices, 1), *matrices])
        costs += np.einsum("kij,ji->k", matrices, gram).real
    rows = generator.normal(size=(equations, variables)) * (np.arange(variables) > 0)
    costs += generator.normal(size=equations) @ rows
    program = program_of(blocks, [1.5, *costs], np.column_stack([-rows @ y, rows]))
    return program, 1.5 + costs @ y


def least_eigenvalue(program, packed):
    blocks = (program.block(packed, index) for index in range(len(program.sizes)))
    return min((np.linalg.eigvalsh(block)[0] for block in blocks), default=0.0)


def dual_image(program, solution):
    """The coefficients of <X, entries @ v> + l @ equations @ v, from traces of full matrices."""
    indices = range(len(program.sizes))
    traces = [
        sum(np.trace(program.block(solution.grams, k) @ program.block(column, k)) for k in indices)
        for column in program.entries.toarray().T
    ]
    return np.real(traces) + solution.multipliers @ program.equations


def assert_solves(program, solution, optimum, tolerance=1e-5):
    """Both sides are feasible, and both attain ``optimum``."""
    point = np.append(1, solution.y)
    assert abs(program.objective @ point - optimum) < tolerance
    assert least_eigenvalue(program, program.entries @ point) > -tolerance
    assert np.abs(program.equations @ point).max(initial=0) < tolerance
    assert least_eigenvalue(program, solution.grams) > -tolerance
    expected = np.append(optimum, np.zeros(program.variables))
    assert np.allclose(program.objective - dual_image(program, solution), expected, 0, tolerance)


def assert_refutes(program, solution):
    """The dual is a ray that proves infeasibility."""
    image = dual_image(program, solution)
    assert image[0] < 0
    assert np.abs(image[1:]).max(initial=0) < -1e-6 * image[0]
    assert least_eigenvalue(program, solution.grams) > 1e-9 * image[0]
