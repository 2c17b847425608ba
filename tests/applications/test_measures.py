import numpy as np
import pytest
from scipy.linalg import hankel, hilbert, toeplitz

from gramian.applications import measure_from_moments
from gramian.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")
QUADRATIC = np.array([[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]])


def moments(points, weights, exponents):
    values = np.prod(np.array(points)[:, None, :] ** exponents, axis=2)
    return values.conj().T @ np.diag(weights) @ values


def powers(count):
    return np.arange(count)[:, None]


@pytest.mark.parametrize(
    "points",
    [
        [[1.0, 2], [2, 2], [2, 3]],  # Hankel: the minimizers of Josz's Example 6.6
        np.exp(1j * np.array([[2.5, 1], [2, -1], [0.3, 1]])),  # Toeplitz
        [[-1 + 1j, 0.5], [0, -2j], [3, 1j]],
        [[1e-5, 2e4], [2e-5, 2e4], [3e-5, -1e4]],
    ],
)
def test_flat_moments_give_their_measure(points):
    measure = measure_from_moments(moments(points, [1, 2, 3], QUADRATIC), variables=2)
    order = measure.weights.argsort()
    assert measure.exists
    assert measure.weights[order] == pytest.approx([1, 2, 3], abs=1e-8)
    assert measure.points[order] == pytest.approx(np.array(points), rel=1e-8, abs=1e-12)
    assert np.iscomplexobj(measure.points) == np.iscomplexobj(points)


def test_exponents_in_any_order():
    exponents = np.array([[1, 1], [0, 0], [0, 1], [1, 0]])
    matrix = moments([[1.0, 3], [2, -1]], [1, 1], exponents)
    measure = measure_from_moments(matrix, exponents=exponents)
    assert measure.points == pytest.approx(np.array([[1, 3], [2, -1]]))


@pytest.mark.parametrize(
    "matrix", [np.outer([1, 1, 2], [1, 1, 2]), hankel([1, 1, 1], [1, 1, 2]), np.diag([1, 0, 1])]
)
def test_shifts_that_do_not_exist(matrix):
    """The first is like Josz's Example 6.1: flat, but its shift would be both 1 and 2."""
    measure = measure_from_moments(matrix)
    assert measure.exists is False
    assert "no shift operators" in measure.reason


@pytest.mark.parametrize("seed", range(5))
def test_shifts_that_are_not_hyponormal(seed):
    """Like Josz's Example 6.2: random and flat, with an invertible block of degree 1."""
    factor = np.random.default_rng(seed).normal(size=(3, 6, 2)) @ [1, 1j]
    measure = measure_from_moments(factor.conj().T @ factor, variables=2)
    assert measure.exists is False
    assert "not hyponormal" in measure.reason
    assert measure.points.shape == (0, 2)


@pytest.mark.parametrize(
    ("matrix", "reason"), [([[1, 2], [2, 1]], "semidefinite"), ([[0, 0], [0, 1]], "mass")]
)
def test_plain_refusals(matrix, reason):
    measure = measure_from_moments(matrix)
    assert measure.exists is False
    assert reason in measure.reason


def test_normal_moments_give_the_gauss_hermite_rule():
    measure = measure_from_moments(hankel([1, 0, 1], [1, 0, 3]))
    assert measure.points.ravel() == pytest.approx([-np.sqrt(3), 0, np.sqrt(3)])
    assert measure.weights == pytest.approx([1 / 6, 2 / 3, 1 / 6])


@pytest.mark.parametrize("size", [1, 2, 5, 8, 14, 30])
def test_the_hilbert_matrix_has_a_real_measure(size):
    measure = measure_from_moments(hilbert(size))
    assert measure.points.dtype == float
    found = moments(measure.points, measure.weights, powers(size))
    assert found == pytest.approx(hilbert(size), abs=1e-9)


@pytest.mark.parametrize(
    "row", [[1, 0, 0, 0], [3, 1 + 1j, 0.5j], 0.9 ** np.arange(40), np.sinc(np.arange(30) / 3)]
)
def test_a_definite_toeplitz_matrix_has_a_measure_on_the_circle(row):
    measure = measure_from_moments(toeplitz(row))
    assert np.abs(measure.points) == pytest.approx(1)
    found = moments(measure.points, measure.weights, powers(len(row)))
    assert found == pytest.approx(toeplitz(row), abs=1e-9)


def test_any_mean_and_covariance_have_a_measure():
    factor = np.random.default_rng(0).normal(size=(4, 4, 2)) @ [1, 1j]
    matrix = factor.conj().T @ factor
    measure = measure_from_moments(matrix, variables=3)
    assert moments(measure.points, measure.weights, np.eye(4, 3, -1)) == pytest.approx(matrix)


@pytest.mark.parametrize("seed", range(40))
def test_a_true_measure_is_never_denied(seed):
    rng = np.random.default_rng(seed)
    count, scale = rng.integers(1, 12), 10 ** rng.uniform(-3, 3, 2)
    points = scale * (rng.normal(size=(count, 2, 2)) @ [1, 1j * (seed % 2)] + rng.normal() ** 5)
    matrix = moments(points, 10 ** rng.uniform(-6, 0, count), QUADRATIC)
    assert measure_from_moments(matrix, variables=2).exists is not False


def test_moments_that_leave_the_question_open():
    points = np.random.default_rng(0).normal(size=(20, 2))
    measure = measure_from_moments(moments(points, np.ones(20), QUADRATIC), variables=2)
    assert measure.exists is None
    assert "1, 3, 6" in measure.reason


def test_rounded_moments_need_a_tolerance():
    matrix = moments([[-0.7], [0.9]], [1 / 3, 2 / 3], powers(5)).round(5)
    assert measure_from_moments(matrix).exists is False
    measure = measure_from_moments(matrix, tolerance=1e-4)
    assert measure.points.ravel() == pytest.approx([-0.7, 0.9], abs=1e-4)


def test_the_zero_measure():
    measure = measure_from_moments(np.zeros((3, 3)))
    assert measure.exists
    assert measure.weights.size == 0


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([1, 0, 1], {}, "2 dimension"),
        (np.ones((2, 3)), {}, "square"),
        ([[1, 1j], [1j, 1]], {}, r"\[0, 1\] and \[1, 0\] disagree"),
        ([[1, 0], [0, np.inf]], {}, "finite"),
        (np.eye(4), {"variables": 2}, "6 monomials"),
        (np.eye(4), {"variables": 0}, "integer"),
        (np.eye(2), {"exponents": [[1], [2]]}, "zero vector"),
        (np.eye(2), {"exponents": [[0], [0.5]]}, "integers"),
        (np.eye(2), {"exponents": [[0]]}, "1 rows"),
        (np.eye(2), {"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_input(matrix, options, message):
    with pytest.raises(InputError, match=message):
        measure_from_moments(matrix, **options)
