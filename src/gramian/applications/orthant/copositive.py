"""Copositivity by Parrilo's cones."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gramian.algebra.polynomial import Polynomial, constant
from gramian.algebra.variables import variables
from gramian.applications.orthant.quadratic import ascend, symmetric_matrix
from gramian.applications.squares.decision import SumOfSquares, sum_of_squares
from gramian.arrays import Floats
from gramian.errors import TooLargeError
from gramian.lds.checks import whole_number
from gramian.relaxation.limits import MAX_BASIS

_MARGIN = 1e-12  # beside the size of its terms, a value of x' A x this far below zero is negative
_MODEST_MONOMIALS = 3000  # a cone with no more takes seconds
_HIGHEST_DEFAULT_R = 3
_SMALLEST_UNIT = 1e-100  # beside the largest, so that squares stay within floating point


@dataclass(frozen=True, eq=False, kw_only=True)
class Copositivity:
    """A verdict with its evidence.

    Attributes
    ----------
    copositive
        True, False, or None with a ``reason``.
    r, certificate
        The last cone tried, and the `sum_of_squares` answer for it, in variables x1, x2, ...
        A refuted certificate shows only that the matrix is outside that cone.
    vector, value
        If the matrix is not copositive: a unit vector x >= 0, and x' A x < 0.
    """

    copositive: bool | None
    r: int | None = None
    certificate: SumOfSquares | None = None
    vector: Floats | None = None
    value: float | None = None
    reason: str = ""


def copositivity(A: ArrayLike, *, r: int | None = None) -> Copositivity:
    """Decide whether ``x' A x >= 0`` for all ``x >= 0``, up to rounding.

    A is in Parrilo's cone K_r, and so copositive, if (sum x_i^2)^r sum A_ij x_i^2 x_j^2 is a sum
    of squares. A violating vector is sought first, by local search.

    Parameters
    ----------
    r
        The highest cone to try; each holds those before it. By default r rises while the cost is
        modest, and x_i^2 has the weight sqrt(A_ii) in the denominator, which removes the units.

    Examples
    --------
    >>> from scipy.linalg import circulant
    >>> horn = circulant([1, -1, 1, 1, -1])
    >>> copositivity(horn, r=0).certificate.status, copositivity(horn, r=1).copositive
    ('refuted', True)
    >>> copositivity([[1, -2], [-2, 1]]).vector.round(4)
    array([0.7071, 0.7071])
    """
    matrix = symmetric_matrix(A, "A")
    side = len(matrix)
    if r is None:
        levels = range(_HIGHEST_DEFAULT_R + 1)
        levels = range(max(1, sum(_monomials(side, j) <= _MODEST_MONOMIALS for j in levels)))
    else:
        levels = range(whole_number(r, "r", least=0) + 1)
    units = np.sqrt(abs(matrix.diagonal()))
    units = np.where(units > 0, units, units.max() or 1)
    if (found := _violation(matrix, units)) is not None:
        return found
    if levels[-1] > MAX_BASIS or _monomials(side, levels[-1]) > MAX_BASIS:
        raise TooLargeError(
            f"no violating vector was found, and K_{levels[-1]} for a matrix of side {side} "
            f"needs more than the limit of {MAX_BASIS:,} monomials"
        )

    squares = [x * x for x in variables("x", side)]
    form = _combination([x * y for x in squares for y in squares], matrix.ravel())
    denominator = _combination(squares, units / units.max() if r is None else np.ones(side))
    for level in levels:
        answer = sum_of_squares(form, denominator=denominator**level, low_rank=False)
        if answer:
            return Copositivity(copositive=True, r=level, certificate=answer)
        if answer.functional is not None:
            weighted = [denominator**level * x for x in squares]
            moments = np.array([[answer.functional(p * x) for x in squares] for p in weighted])
            if (found := _violation(matrix, units, moments)) is not None:
                return found
    outcome = answer.reason or f"the matrix is outside K_{level}"
    reason = f"{outcome}, but no violating vector was found; a larger r may decide"
    return Copositivity(copositive=None, r=level, certificate=answer, reason=reason)


def _monomials(side: int, r: int) -> int:
    return math.comb(side + r + 2, side)


def _combination(polynomials: list[Polynomial], weights: Floats) -> Polynomial:
    return sum((w * p for w, p in zip(weights.tolist(), polynomials, strict=True)), constant(0))


def _violation(matrix: Floats, units: Floats, moments: Floats | None = None) -> Copositivity | None:
    """Search in the units that make the diagonal 1. ``moments`` estimates x x'."""
    units = np.maximum(units / units.max(), _SMALLEST_UNIT)
    scaled = matrix / (abs(matrix).max() or 1) / np.outer(units, units)
    hint = None if moments is None else moments * np.outer(units, units)
    vector = ascend(-scaled / (abs(scaled).max() or 1), hint) / units
    vector /= np.linalg.norm(vector)
    value = float(vector @ matrix @ vector)
    if value < -_MARGIN * (vector @ abs(matrix) @ vector):
        return Copositivity(copositive=False, vector=vector, value=value)
    return None
