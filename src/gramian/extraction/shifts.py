"""Shift operators on the columns of a factored moment matrix, and their joint spectrum.

If M = X* X (or X^T X) has a column x_a for each monomial z^a, the shift of variable k is the
matrix with T_k x_a = x_(a + e_k). Reference: C. Josz, "Algorithm for Optimization and
Interpolation based on Hyponormality", section 5.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import schur

from gramian.arrays import Integers, Numbers

# One random combination may bring two eigenvalues close; the best of several does not.
COMBINATIONS = 6


def shift_pairs(exponents: Integers) -> list[tuple[Integers, Integers]]:
    """For each variable k, the positions of all a and of a + e_k that are both in ``exponents``."""
    position = {row.tobytes(): index for index, row in enumerate(exponents)}
    pairs = []
    for variable in range(exponents.shape[1]):
        targets = np.flatnonzero(exponents[:, variable])
        lowered = exponents[targets]
        lowered[:, variable] -= 1
        sources = np.array([position.get(row.tobytes(), -1) for row in lowered], dtype=np.int64)
        pairs.append((sources[sources >= 0], targets[sources >= 0]))
    return pairs


def shift_operator(sources: Numbers, targets: Numbers) -> Numbers:
    """The matrix T that best maps each column of ``sources`` to that of ``targets``."""
    return np.linalg.lstsq(sources.T, targets.T)[0].T


def hyponormality_defect(shifts: Sequence[Numbers]) -> float:
    """The largest commutator [T_i*, T_j], relative to its factors.

    In finite dimension it vanishes exactly when the shifts are jointly hyponormal.
    """
    units = [shift / (np.linalg.norm(shift, 2) or 1.0) for shift in shifts]
    return max(
        float(np.linalg.norm(left.conj().T @ right - right @ left.conj().T, 2))
        for index, left in enumerate(units)
        for right in units[index:]
    )


def joint_schur_basis(shifts: Sequence[Numbers]) -> Numbers:
    """A unitary Q that makes all Q* T_k Q triangular if the shifts commute; diagonal if normal."""
    generator = np.random.default_rng(0)
    stack = np.array(shifts)

    def separation(matrix: Numbers) -> float:
        values = np.linalg.eigvals(matrix)
        distances = np.abs(values[:, None] - values)
        return float(distances[np.triu_indices(len(values), 1)].min(initial=np.inf))

    phases = np.exp(2j * np.pi * generator.random((COMBINATIONS, len(stack))))
    combinations = np.tensordot(phases, stack, 1)
    best = max(combinations, key=separation) if len(stack) > 1 else combinations[0]
    basis: Numbers = schur(best, output="complex")[1]
    return basis
