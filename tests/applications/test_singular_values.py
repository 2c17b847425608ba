import numpy as np
import pytest
from scipy.linalg import circulant

from gramian import InputError, TooLargeError, positive_singular_value
from tests.applications.orthant.brute import largest_value

# 4 - Horn has sigma+^2 = 4, and Horn's matrix is in K_1 but not in K_0.
GRAM = 4 * np.eye(5) - circulant([1, -1, 1, 1, -1])


def assert_attained(matrix, result):
    assert result.vector.min() >= 0
    assert np.linalg.norm(result.vector) == pytest.approx(1, 1e-12)
    assert np.linalg.norm(matrix @ result.vector) == pytest.approx(result.lower, 1e-12)


@pytest.mark.parametrize("shape", [(1, 5), (5, 1), (3, 7), (9, 4), (6, 6), (8, 8), (9, 9)])
@pytest.mark.parametrize("seed", range(3))
def test_random_matrices_agree_with_enumeration(shape, seed):
    matrix = np.random.default_rng(seed).normal(size=shape)
    result, exact = positive_singular_value(matrix), np.sqrt(largest_value(matrix.T @ matrix))
    assert_attained(matrix, result)
    assert result.tight
    assert result.lower == pytest.approx(exact, 1e-9)
    assert result.upper >= exact * (1 - 1e-14)


def test_the_level_rises_while_a_gap_remains():
    first = positive_singular_value(GRAM, k=0, gram=True)
    assert (first.tight, first.upper**2) == (False, pytest.approx(2 + np.sqrt(5), 1e-6))
    assert "k = 1" in first.reason
    result = positive_singular_value(GRAM, gram=True)
    assert (result.k, result.tight, result.lower) == (1, True, pytest.approx(2))
    assert result.upper >= 2


def test_narrow_blocks_give_valid_and_weaker_bounds():
    narrow, wide = (positive_singular_value(GRAM, k=1, s=s, gram=True) for s in (2, 5))
    assert narrow.upper > 1.01 * wide.upper > 2.02
    assert not narrow.tight


def test_a_wide_matrix_is_bounded_by_the_splitting_method():
    matrix = np.random.default_rng(0).normal(size=(10, 80))
    result = positive_singular_value(matrix)
    assert_attained(matrix, result)
    assert result.lower <= result.upper <= 1.001 * result.lower < 0.95 * result.norm


@pytest.mark.parametrize("scale", [1e-300, 1e-8, 1e8, 1e300])
def test_the_scale_does_not_matter(scale):
    result = positive_singular_value(scale * np.array([[3, -4], [0, 1]]))
    assert [result.lower / scale, result.upper / scale] == pytest.approx([np.sqrt(17)] * 2)


@pytest.mark.parametrize(
    ("matrix", "value"), [([[0]], 0), (np.zeros((2, 3)), 0), ([[-2]], 2), (np.ones((4, 441)), 42)]
)
def test_eigenvalues_settle_the_simple_cases(matrix, value):
    result = positive_singular_value(matrix)
    assert_attained(np.array(matrix), result)
    assert (result.upper, result.tight, result.k) == (pytest.approx(value), True, None)


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([1, 2], {}, "2 dimension"),
        ([[1, np.inf]], {}, r"M\[0, 1\] is inf"),
        ([[1j]], {}, "real"),
        ([[1, 2]], {"gram": True}, "square"),
        ([[1, 2], [0, 1]], {"gram": True}, r"M\[0, 1\] is 2"),
        ([[1, 2], [2, 1]], {"gram": True}, "eigenvalue -1"),
        ([[1]], {"k": -1}, "k must"),
        ([[1]], {"s": 0}, "s must"),
    ],
)
def test_bad_input_is_named(matrix, options, message):
    with pytest.raises(InputError, match=message):
        positive_singular_value(matrix, **options)


@pytest.mark.parametrize(("columns", "k"), [(30, 6), (100, 1), (2, 10**9), (10**5, None)])
def test_large_requests_are_refused(columns, k):
    with pytest.raises(TooLargeError):
        positive_singular_value(np.ones((1, columns)), k=k)
