"""Nonnegativity and spectral factors of matrix polynomials in one real or angular variable."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gramian.applications.spectral.newton import (
    Domain,
    adjoint,
)
from gramian.applications.spectral.outer import SpectralFactor, checked_factor
from gramian.applications.spectral.zeros import evaluate, violation
from gramian.arrays import Floats, Numbers, finite_array
from gramian.errors import InputError, TooLargeError

# (m + 1) n for a factor of degree m and side n: the side of the Gram matrix.
MAX_GRAM_SIDE = 256
# (m + 1) n^2: the entries of the factor, over which Newton's method solves dense equations.
MAX_UNKNOWNS = 1024
# Balancing multiplies by powers of 2 up to this one, and 2^1024 overflows.
MAX_OCTAVES = 900
# Coefficients this near to Hermitian, relative to the largest, differ from it by rounding.
SYMMETRY_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False, kw_only=True)
class Nonnegativity:
    """A verdict with its evidence: a factor, or a point where the polynomial is negative.

    Attributes
    ----------
    nonnegative
        Whether A is positive semidefinite everywhere, up to rounding.
    factor
        The proof, if it is.
    point, vector, value
        If it is not: t or phi, a unit vector x, and the negative number x* A(point) x.
    """

    nonnegative: bool
    factor: SpectralFactor | None = None
    point: float | None = None
    vector: Numbers | None = None
    value: float | None = None


def spectral_factor(coefficients: ArrayLike, *, domain: Domain) -> SpectralFactor:
    """The outer factor B, with A = B B*, of a polynomial that is positive semidefinite.

    A semidefinite program finds B, Newton's method polishes it, and it is multiplied back.

    Parameters
    ----------
    coefficients
        A_0, A_1, ...: numbers, or square matrices.
    domain
        ``"line"`` for A(t) = sum_k A_k t^k with Hermitian A_k and real t. B is complex, keeps its
        rank for Im t > 0, and has a lower triangular leading coefficient. For real A_k,
        [Re B, Im B] is a real factor.
        ``"circle"`` for A(phi) = A_0 + sum_(k > 0) (A_k z^k + A_k* z^-k) with z = exp(i phi).
        B keeps its rank for |z| < 1, B_0 is lower triangular, and B is real if the A_k are.

    Raises
    ------
    InputError
        If the polynomial is negative somewhere. The message says where.
    ArithmeticError
        If no factor could be found to 1e-8.

    Examples
    --------
    5 + 4 cos(phi) = |2 + z|^2:

    >>> spectral_factor([5, 2], domain="circle").coefficients.round(10).tolist()
    [2.0, 1.0]
    """
    verdict = univariate_nonnegativity(coefficients, domain=domain)
    if verdict.factor is None:
        raise InputError(
            f"the polynomial has no spectral factor, as it is negative at "
            f"{'t' if domain == 'line' else 'phi'} = {verdict.point:.9g}, "
            f"where it takes the value {verdict.value:.3g}"
        )
    return verdict.factor


def univariate_nonnegativity(coefficients: ArrayLike, *, domain: Domain) -> Nonnegativity:
    """Decide whether x* A x >= 0 for every vector x, everywhere on the line or the circle.

    The arguments are those of `spectral_factor`. In one variable, a polynomial that is
    nonnegative is a square, so there is always evidence one way or the other.

    Examples
    --------
    >>> verdict = univariate_nonnegativity([1, 0, -3, 0, 1], domain="line")
    >>> verdict.nonnegative, verdict.value < 0
    (False, True)
    """
    given = finite_array(coefficients, "coefficients")
    polynomial = _full_polynomial(given, domain)
    if not polynomial.any():
        zero = np.zeros(1 if given.ndim == 1 else (1, polynomial.shape[1], 0))
        return Nonnegativity(nonnegative=True, factor=SpectralFactor(zero, 0.0))
    balanced, unit, rows = _balance(polynomial, domain)
    if found := violation(balanced, domain):
        point, vector = found[0] * unit, found[1] / rows
        vector /= np.linalg.norm(vector)
        value = vector.conj() @ evaluate(polynomial, np.array([point]), domain)[0] @ vector
        return Nonnegativity(nonnegative=False, point=point, vector=vector, value=float(value.real))
    proof = checked_factor(balanced, domain)
    powers = np.arange(len(proof.coefficients))[:, None, None]
    factor = proof.coefficients * rows[:, None] / unit**powers
    factor = factor.ravel() if given.ndim == 1 and proof.outer else factor
    return Nonnegativity(nonnegative=True, factor=replace(proof, coefficients=factor))


def _full_polynomial(given: Numbers, domain: Domain) -> Numbers:
    """The checked coefficients as 2m + 1 matrices: A_-m..A_m, or A_0..A_2m."""
    if domain not in ("line", "circle"):
        raise InputError(f'domain must be "line" or "circle", not {domain!r}')
    if given.ndim != 1 and (given.ndim != 3 or given.shape[1] != given.shape[2]):
        raise InputError(
            f"coefficients must have shape (degree + 1,) or (degree + 1, n, n), not {given.shape}"
        )
    matrices = given.reshape(-1, 1, 1) if given.ndim == 1 else given
    matrices = matrices if matrices.imag.any() else matrices.real
    matrices = matrices[: 1 + np.flatnonzero(matrices.any(axis=(1, 2))).max(initial=0)]
    hermitian = matrices[:1] if domain == "circle" else matrices
    skew = np.abs(hermitian - adjoint(hermitian, "line"))
    if skew.max() > SYMMETRY_TOLERANCE * np.abs(matrices).max():
        power, row, column = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"coefficients[{power}] must be real"
            if given.ndim == 1
            else f"coefficients[{power}] must be symmetric (Hermitian), but its entries "
            f"[{row}, {column}] and [{column}, {row}] disagree"
        )
    if domain == "circle":
        full = np.concatenate([adjoint(matrices[1:], domain), matrices])
    else:
        full = np.pad(matrices, [(0, 1 - len(matrices) % 2), (0, 0), (0, 0)])
    count, side = len(full) // 2 + 1, full.shape[1]
    if count * side > MAX_GRAM_SIDE or count * side**2 > MAX_UNKNOWNS:
        raise TooLargeError(
            f"a factor of degree m = {count - 1} and side n = {side} is past the limits "
            f"(m + 1) n <= {MAX_GRAM_SIDE} and (m + 1) n^2 <= {MAX_UNKNOWNS}"
        )
    symmetric: Numbers = full / 2 + adjoint(full, domain) / 2
    return symmetric


def _balance(polynomial: Numbers, domain: Domain) -> tuple[Numbers, float, Floats]:
    """A(unit t) / (rows rows'), unit and rows. Being powers of 2, they add no rounding."""
    sizes = np.abs(polynomial).max(axis=(1, 2))
    low, high = np.flatnonzero(sizes)[[0, -1]]
    unit = 1.0
    if domain == "line" and low < high:
        octaves = np.round((np.log2(sizes[low]) - np.log2(sizes[high])) / (high - low))
        if abs(octaves) * len(polynomial) > MAX_OCTAVES:
            raise InputError(
                f"coefficients[{low}] and coefficients[{high}] differ too much in size for "
                "floating point; change the unit of t"
            )
        unit = float(2**octaves)
    polynomial = polynomial * unit ** np.arange(len(polynomial))[:, None, None]
    diagonal = np.abs(polynomial).max(axis=0).diagonal()
    rows = 2 ** np.round(np.log2(np.where(diagonal > 0, diagonal, np.abs(polynomial).max())) / 2)
    return polynomial / rows[:, None] / rows, unit, rows
