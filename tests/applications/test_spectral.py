import numpy as np
import pytest
from numpy.polynomial.polynomial import polyfromroots, polypow, polyval
from scipy.signal import firwin

from gramian.applications import spectral_factor, univariate_nonnegativity
from gramian.errors import InputError, TooLargeError

pytestmark = pytest.mark.filterwarnings("error")


def square(factor, domain):
    """The coefficients of B B*, as the functions under test take them."""
    factor = np.array(factor)
    blocks = factor.reshape(-1, 1, 1) if factor.ndim == 1 else factor
    count, side = blocks.shape[:2]
    product = np.zeros((2 * count - 1, side, side), factor.dtype)
    for i, j in np.ndindex(count, count):
        product[i + j if domain == "line" else i - j] += blocks[i] @ blocks[j].conj().T
    product = product if domain == "line" else product[:count]
    return product.ravel() if factor.ndim == 1 else product


def assert_comes_back(factor, domain):
    found = spectral_factor(square(factor, domain), domain=domain)
    assert found.coefficients == pytest.approx(np.array(factor), abs=1e-8 * np.abs(factor).max())
    assert found.outer
    assert found.error < 1e-12
    return found.coefficients


def outer_matrix_factor(degree, side, imaginary):
    """L (I + small), which cannot be singular in the disc."""
    rng = np.random.default_rng(degree)
    factor = rng.normal(size=(degree + 1, side, side, 2)) @ [1, imaginary]
    factor *= 0.9 / np.linalg.norm(factor, 2, axis=(1, 2)).sum()
    factor[0] = np.eye(side)
    return np.tril(rng.uniform(0.5, 2, (side, side))) @ factor


@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize(("degree", "side"), [(0, 2), (1, 1), (20, 1), (3, 2), (2, 4)])
def test_outer_factors_on_the_circle(degree, side, imaginary):
    factor = outer_matrix_factor(degree, side, imaginary)
    assert np.iscomplexobj(assert_comes_back(factor, "circle")) == bool(imaginary and degree)


def test_a_zero_inside_the_disc_is_reflected():
    found = spectral_factor(square([1.0, 3], "circle"), domain="circle")
    assert found.coefficients == pytest.approx([3, 1])


@pytest.mark.parametrize(
    "boundary",
    [
        [1, 1],
        [1 + 1e-5, 1],
        polypow([1, 1], 2),
        polypow([1, -1], 8),
        polypow([1, -2 * np.cos(1), 1], 3),
        [1, np.exp(2j)],
        np.ones(12),
    ],
)
def test_zeros_on_the_circle(boundary):
    assert_comes_back(np.convolve(boundary, [3, 1, 0.5]), "circle")


def test_the_daubechies_filter_with_four_taps():
    root = np.sqrt(3)
    taps = np.array([1 + root, 3 + root, 3 - root, 1 - root]) / (4 * np.sqrt(2))
    found = spectral_factor([1, 9 / 16, 0, -1 / 16], domain="circle")
    assert found.coefficients == pytest.approx(taps, abs=1e-12)


@pytest.mark.parametrize("directions", [[[1, 0]], [[0.6, 0.8]] * 2, [[1, 0], [0.6, 0.8j], [0, 1]]])
def test_matrix_zeros_on_the_circle(directions):
    factor = outer_matrix_factor(2, 2, 0)
    for vector in directions:
        shifted = np.pad(factor @ np.outer(vector, np.conj(vector)), [(1, 0), (0, 0), (0, 0)])
        factor = np.pad(factor, [(0, 1), (0, 0), (0, 0)]) + shifted
    assert_comes_back(factor, "circle")


@pytest.mark.parametrize(
    "roots",
    [[-1j], [0, 0, 0], [1, 2, 3, 4], [1, 1, -2, 3 - 1j], [-1e3j, 2e3 - 500j], [-1e-4j, -1e4j]],
)
def test_scalar_factors_on_the_line(roots):
    assert_comes_back(polyfromroots(roots), "line")


def test_a_matrix_factor_on_the_line():
    """tI + iP - S is singular only where Im t <= 0, for P >= 0 and symmetric S."""
    constant = 1j * np.diag([1, 0, 2]) - np.array([[1, 2, 0], [2, 0, 1], [0, 1, 3]])
    assert_comes_back([constant, np.eye(3)], "line")


def test_a_singular_polynomial_with_a_double_zero_on_the_circle():
    column = np.array([np.convolve([1, 2, 1], row) for row in ([1, 0.3], [2, -1])])
    assert_comes_back(column.T[:, :, None], "circle")


def test_a_real_polynomial_is_a_real_square():
    polynomial = square(np.random.default_rng(0).normal(size=(3, 3, 5)), "line")
    factor = spectral_factor(polynomial, domain="line").coefficients
    assert square(np.dstack([factor.real, factor.imag]), "line") == pytest.approx(polynomial)


@pytest.mark.parametrize("domain", ["line", "circle"])
@pytest.mark.parametrize(
    ("factor", "rank"),
    [
        (np.random.default_rng(0).normal(size=(3, 4, 2)), 2),
        ([[[2.0], [0]], [[1], [0]]], 1),
        ([np.eye(2), np.zeros((2, 2)), np.diag([0, 1.0])], 2),
        ([np.eye(2), np.eye(2, k=1)], 2),
        ([np.diag([1e8, 1e-8]), [[0, 1e7], [1e-9, 0]]], 2),
    ],
)
def test_singular_and_badly_scaled_polynomials(factor, rank, domain):
    polynomial = square(factor, domain)
    found = spectral_factor(polynomial, domain=domain).coefficients
    assert found.shape[2] == rank
    rows = np.sqrt(np.abs(polynomial).max(axis=0).diagonal())
    rows[rows == 0] = 1
    assert np.all(np.abs(square(found, domain) - polynomial) <= 1e-10 * np.outer(rows, rows))


def test_a_singular_polynomial_whose_factor_nearly_vanishes_in_the_disc():
    factor = np.random.default_rng(0).normal(size=(5, 3, 2)) * 30.0 ** np.arange(5)[:, None, None]
    polynomial = square(factor, "circle")
    found = spectral_factor(polynomial, domain="circle").coefficients
    assert square(found, "circle") == pytest.approx(polynomial, abs=1e-10 * polynomial.max())


def test_a_stopband_as_small_as_rounding():
    polynomial = square(firwin(41, 0.3), "circle")
    found = spectral_factor(polynomial, domain="circle").coefficients
    assert square(found, "circle") == pytest.approx(polynomial, abs=1e-11)


def test_a_high_degree_on_the_line_gets_a_wide_factor():
    polynomial = square(np.random.default_rng(0).normal(size=(31, 1, 2)), "line")
    with pytest.warns(RuntimeWarning, match="31 columns"):
        found = spectral_factor(polynomial.ravel(), domain="line")
    assert not found.outer
    assert square(found.coefficients, "line") == pytest.approx(polynomial, abs=1e-11)


@pytest.mark.parametrize(
    "coefficients",
    [
        [-1],
        [0, 1],
        [1, 0, 1, 1e-6],
        [1, 0, 1, 0, -1e-12],
        [0, 0, -1e-8, 0, 1],
        polypow([-np.pi, 1], 2) - [1e-10, 0, 0],
        [np.diag([1, -1e-12]), np.zeros((2, 2)), np.eye(2)],
        [np.eye(2), [[0, 2.001], [2.001, 0]], np.eye(2)],
        [np.diag([0.99, 0]), np.diag([2, 0]), np.diag([1, 0])],
        [[[0, 1], [1, 0]]],
    ],
)
def test_violations_on_the_line(coefficients):
    verdict = univariate_nonnegativity(coefficients, domain="line")
    value = np.atleast_2d(polyval(verdict.point, np.array(coefficients)))
    assert not verdict.nonnegative
    assert verdict.vector @ value @ verdict.vector == pytest.approx(verdict.value, rel=1e-3)
    assert verdict.value < 0


@pytest.mark.parametrize(
    "coefficients",
    [[1, 0.6], [2 - 1e-10, np.exp(1j)], [np.eye(2), [[0, 1.01j], [0, 0]]], [0, 0, 1]],
)
def test_violations_on_the_circle(coefficients):
    verdict = univariate_nonnegativity(coefficients, domain="circle")
    half = np.atleast_2d(polyval(np.exp(1j * verdict.point), np.array(coefficients)))
    value = verdict.vector.conj() @ (half + half.conj().T - coefficients[0]) @ verdict.vector
    assert value == pytest.approx(verdict.value, rel=1e-3)
    assert verdict.value < 0


def test_zero_and_trailing_zeros():
    assert spectral_factor([0, 0], domain="line").coefficients == pytest.approx([0])
    assert spectral_factor([4, 0, 0, 0], domain="line").coefficients == pytest.approx([2])


@pytest.mark.parametrize(
    ("coefficients", "domain", "message"),
    [
        ([1, 3, 1], "line", "negative at t = "),
        ([1, 1j, 1], "line", r"coefficients\[1\] must be real"),
        ([[[1, 2], [0, 1]]], "circle", r"\[0, 1\] and \[1, 0\] disagree"),
        (np.eye(2), "line", "shape"),
        (np.ones((2, 2, 3)), "line", "shape"),
        ([1, np.inf], "circle", "finite"),
        ([1e-300, 0, 1e300], "line", "unit of t"),
        ([1], "disc", "domain"),
    ],
)
def test_bad_input(coefficients, domain, message):
    with pytest.raises(InputError, match=message):
        spectral_factor(coefficients, domain=domain)


def test_a_large_polynomial_is_refused():
    with pytest.raises(TooLargeError, match="limits"):
        spectral_factor(np.ones(5000), domain="circle")
