import numpy as np
import pytest
from scipy.stats import unitary_group

from gramian.extraction.takagi import takagi


@pytest.mark.parametrize(
    "values", [[4, 3, 2, 1], [2, 2, 2, 2], [1, 1, 0, 0], [1, 1 - 1e-9, 1e-15, 0], [0, 0, 0, 0]]
)
def test_repeated_and_zero_values(values):
    basis = unitary_group.rvs(4, random_state=1)
    matrix = basis * values @ basis.T
    found, unitary = takagi(matrix)
    assert found == pytest.approx(values, abs=1e-13)
    assert unitary * found @ unitary.T == pytest.approx(matrix, abs=1e-13)
    assert unitary.conj().T @ unitary == pytest.approx(np.eye(4), abs=1e-13)


def test_a_real_indefinite_matrix():
    matrix = np.array([[-1.0, 2], [2, -1]])
    values, unitary = takagi(matrix)
    assert values == pytest.approx([3, 1])
    assert unitary * values @ unitary.T == pytest.approx(matrix)
