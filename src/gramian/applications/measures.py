"""The truncated moment problem: a measure with given moments, or the reason that there is none."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from gramian.arrays import Floats, Integers, Numbers, finite_array
from gramian.errors import InputError, TooLargeError
from gramian.extraction.atoms import ROUNDING, Atoms, NoAtoms, balance, describe_ranks, flat_atoms
from gramian.extraction.rank import rank_by_threshold, ranks_at_clear_gaps
from gramian.extraction.shifts import shift_pairs

# The side of the moment matrix, and of the matrix that tests hyponormality: both are diagonalised.
MAX_SIDE = 2000
# Where the spectrum has no gap, the moments may need a few more atoms than their rank suggests.
SPARE_RANKS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Measure:
    """The answer to a moment problem.

    Attributes
    ----------
    exists
        True if a measure was found and gives the moments back, False if a necessary condition
        fails, and None if these moments leave the question open.
    points, weights
        The atoms, shape (r, n), and their masses, shape (r,). Empty unless ``exists``.
    reason
        Why there is no measure, or why none was found.
    """

    exists: bool | None
    points: Numbers
    weights: Floats
    reason: str = ""


def measure_from_moments(
    matrix: ArrayLike,
    *,
    variables: int | None = None,
    exponents: ArrayLike | None = None,
    tolerance: float = 1e-9,
) -> Measure:
    """A positive atomic measure with ``matrix[i, j]`` = integral of conj(z^a_i) z^a_j.

    The measure lies on the real points if the matrix is Hankel and flat, and on the torus if it
    is Toeplitz and flat. A flat matrix has only one. A positive definite Hankel or Toeplitz
    matrix in one variable, or any matrix of degree 1, has many, and one with the fewest atoms is
    returned.

    Parameters
    ----------
    matrix
        The Hermitian moment matrix.
    variables
        The number of variables, 1 by default, if the rows are all monomials up to some degree in
        the order 1, z1, z2, ..., z1^2, z1 z2, ...
    exponents
        Otherwise the a_i, as an integer array of shape (s, n) that includes the zero vector.
    tolerance
        The largest error in a moment, relative to the total mass or, where they are larger, to
        the diagonal entries of its row and column.

    References
    ----------
    C. Josz, "Algorithm for Optimization and Interpolation based on Hyponormality", section 4.

    Examples
    --------
    >>> measure = measure_from_moments([[1, 1, 2], [1, 2, 4], [2, 4, 8]])
    >>> (measure.points.round(8) + 0).tolist(), measure.weights.round(8).tolist()
    ([[0.0], [2.0]], [0.5, 0.5])
    >>> measure_from_moments([[1, 1, 1], [1, 1, 1], [1, 1, 2]]).exists
    False
    """
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance must lie between 0 and 1, not {tolerance}")
    moments = _hermitian_matrix(matrix, tolerance)
    monomials = _monomials(len(moments), variables, exponents)
    order = np.argsort(monomials.sum(axis=1), kind="stable")
    moments, monomials = moments[np.ix_(order, order)], monomials[order]

    def without_atoms(exists: bool | None, reason: str = "") -> Measure:
        points = np.zeros((0, monomials.shape[1]))
        return Measure(exists=exists, points=points, weights=np.zeros(0), reason=reason)

    if not moments.any():
        return without_atoms(True)
    if moments[0, 0].real <= 0:
        return without_atoms(False, "the total mass is not positive")
    scaled, scales = balance(moments, monomials)
    if (lowest := np.linalg.eigvalsh(scaled)[0]) < -tolerance * len(scaled):
        reason = f"the moment matrix is not positive semidefinite (scaled eigenvalue {lowest:.2g})"
        return without_atoms(False, reason)
    for atoms in _candidates(moments, monomials, tolerance):
        miss = np.abs(atoms.moment_matrix(monomials) - moments) / np.outer(scales, scales)
        if miss.max() <= tolerance:
            return Measure(exists=True, points=atoms.points, weights=atoms.weights)
    if reason := _missing_shift(scaled, scales, monomials, tolerance) or _not_hyponormal(
        moments, scales, monomials, tolerance
    ):
        return without_atoms(False, reason)
    return without_atoms(None, describe_ranks(moments, monomials, floor=tolerance))


def _hermitian_matrix(matrix: ArrayLike, tolerance: float) -> Numbers:
    moments = finite_array(matrix, "matrix", ndim=2)
    if moments.shape[0] != moments.shape[1]:
        raise InputError(f"matrix must be square, but its shape is {moments.shape}")
    if len(moments) > MAX_SIDE:
        raise TooLargeError(f"matrix has {len(moments)} rows; the limit is {MAX_SIDE}")
    scales = np.sqrt(np.maximum(np.abs(moments.diagonal()), np.abs(moments.diagonal()).min()))
    excess = np.abs(moments - moments.conj().T) - 2 * tolerance * np.outer(scales, scales)
    if excess.max() > 0:
        row, column = np.unravel_index(excess.argmax(), excess.shape)
        raise InputError(
            f"matrix must be symmetric (Hermitian), but its entries [{row}, {column}] and "
            f"[{column}, {row}] disagree; for complex weights, use fit_exponentials"
        )
    hermitian: Numbers = moments / 2 + moments.conj().T / 2
    return hermitian if hermitian.imag.any() else hermitian.real


def _monomials(size: int, variables: int | None, exponents: ArrayLike | None) -> Integers:
    if exponents is None:
        return _graded_monomials(size, 1 if variables is None else variables)
    if variables is not None:
        raise InputError("give variables or exponents, not both")
    rows = finite_array(exponents, "exponents", ndim=2, real=True)
    if len(rows) != size:
        raise InputError(f"exponents has {len(rows)} rows, but matrix has {size}")
    if (rows != np.clip(rows.round(), 0, MAX_SIDE)).any():
        raise InputError(f"exponents must be integers from 0 to {MAX_SIDE}")
    if len(np.unique(rows, axis=0)) < size or rows.any(axis=1).all():
        raise InputError("exponents must be distinct, and include the zero vector")
    return rows.astype(np.int64)


def _graded_monomials(size: int, variables: int) -> Integers:
    if not isinstance(variables, Integral) or not 1 <= variables <= MAX_SIDE:
        raise InputError(f"variables must be an integer from 1 to {MAX_SIDE}, not {variables!r}")
    degree = next(d for d in itertools.count() if math.comb(variables + d, d) >= size)
    if (count := math.comb(variables + degree, degree)) != size:
        raise InputError(
            f"matrix has {size} rows, but {variables} variables have {count} monomials up to "
            f"degree {degree}; for another set of monomials, give exponents"
        )
    return np.array(
        [
            np.bincount(np.array(word, dtype=np.int64), minlength=variables)
            for length in range(degree + 1)
            for word in itertools.combinations_with_replacement(range(variables), length)
        ]
    )


def _candidates(moments: Numbers, monomials: Integers, tolerance: float) -> Iterator[Atoms]:
    """Measures that may have these moments, for the caller to check. Rows go by degree."""
    # Atoms near 0 show only in their own unit; but that unit is noise if a coordinate is 0.
    for units in (_units(moments, monomials), np.ones(monomials.shape[1])):
        scales = np.prod(units**monomials, axis=1)
        rescaled = moments / scales[:, None] / scales
        spectrum = np.linalg.eigvalsh(balance(rescaled, monomials)[0])
        fewest, most = (rank_by_threshold(spectrum, tolerance=t) for t in (tolerance, ROUNDING))
        ranks = {most, *range(fewest, min(most, fewest + SPARE_RANKS))}
        for rank in sorted(ranks.union(ranks_at_clear_gaps(spectrum, floor=ROUNDING))):
            with suppress(NoAtoms):
                atoms = flat_atoms(rescaled, monomials, rank)
                yield Atoms(atoms.points * units, atoms.weights)
    if np.array_equal(monomials, np.arange(len(monomials))[:, None]) and len(monomials) > 1:
        with suppress(linalg.LinAlgError):
            yield from _quadratures(moments)
    if monomials.sum(axis=1).max() <= 1:
        yield _simplex(moments, monomials, tolerance)


def _units(moments: Numbers, monomials: Integers) -> Floats:
    """The size of each coordinate, if it is below 1, from the moment of its highest power."""
    powers = monomials * (monomials == monomials.sum(axis=1, keepdims=True))
    ratios = moments.diagonal().real[powers.argmax(axis=0)] / moments[0, 0].real
    ratios = np.where(ratios > np.sqrt(np.finfo(float).tiny), np.minimum(ratios, 1.0), 1.0)
    units: Floats = ratios ** (0.5 / np.maximum(powers.max(axis=0), 1))
    return units


def _quadratures(moments: Numbers) -> Iterator[Atoms]:
    """Gauss's and Szegő's rules for a positive definite matrix in one variable.

    The moments fix all of the shift but its last column. That is chosen to make it Hermitian,
    which is possible for a Hankel matrix, or unitary, which is possible for a Toeplitz matrix.
    """
    factor = linalg.cholesky(moments)
    known = linalg.solve_triangular(factor[:-1, :-1], factor[:, 1:].T, trans="T").T
    hermitian = np.column_stack([known, np.append(known[-1].conj(), known[-2, -1])])
    nodes, vectors = np.linalg.eigh(hermitian)
    yield Atoms(nodes[:, None], np.abs(factor[0, 0] * vectors[0]) ** 2)
    unitary = np.column_stack([known, linalg.qr(known)[0][:, -1]])
    triangle, vectors = linalg.schur(unitary, output="complex")
    yield Atoms(triangle.diagonal()[:, None], np.abs(factor[0, 0] * vectors[0]) ** 2)


def _simplex(moments: Numbers, monomials: Integers, tolerance: float) -> Atoms:
    """Equal masses at the corners of a simplex with the given mean and covariance."""
    scaled, scales = balance(moments, monomials)
    values, vectors = np.linalg.eigh(scaled[1:, 1:] - np.outer(scaled[1:, 0], scaled[0, 1:]))
    kept = values > tolerance / 2
    count = int(kept.sum()) + 1
    corners = np.sqrt(count) * linalg.helmert(count).T
    points = scaled[0, 1:] + corners @ (vectors[:, kept] * np.sqrt(values[kept])).conj().T
    points = points * (scales[1:] / scales[0]) @ monomials[1:]
    return Atoms(points, np.full(count, moments[0, 0].real / count))


def _missing_shift(scaled: Numbers, scales: Floats, monomials: Integers, tolerance: float) -> str:
    """If |p|^2 has integral 0, then p vanishes on the support, and so must z_k p."""
    for variable, (sources, targets) in enumerate(shift_pairs(monomials), start=1):
        values, vectors = np.linalg.eigh(scaled[np.ix_(sources, sources)])
        growth = scales[targets] / scales[sources]
        # A smooth spectrum may sink below the tolerance, but not all at once.
        nullity = int((values <= tolerance).sum())
        if nullity == 0 or values[nullity] < np.sqrt(tolerance):
            continue
        shifted = vectors[:, :nullity] * (growth / growth.max())[:, None]
        shifted = np.linalg.qr(shifted)[0]
        image = np.linalg.norm(shifted.conj().T @ scaled[np.ix_(targets, targets)] @ shifted, 2)
        if image > np.sqrt(tolerance):
            return (
                f"there are no shift operators: a polynomial p has integral of |p|^2 equal to 0, "
                f"so it vanishes at every atom, but that of |z{variable} p|^2 is positive"
            )
    return ""


def _not_hyponormal(moments: Numbers, scales: Floats, monomials: Integers, tolerance: float) -> str:
    """The Gram matrix of the z^a and the conj(z_k) z^a is made of known moments, and must be >= 0.

    On a flat matrix, this says that the shifts are jointly hyponormal.
    """
    everything = np.arange(len(monomials))
    pairs = [(everything, everything), *shift_pairs(monomials)]
    steps = np.full((len(pairs), len(monomials)), -1)
    for step, (sources, targets) in zip(steps, pairs, strict=True):
        step[sources] = targets
    steps = steps[:, (steps >= 0).all(axis=0)][:, : MAX_SIDE // len(steps)]
    if steps.size == 0:
        return ""
    gram = np.block([[moments[np.ix_(right, left)] for right in steps] for left in steps])
    sizes = scales[steps.ravel()]
    # Each entry may be off by the tolerance times the scales of the moment that it is.
    slack = np.block([[np.outer(scales[right], scales[left]) for right in steps] for left in steps])
    lowest = np.linalg.eigvalsh(gram / np.outer(sizes, sizes))[0]
    if lowest >= -tolerance * np.linalg.norm(slack / np.outer(sizes, sizes)):
        return ""
    return (
        f"the shift operators are not hyponormal: the Gram matrix of the z^a and the "
        f"conj(z_k) z^a has a negative eigenvalue ({lowest:.2g}, scaled)"
    )
