"""Quadratic forms on the orthant: checking their matrices, and local search on the unit sphere."""

import numpy as np
from numpy.typing import ArrayLike

from gramian.arrays import Floats, finite_array
from gramian.errors import InputError, TooLargeError

MAX_SIDE = 2000
# A matrix this near to its transpose, relative to its largest entry, differs from it by rounding.
_SYMMETRY_TOLERANCE = 1e-10
_STARTS = 64  # of each kind
_STEPS = 100
_FINISHED = 4  # the best points of the power method, which the active-set method finishes
_PIVOTS = 30


def symmetric_matrix(values: ArrayLike, name: str) -> Floats:
    """A symmetric copy of ``values``, or an error that names the offending entry."""
    matrix = finite_array(values, name, ndim=2, real=True)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, but its shape is {matrix.shape}")
    require_side(len(matrix))
    skew = matrix.T / 2 - matrix / 2
    if abs(skew).max() > _SYMMETRY_TOLERANCE * abs(matrix).max():
        i, j = np.unravel_index(abs(skew).argmax(), skew.shape)
        raise InputError(
            f"{name} must be symmetric, but {name}[{i}, {j}] is {matrix[i, j]} "
            f"and {name}[{j}, {i}] is {matrix[j, i]}"
        )
    return np.triu(matrix + skew) + np.triu(matrix + skew, 1).T


def require_side(side: int) -> None:
    if side > MAX_SIDE:
        raise TooLargeError(f"there are {side:,} variables, and the limit is {MAX_SIDE:,}")


def ascend(form: Floats, hint: Floats | None = None) -> Floats:
    """A nonnegative unit vector x with a large x' form x. ``hint`` estimates x x'."""
    values, vectors = np.linalg.eigh(form)
    guide, leading = (form, vectors) if hint is None else (hint, np.linalg.eigh(hint)[1])
    chosen = np.argsort(-guide.diagonal())[:_STARTS]
    leading = leading[:, -_STARTS // 2 :]
    noise = np.random.default_rng(0).normal(size=(len(form), _STARTS))
    points = np.hstack([np.eye(len(form))[:, chosen], guide[:, chosen], leading, -leading, noise])
    points = _on_sphere(points[:, points.max(axis=0) > 0])
    # The shift makes the form convex, so that no step of the projected power method descends.
    shifted = form + (max(-values[0], 0) + 1e-3 * (abs(values).max() or 1)) * np.eye(len(form))
    for _ in range(_STEPS):
        points = _on_sphere(shifted @ points)
    heights = np.einsum("ij,ij->j", points, form @ points)
    distinct = np.unique(heights.round(9), return_index=True)[1]
    return max(
        (_finish(form, points[:, j]) for j in distinct[-_FINISHED:]), key=lambda x: x @ form @ x
    )


def _on_sphere(points: Floats) -> Floats:
    points = np.maximum(points, 0)
    points /= points.max(axis=0)
    return np.asarray(points / np.linalg.norm(points, axis=0))


def _finish(form: Floats, point: Floats) -> Floats:
    """A local maximum is the leading eigenvector on its support; find that support."""
    support = point > 0
    for _ in range(_PIVOTS):
        trial = np.zeros(len(form))
        trial[support] = np.linalg.eigh(form[np.ix_(support, support)])[1][:, -1]
        trial *= np.copysign(1, trial @ point)
        if trial.min() < 0 < trial.max():
            support = trial > 0
            continue
        if trial.min() < 0 or trial @ form @ trial < point @ form @ point:
            break
        point, wider = trial + 0.0, support | (form @ trial > 0)
        if (wider == support).all():
            break
        support = wider
    return point
