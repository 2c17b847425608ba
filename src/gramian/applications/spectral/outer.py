"""Finding the spectral factor: zeros on the boundary, a Gram matrix, Newton, and the check."""

import warnings
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from numpy.polynomial.polynomial import polypow

from gramian.applications.spectral.gram import outer_factor, wide_factor
from gramian.applications.spectral.newton import (
    Domain,
    adjoint,
    follow_margin,
    multiply,
    polish,
    product_error,
)
from gramian.applications.spectral.zeros import deflate, evaluate, violation
from gramian.arrays import Numbers

# The entries of the Jacobian for a factor that is not square: about 130 MB.
MAX_WIDE_ENTRIES = 2**24
# A factor is returned only if its product is this close to the polynomial.
FACTOR_TOLERANCE = 1e-8
# A factor with its zeros placed on the boundary is right only if its product is this close.
EXACT_TOLERANCE = 1e-14
# A factor with as few columns as A's rank is worth this much error in its product.
NARROW_TOLERANCE = 1e-11
# Eigenvalues of A below this share of the largest are rounding.
RANK_TOLERANCE = 1e-13
# The square root of rounding: a direction of B that moves B B* less than this is not determined.
WEAK_DIRECTION = 1e-7


@dataclass(frozen=True, eq=False)
class SpectralFactor:
    """The polynomial B = sum_k ``coefficients[k]`` x^k with A = B B*, where x is t or exp(i phi).

    Attributes
    ----------
    coefficients
        Shape (m + 1,) for a scalar polynomial, else (m + 1, n, r), where r is the rank of A,
        or n if that rank is numerically in doubt.
    error
        The largest error in a coefficient of B B*, relative to the largest coefficient of A,
        once the rows of A, and t, are scaled to balance them.
    outer
        False, after a warning, when the outer factor's coefficients were too large for their
        product to be checked, as happens on the line from a degree of about 40. B then has
        (m + 1) n columns, and shape (m + 1, n, (m + 1) n) even for a scalar polynomial.
    """

    coefficients: Numbers
    error: float
    outer: bool = True


def checked_factor(polynomial: Numbers, domain: Domain) -> SpectralFactor:
    """The factor of a balanced, nonnegative polynomial, once it has been multiplied back."""
    factor = _circle_factor(polynomial) if domain == "circle" else _line_factor(polynomial)
    factor = _triangular(factor, domain)
    error = product_error(polynomial, factor, domain)
    if error <= FACTOR_TOLERANCE:
        return SpectralFactor(factor, error)
    if domain == "line" and polynomial.size * factor[:, :, 0].size ** 2 <= MAX_WIDE_ENTRIES:
        factor = polish(polynomial, wide_factor(polynomial), domain)
        if (wide_error := product_error(polynomial, factor, domain)) <= FACTOR_TOLERANCE:
            warnings.warn(
                f"the outer factor misses the polynomial by {error:.2g} in floating point, so a "
                f"factor with {factor.shape[2]} columns is given in its place",
                RuntimeWarning,
                stacklevel=4,
            )
            return SpectralFactor(factor, wide_error, outer=False)
    raise ArithmeticError(
        f"the polynomial was nowhere found negative, but the best factor found misses it by "
        f"{error:.2g}; it is too ill-conditioned for floating point"
    )


def _circle_factor(laurent: Numbers) -> Numbers:
    """The outer factor, with its zeros on the circle divided out first where that is exact."""
    angles = 1 + np.linspace(0, 2 * np.pi, len(laurent), endpoint=False)
    spectra = np.linalg.eigvalsh(evaluate(laurent, angles, "circle"))
    rank = int((spectra > RANK_TOLERANCE * spectra.max()).sum(axis=1).max())
    candidates = []
    divisors, rest = deflate(laurent, rank)
    if divisors and violation(rest, "circle") is None:
        core = _polished_outer_factor(rest, rank)
        factor = reduce(lambda right, left: multiply(left, right), divisors[::-1], core)
        factor = _triangular(factor[: len(laurent) // 2 + 1], "circle")
        factor = factor if np.iscomplexobj(laurent) else factor.real
        candidates.append(polish(laurent, factor, "circle", cutoff=WEAK_DIRECTION))
        if product_error(laurent, candidates[0], "circle") <= EXACT_TOLERANCE:
            return candidates[0]
    candidates.append(_polished_outer_factor(laurent, rank))
    return min(candidates, key=partial(product_error, laurent, domain="circle"))


def _polished_outer_factor(laurent: Numbers, rank: int) -> Numbers:
    """The factor with ``rank`` columns; but a square one if that alone gives the product back."""
    error = partial(product_error, laurent, domain="circle")
    square = outer_factor(laurent)
    factor = polish(laurent, _leading_columns(square, rank), "circle")
    if error(factor) <= EXACT_TOLERANCE:
        return factor
    square = follow_margin(laurent, square, "circle")
    factor = min(factor, polish(laurent, _leading_columns(square, rank), "circle"), key=error)
    return factor if error(factor) <= max(error(square), NARROW_TOLERANCE) else square


def _leading_columns(factor: Numbers, rank: int) -> Numbers:
    right = np.linalg.svd(np.vstack(list(factor)), full_matrices=False)[2]
    narrow: Numbers = factor @ right[:rank].conj().T
    return narrow


def _line_factor(polynomial: Numbers) -> Numbers:
    """By z = (1 + it) / (1 - it), under which A(t) / (1 + t^2)^m is trigonometric."""
    top = len(polynomial) - 1
    to_circle = _substitution(np.array([1j, -1j]) / 2, np.array([1, 1]) / 2, top)
    laurent = np.tensordot(to_circle, polynomial, 1)
    factor = _circle_factor((laurent + adjoint(laurent, "circle")) / 2)
    to_line = _substitution(np.array([1, 1j]), np.array([1, -1j]), top // 2)
    start = np.tensordot(to_line, factor, 1)
    factor = polish(polynomial, start, "line", cutoff=WEAK_DIRECTION)
    error = partial(product_error, polynomial, domain="line")
    if error(factor) <= EXACT_TOLERANCE or factor.shape[1] != factor.shape[2]:
        return factor
    return min(factor, follow_margin(polynomial, start, "line"), key=error)


def _substitution(numerator: Numbers, denominator: Numbers, degree: int) -> Numbers:
    """The matrix that takes p(x) to q^degree p(n / q), for linear n and q."""
    return np.column_stack(
        [
            np.convolve(
                polypow(numerator, power, degree), polypow(denominator, degree - power, degree)
            )
            for power in range(degree + 1)
        ]
    )


def _triangular(factor: Numbers, domain: Domain) -> Numbers:
    """B U for the unitary U that puts the stacked coefficients in lower echelon form."""
    rank = factor.shape[2]
    rows = factor[:: 1 if domain == "circle" else -1].reshape(-1, rank)
    rest, pivots = rows.copy(), []
    for _ in range(rank):
        norms = np.linalg.norm(rest, axis=1)
        pivots.append(int(np.argmax(norms > WEAK_DIRECTION * norms.max())))
        direction = rest[pivots[-1]] / (norms[pivots[-1]] or 1.0)
        rest -= np.outer(rest @ direction.conj(), direction)
    unitary, triangle = np.linalg.qr(rows[pivots].conj().T)
    rotated: Numbers = factor @ (unitary * np.where(triangle.diagonal().real < 0, -1, 1))
    return rotated
