"""Where a Hermitian matrix polynomial is singular: sign changes, and zeros on the circle."""

import numpy as np
from scipy import linalg
from scipy.cluster import hierarchy

from gramian.applications.spectral.newton import Domain, adjoint
from gramian.arrays import Floats, Numbers

# An eigenvalue above minus this, relative to the terms that make it, may be rounding.
SIGN_TOLERANCE = 1e-13
# The mean of a multiple zero's computed copies is this near the circle, though they are not.
CIRCLE_TOLERANCE = 1e-7
# A division is exact if it leaves this little, relative to the coefficients.
REMAINDER_TOLERANCE = 1e-11
# Rounding scatters a zero of multiplicity 2k by about 1e-16^(1/2k); this allows k up to about 10.
WIDEST_CLUSTER = 0.7


def evaluate(polynomial: Numbers, points: Numbers, domain: Domain) -> Numbers:
    """The values at real t, or at the angles of z."""
    powers = np.arange(len(polynomial))
    if domain == "line":
        return np.tensordot(points[:, None] ** powers, polynomial, 1)
    return np.tensordot(np.exp(1j * np.outer(points, powers - len(powers) // 2)), polynomial, 1)


def zeros(polynomial: Numbers) -> Numbers:
    """The finite zeros of the determinant, from the companion pencil."""
    side = polynomial.shape[1]
    size = side * (len(polynomial) - 1)
    if size == 0:
        return np.zeros(0, complex)
    polynomial = polynomial / np.abs(polynomial).max()
    left = np.eye(size, k=side, dtype=polynomial.dtype)
    left[-side:] = -np.hstack(list(polynomial[:-1]))
    right = np.eye(size, dtype=polynomial.dtype)
    right[-side:, -side:] = polynomial[-1]
    top, bottom = linalg.eigvals(left, right, homogeneous_eigvals=True)
    finite = np.abs(bottom) > np.finfo(float).eps * np.abs(top)
    found: Numbers = top[finite] / bottom[finite]
    return found


def violation(polynomial: Numbers, domain: Domain) -> tuple[float, Numbers] | None:
    """A point and a vector x with x* A x < 0 there, beyond rounding, if there are any.

    An eigenvalue changes sign only at a zero of the determinant, so it is enough to look between
    the zeros. A grid is added for a determinant that vanishes everywhere.
    """
    angles = np.linspace(-np.pi, np.pi, 8 * len(polynomial) + 1)
    roots = zeros(polynomial)
    if domain == "circle":
        points = _with_midpoints(np.append(np.angle(roots), angles))
        values = evaluate(polynomial, points, domain)
        sizes = np.broadcast_to(np.abs(polynomial).sum(axis=0), values.shape)
    else:
        beyond = 2 * np.abs(roots).max(initial=1.0)
        points = _with_midpoints(np.r_[roots.real, np.tan(angles[1:-1] / 2), -beyond, beyond])
        # Dividing by t^2m keeps the signs, and cannot overflow.
        powers, reach = np.arange(len(polynomial)), np.maximum(np.abs(points), 1.0)[:, None]
        monomials = (points[:, None] / reach) ** powers * reach ** (powers - powers[-1])
        values = np.tensordot(monomials, polynomial, 1)
        sizes = np.tensordot(np.abs(monomials), np.abs(polynomial), 1)
    # Each row is measured against its own terms, so a small one can be seen to be negative.
    rows = np.sqrt(sizes.max(axis=2))
    rows[rows == 0] = 1.0
    eigenvalues, vectors = np.linalg.eigh(values / rows[:, :, None] / rows[:, None, :])
    lowest = eigenvalues[:, 0]
    if lowest.min() >= -SIGN_TOLERANCE * polynomial.shape[1]:
        return None
    # Far out on the line the relative violation levels off; a near point is easier to check.
    index = np.where(lowest <= 0.5 * lowest.min(), np.abs(points), np.inf).argmin()
    index = lowest.argmin() if domain == "circle" else index
    vector = vectors[index, :, 0] / rows[index]
    vector = vector / vector[np.abs(vector).argmax()]
    return float(points[index]), vector / np.linalg.norm(vector)


def deflate(laurent: Numbers, rank: int) -> tuple[list[Numbers], Numbers]:
    """Linear E_1, ..., E_k and the C with A = E_1 ... E_k C E_k* ... E_1*, where C has no zero.

    If A(w) v = 0 for a w on the circle, A is divisible on both sides by E = I - (z / w) v v*.
    This matters as Newton's method finds a factor with a k-fold zero there to only 1/2k of the
    digits, while the mean of the zero's 2k computed copies has them all.
    """
    # If A is singular everywhere, a generic P A P* is not, and has on the circle only A's zeros.
    side = laurent.shape[1]
    generic = np.random.default_rng(0).normal(size=(side, rank, 2)) @ [1, 1j]
    probe = np.eye(side) if rank == side else np.linalg.qr(generic)[0].T
    roots = zeros(probe @ laurent @ probe.conj().T)
    roots = roots[np.abs(np.abs(roots) - 1) < WIDEST_CLUSTER]
    if len(roots) < 2:
        return [], laurent
    found = []
    clusters = [hierarchy.to_tree(hierarchy.linkage(np.column_stack([roots.real, roots.imag])))]
    while clusters:
        cluster = clusters.pop()
        centre, times = roots[cluster.pre_order()].mean(), cluster.count // 2
        if cluster.count % 2 == 0 and _is_zero(laurent, probe, centre, times):
            found += [centre / abs(centre)] * times
        elif cluster.count > 2:
            clusters += [cluster.left, cluster.right]
    divisors = []
    for point in _leja_order(found):
        divisor, laurent, _ = _divide(laurent, probe, point)
        divisors.append(divisor)
    return divisors, laurent


def _with_midpoints(points: Floats) -> Floats:
    points = np.unique(points)
    return np.append(points, (points[1:] + points[:-1]) / 2)


def _is_zero(laurent: Numbers, probe: Numbers, centre: complex, times: int) -> bool:
    if abs(abs(centre) - 1) > CIRCLE_TOLERANCE:
        return False
    for _ in range(times):
        size = np.abs(laurent).max()
        _, laurent, remainder = _divide(laurent, probe, centre / abs(centre))
        if remainder > REMAINDER_TOLERANCE * size:
            return False
    return True


def _leja_order(points: list[complex]) -> list[complex]:
    """Each point as far as can be from those before it, which keeps the quotients small."""
    rest, ordered = np.array(points), []
    distances = np.zeros(len(rest))
    while len(rest):
        index = distances.argmax()
        ordered.append(rest[index])
        rest, distances = np.delete(rest, index), np.delete(distances, index)
        distances += np.log(np.abs(rest - ordered[-1]) + CIRCLE_TOLERANCE)
    return ordered


def _divide(laurent: Numbers, probe: Numbers, point: complex) -> tuple[Numbers, Numbers, float]:
    """E, then E^-1 A E^-* in the least-squares sense, then the size of the remainder."""
    side = laurent.shape[1]
    value = evaluate(laurent, np.angle([point]), "circle")[0]
    values, vectors = np.linalg.eigh(probe @ value @ probe.conj().T)
    null = probe.conj().T @ vectors[:, np.abs(values).argmin()]
    projector = np.outer(null, null.conj())
    remainder = 0.0
    for _ in range(2):  # the left side, then by the adjoint the right side
        part = projector @ laurent
        # For one row, the first pass leaves an exact zero that is no coefficient.
        span = len(part) - int(side == 1 and not part[0].any())
        turns = (point ** np.arange(span))[:, None, None]
        terms = part[-span:] * turns
        remainder = max(remainder, float(np.abs(terms.mean(axis=0)).max()))
        quotient = np.zeros_like(part)
        quotient[-span:-1] = (np.cumsum(terms - terms.mean(axis=0), axis=0) / turns)[:-1]
        laurent = adjoint(quotient if side == 1 else laurent - part + quotient, "circle")
    laurent = (laurent + adjoint(laurent, "circle")) / 2
    if side == 1 and len(laurent) > 1:
        laurent = laurent[1:-1]
    return np.array([np.eye(side), -projector / point]), laurent, remainder
