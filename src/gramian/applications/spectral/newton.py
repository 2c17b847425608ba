"""Products of matrix polynomials, and Newton's method on A = B B*.

A polynomial is an array of its coefficients by rising power. On the circle, A runs from z^-m to
z^m and B* = sum B_k* z^-k. On the line, A runs from 1 to t^2m and B* = sum B_k* t^k.
"""

from typing import Literal, TypeAlias

import numpy as np
from scipy import linalg

from gramian.arrays import Numbers

Domain: TypeAlias = Literal["line", "circle"]

# A zero on the boundary makes the convergence linear, at worst a few steps to a digit.
MAX_STEPS = 100
# The error need not fall at every step; stop after so many that bring no record.
PATIENCE = 4
# The relative error of a product that is right to rounding.
ROUNDING = 4e-16
MARGINS = np.append(10.0 ** -np.arange(5, 16), 0.0)


def multiply(left: Numbers, right: Numbers) -> Numbers:
    """The product of two matrix polynomials."""
    shape = (len(left) + len(right) - 1, left.shape[1], right.shape[2])
    product = np.zeros(shape, np.result_type(left, right))
    for power, coefficient in enumerate(left):
        product[power : power + len(right)] += coefficient @ right
    return product


def adjoint(polynomial: Numbers, domain: Domain) -> Numbers:
    """The polynomial whose values on the domain are the conjugate transposes."""
    return polynomial[:: -1 if domain == "circle" else 1].conj().swapaxes(1, 2)


def product_error(target: Numbers, factor: Numbers, domain: Domain) -> float:
    """The largest error in a coefficient of B B*, relative to the largest coefficient of A."""
    miss = target - multiply(factor, adjoint(factor, domain))
    return float(np.abs(miss).max() / (np.abs(target).max() or 1.0))


def polish(target: Numbers, factor: Numbers, domain: Domain, *, cutoff: float = 1e-14) -> Numbers:
    """The best iterate of B += D, where D is the least solution of D B* + B D* = A - B B*.

    From an outer factor on the circle this is Wilson's iteration, which stays outer. Directions
    whose singular values are below ``cutoff`` times the largest are left as they are.
    """
    best, least = factor, product_error(target, factor, domain)
    record, idle = np.inf, 0  # the first step may overshoot, so the start sets no record
    for _ in range(MAX_STEPS):
        if least <= ROUNDING or idle >= PATIENCE:
            break
        factor = factor + _newton_step(target, factor, domain, cutoff)
        error = product_error(target, factor, domain)
        record, idle = (error, 0) if error < 0.9 * record else (record, idle + 1)
        if error < least:
            best, least = factor, error
    return best


def follow_margin(target: Numbers, factor: Numbers, domain: Domain) -> Numbers:
    """The best of the square factors of A + margin I, each polished from the one before.

    Where A is as small as rounding over a whole arc, Newton's method on A itself wanders off.
    On the line, I stands for (1 + t^2 + ... + t^2m) I.
    """
    identity = np.zeros(target.shape)
    places = len(target) // 2 if domain == "circle" else slice(None, None, 2)
    identity[places] = np.abs(target).max() * np.eye(target.shape[1])
    path = [factor]
    for margin in MARGINS:
        path.append(polish(target + margin * identity, path[-1], domain))
    return min(path, key=lambda found: product_error(target, found, domain))


def _newton_step(target: Numbers, factor: Numbers, domain: Domain, cutoff: float) -> Numbers:
    count, side, rank = factor.shape
    star = adjoint(factor, domain)
    # half[k, a, b, j, c, r] is the derivative of (D B*)_k[a, b] by D_j[c, r].
    half: Numbers = np.zeros((len(target), side, side, count, side, rank), factor.dtype)
    for power, row in np.ndindex(count, side):
        half[power : power + count, row, :, power, row, :] = star.swapaxes(1, 2)
    half = half.reshape(len(target), side, side, -1)
    mirror = adjoint(half, domain)
    # Both sides are Hermitian, so half of the equations repeat the others.
    upper = (slice(None), *np.triu_indices(side))
    miss = (target - multiply(factor, star))[upper].ravel()
    jacobian = (half + mirror)[upper].reshape(len(miss), -1)
    if np.iscomplexobj(factor):
        jacobian = np.hstack([jacobian, 1j * (half - mirror)[upper].reshape(len(miss), -1)])
        jacobian, miss = np.vstack([jacobian.real, jacobian.imag]), np.append(miss.real, miss.imag)
    step: Numbers = linalg.lstsq(jacobian, miss, cond=cutoff, lapack_driver="gelsy")[0]
    if np.iscomplexobj(factor):
        step = step[: factor.size] + 1j * step[factor.size :]
    return step.reshape(factor.shape)
