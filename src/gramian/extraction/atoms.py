"""Atoms and weights from a real or complex moment matrix, by shift operators."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gramian.arrays import Floats, Integers, Numbers
from gramian.extraction.rank import NOISE_FLOOR, rank_by_largest_gap, ranks_at_clear_gaps
from gramian.extraction.shifts import (
    hyponormality_defect,
    joint_schur_basis,
    shift_operator,
    shift_pairs,
)

# What an eigenvalue of an exactly singular matrix comes out as, relative to the largest.
ROUNDING = 1e-14


class NoAtoms(Exception):
    """No atomic measure was found for the moments. ``reason`` says why."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class NotFlat(NoAtoms):
    """The moments do not determine the shifts, so a measure is neither found nor ruled out."""


@dataclass(frozen=True, eq=False)
class Atoms:
    """The measure with mass ``weights[j]`` at ``points[j]``.

    Attributes
    ----------
    points
        Shape (r, n), in lexicographic order. Real, unless some imaginary part matters.
    weights
        Shape (r,), positive.
    """

    points: Numbers
    weights: Floats

    def moment_matrix(self, exponents: Integers) -> Numbers:
        """The integrals of conj(z^a) z^b, for the rows a and b of ``exponents``."""
        values = np.array([np.prod(point**exponents, axis=1) for point in self.points])
        matrix: Numbers = (values.conj().T * self.weights) @ values
        return matrix


def extract_atoms(matrix: Numbers, exponents: Integers, *, rank: int | None = None) -> Atoms:
    """The atomic measure behind the largest flat truncation of an inexact moment matrix.

    The measure is checked against that truncation. Moments of higher degree may disagree with it,
    as a relaxation often leaves them free.

    Parameters
    ----------
    matrix
        Positive semidefinite up to noise, with entries L(conj(z^exponents[i]) z^exponents[j]).
    exponents
        Shape (s, n): any monomials, in any order, with 1 among them.
    rank
        The number of atoms. By default, each clear gap in the spectrum is tried.

    Raises
    ------
    NoAtoms
        If no truncation is flat, or the shifts do not exist, or they are not hyponormal.
    """
    exponents = np.asarray(exponents, dtype=np.int64)
    if not np.isfinite(matrix).all():
        raise NoAtoms("the moment matrix has entries that are not finite")
    degrees = exponents.sum(axis=1)
    if matrix.diagonal()[degrees.argmin()].real <= 0:
        raise NoAtoms("the total mass is not positive")
    refusals = []
    for block, monomials, ranks, completed in _truncations(matrix, exponents):
        for candidate in ranks if rank is None else [rank]:
            try:
                return flat_atoms(block, monomials, candidate)
            except NotFlat:
                continue
            except NoAtoms as refusal:
                if not completed:
                    refusals.append(refusal)
    raise refusals[0] if refusals else NotFlat(describe_ranks(matrix, exponents))


def flat_atoms(matrix: Numbers, exponents: Integers, rank: int) -> Atoms:
    """The measure with ``rank`` atoms that gives all of ``matrix``, up to the discarded noise."""
    scaled, scales = balance(matrix, exponents)
    values, vectors = np.linalg.eigh(scaled)
    if not 0 < rank < len(values) or values[-rank] <= 0:
        raise NotFlat(f"the moment matrix is not flat at rank {rank}")
    noise = max(np.abs(values[:-rank]).max(), ROUNDING * values[-1])
    # Halfway, in orders of magnitude, between the noise and the weakest direction that is kept.
    tolerance = np.sqrt(max(noise, NOISE_FLOOR * values[-1]) * values[-rank])
    factor = (vectors[:, -rank:] * np.sqrt(values[-rank:])).conj().T
    steps = [
        (factor[:, sources], factor[:, targets] * (scales[targets] / scales[sources]))
        for sources, targets in shift_pairs(exponents)
    ]
    # A variable whose shift is undetermined can still be read off, if the others part the atoms.
    spanning = [step for step in steps if _spans(step[0], noise)]
    if not spanning or not all(sources.size for sources, _ in steps):
        raise NotFlat(f"the moment matrix is not flat at rank {rank}")
    shifts = [shift_operator(*step) for step in spanning]
    rotation = joint_schur_basis([shift / _reach(shift) for shift in shifts]).conj().T
    points = np.column_stack([_ratios(rotation @ old, rotation @ new) for old, new in steps])
    one = exponents.sum(axis=1).argmin()
    weights = np.abs(rotation @ factor[:, one] * scales[one]) ** 2
    for candidate in (points.real, points):
        atoms = _sorted_atoms(candidate, weights)
        misfit = np.abs(atoms.moment_matrix(exponents) / np.outer(scales, scales) - scaled).max()
        if misfit <= tolerance:
            return atoms
    if len(spanning) < len(steps):
        raise NotFlat(f"the moment matrix is not flat at rank {rank}")
    raise NoAtoms(_diagnosis(steps, shifts, float(np.sqrt(noise / values[-rank]))))


def balance(matrix: Numbers, exponents: Integers) -> tuple[Numbers, Floats]:
    """The matrix with unit mass and no diagonal entry above 1, and what its rows were divided by.

    Small rows stay small: they may be nothing but noise, as when a coordinate is 0.
    """
    diagonal = matrix.diagonal().real
    scales = np.sqrt(np.maximum(diagonal, diagonal[exponents.sum(axis=1).argmin()]))
    return matrix / np.outer(scales, scales), scales


def describe_ranks(matrix: Numbers, exponents: Integers, *, floor: float = NOISE_FLOOR) -> str:
    """Say that the matrix is not flat, with the rank of each truncation."""
    scaled, degrees = balance(matrix, exponents)[0], exponents.sum(axis=1)
    blocks = (scaled[np.ix_(degrees <= top, degrees <= top)] for top in np.unique(degrees))
    ranks = [rank_by_largest_gap(np.linalg.eigvalsh(block), floor=floor) for block in blocks]
    reason = (
        f"the moment matrix is not flat: its ranks up to degree "
        f"{', '.join(map(str, np.unique(degrees)))} are {', '.join(map(str, ranks))}"
    )
    if len(set(ranks)) < len(ranks) or len(ranks) == 1:
        reason += ", but its monomials are too few, or its noise too large, to fix the shifts"
    return reason


def _truncations(
    matrix: Numbers, exponents: Integers
) -> Iterator[tuple[Numbers, Integers, list[int], bool]]:
    """Truncations by falling degree, with their monomials and likely ranks; then completed ones.

    A completed truncation [[A, B], [B*, C]] has B* A^+ B in place of C, the block of top degree.
    That finds the atoms when C alone spoils flatness. A must be singular, or nothing would tell
    atoms from the nodes of a quadrature rule.
    """
    degrees = exponents.sum(axis=1)
    scaled, scales = balance(matrix, exponents)
    tops = np.unique(degrees)[:0:-1]
    for top in tops:
        kept = np.ix_(degrees <= top, degrees <= top)
        ranks = ranks_at_clear_gaps(np.linalg.eigvalsh(scaled[kept]))
        yield matrix[kept], exponents[degrees <= top], ranks, False
    for top in tops:
        low, inside = degrees < top, degrees <= top
        values, vectors = np.linalg.eigh(scaled[np.ix_(low, low)])
        for rank in ranks_at_clear_gaps(values):
            if rank < len(values):
                whitener = (vectors[:, -rank:] / np.sqrt(values[-rank:])).conj().T
                factor = whitener @ scaled[np.ix_(low, inside)] * scales[inside]
                free = np.outer(~low[inside], ~low[inside])
                block = np.where(free, factor.conj().T @ factor, matrix[np.ix_(inside, inside)])
                yield block, exponents[inside], [rank], True


def _spans(columns: Numbers, noise: float) -> bool:
    rank, count = columns.shape
    return count >= rank and bool(np.linalg.svd(columns, compute_uv=False)[-1] ** 2 > noise)


def _reach(shift: Numbers) -> float:
    """The size of a coordinate, so that a large one does not drown the others."""
    return max(float(np.linalg.norm(shift, 2)), 1.0)


def _ratios(sources: Numbers, targets: Numbers) -> Numbers:
    """For each row, the z that best gives ``targets = z * sources``."""
    energy = np.maximum((np.abs(sources) ** 2).sum(axis=1), ROUNDING**2)
    ratios: Numbers = (sources.conj() * targets).sum(axis=1) / energy
    return ratios


def _sorted_atoms(points: Numbers, weights: Floats) -> Atoms:
    # Rounded keys keep noise in a shared coordinate from deciding the order.
    keys = np.round(points / np.maximum(np.abs(points).max(axis=0), 1.0), 4)
    order = np.lexsort(keys.T[::-1])
    return Atoms(points[order], weights[order])


def _diagnosis(steps: list[tuple[Numbers, Numbers]], shifts: list[Numbers], noise: float) -> str:
    """Why a flat matrix gave no measure; ``noise`` is the relative error expected in a shift."""
    flat = f"the moment matrix is flat at rank {len(shifts[0])}, but"
    misses = [
        np.linalg.norm(shift @ sources - targets) / (np.linalg.norm(sources) * _reach(shift))
        for shift, (sources, targets) in zip(shifts, steps, strict=True)
    ]
    if max(misses) > noise:
        return (
            f"{flat} it has no shift operators: multiplying by variable {np.argmax(misses) + 1} "
            f"breaks a linear relation among its columns (relative error {max(misses):.2g})"
        )
    defect = hyponormality_defect(shifts)
    if defect > noise:
        return f"{flat} its shift operators are not hyponormal (relative commutator {defect:.2g})"
    return f"{flat} too inexact: the atoms of its shift operators do not give back its entries"
