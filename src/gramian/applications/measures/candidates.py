"""Ways to build an atomic measure from moments: flat, univariate, or of degree 1."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import linalg

from gramian.applications.exponentials.hankel import hankel_factor
from gramian.applications.exponentials.refine import refine
from gramian.arrays import Floats, Integers, Numbers
from gramian.extraction.atoms import ROUNDING, Atoms, NoAtoms, balance, flat_atoms
from gramian.extraction.rank import rank_by_threshold, ranks_at_clear_gaps

# Where the spectrum has no gap, the moments may need a few more atoms than their rank suggests.
SPARE_RANKS = 4


def candidate_measures(moments: Numbers, monomials: Integers, tolerance: float) -> Iterator[Atoms]:
    """Measures that may have these moments, for the caller to check. Rows go by degree."""
    # Atoms near 0 show only in their own unit; but that unit is noise if a coordinate is 0.
    for units in (_units(moments, monomials), np.ones(monomials.shape[1])):
        scales = np.prod(units**monomials, axis=1)
        rescaled = moments / scales[:, None] / scales
        spectrum = np.linalg.eigvalsh(balance(rescaled, monomials)[0])
        ranks = {rank_by_threshold(spectrum, tolerance=t) for t in (tolerance, ROUNDING)}
        for rank in sorted(ranks.union(ranks_at_clear_gaps(spectrum, floor=ROUNDING))):
            with suppress(NoAtoms):
                atoms = flat_atoms(rescaled, monomials, rank)
                yield Atoms(atoms.points * units, atoms.weights)
    if np.array_equal(monomials, np.arange(len(monomials))[:, None]) and len(monomials) > 1:
        for rule in (_gauss_rule, partial(_szego_rule, margin=tolerance / 2)):
            with suppress(linalg.LinAlgError):
                yield rule(moments)
        yield from _fitted_quadratures(moments, tolerance)
    if monomials.sum(axis=1).max() <= 1:
        yield _simplex(moments, monomials, tolerance)


def _units(moments: Numbers, monomials: Integers) -> Floats:
    """The size of each coordinate, if it is below 1, from the moment of its highest power."""
    powers = monomials * (monomials == monomials.sum(axis=1, keepdims=True))
    ratios = moments.diagonal().real[powers.argmax(axis=0)] / moments[0, 0].real
    ratios = np.where(ratios > np.sqrt(np.finfo(float).tiny), np.minimum(ratios, 1.0), 1.0)
    units: Floats = ratios ** (0.5 / np.maximum(powers.max(axis=0), 1))
    return units


def _gauss_rule(moments: Numbers) -> Atoms:
    """For a definite Hankel matrix, which fixes the symmetric shift but for its last entry."""
    factor = linalg.cholesky(moments.real)
    known = linalg.solve_triangular(factor[:-1, :-1], factor[:, 1:].T, trans="T").T
    nodes, vectors = np.linalg.eigh(np.column_stack([known, np.append(known[-1], known[-2, -1])]))
    return Atoms(nodes[:, None], (factor[0, 0] * vectors[0]) ** 2)


def _szego_rule(moments: Numbers, margin: float) -> Atoms:
    """For a Toeplitz matrix, which fixes the unitary shift but for the phase of its last column.

    The margin makes the matrix definite where rounding has made it singular.
    """
    lowest = np.linalg.eigvalsh(moments)[0]
    lift = max(margin * moments[0, 0].real - max(lowest, 0.0), 0.0)
    factor = linalg.cholesky(moments + lift * np.eye(len(moments)))
    # The last columns have the Gram matrix of the first, so they are those times a unitary.
    left, _, right = np.linalg.svd(factor[:, 1:] @ factor[:, :-1].conj().T)
    triangle, vectors = linalg.schur(left @ right, output="complex")
    return Atoms(triangle.diagonal()[:, None], np.abs(factor[0, 0] * vectors[0]) ** 2)


def _fitted_quadratures(moments: Numbers, tolerance: float) -> Iterator[Atoms]:
    """For a Hankel matrix that rounding has made singular, as it does Hilbert's: least squares."""
    size = len(moments)
    sequence = np.append(moments[0], moments[1:, -1]).real / moments[0, 0].real
    unit = max(sequence[-1], 1.0) ** (0.5 / (size - 1))
    sequence = sequence / unit ** np.arange(len(sequence))
    factor = hankel_factor(sequence, size)
    fewest = rank_by_threshold(factor.values, tolerance=tolerance)
    for count in range(fewest, min(fewest + SPARE_RANKS, size)):
        fit = refine(sequence, factor.nodes(count))
        if (fit.weights.real > 0).all():
            yield Atoms(fit.nodes.real * unit, fit.weights.real * moments[0, 0].real)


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
