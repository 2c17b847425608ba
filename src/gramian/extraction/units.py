"""The size at which each variable matters, for problems whose data make that far less than 1."""

import math

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from gramian.algebra.words import Word
from gramian.arrays import Floats, Integers, Sparse
from gramian.relaxation.functional import Functional

_MAX_DIGITS = 12
_MISFIT = 0.5  # units must explain this much of the spread; a stray epsilon is no change of units
_NOTICEABLE = 1.0  # orders of magnitude; tolerances of size 1 serve variables that are closer to it


def units_of(weights: Sparse, words: Integers, variable: list[int]) -> Floats:
    """For each letter, the power of ten up to 1 at which each polynomial's terms are most alike.

    The polynomials are as in `System`. The objective's constant has no bearing on the variables.
    """
    terms = weights.tocoo()
    kept = (terms.data != 0) & ((terms.row > 0) | (words[terms.col, 0] < len(variable)))
    rows, letters, logs = terms.row[kept], words[terms.col[kept]], np.log10(abs(terms.data[kept]))
    if not logs.size or np.ptp(logs) < _NOTICEABLE:
        return np.ones(len(variable))
    # Least squares in log |coefficient| + exponents . log(units) = the level of its polynomial.
    term, place = np.nonzero(letters < len(variable))
    positions = (term, np.array(variable, int)[letters[term, place]])
    exponents = scipy.sparse.csr_array((np.ones(len(term)), positions), (len(rows), len(variable)))
    counts = np.bincount(rows)[rows]

    def centred(values: Floats) -> Floats:
        return np.asarray(values - np.bincount(rows, values)[rows] / counts)

    operator = scipy.sparse.linalg.LinearOperator(
        exponents.shape, lambda x: centred(exponents @ x), lambda r: exponents.T @ centred(r)
    )
    digits, _, _, misfit, *_ = scipy.sparse.linalg.lsqr(operator, centred(logs), iter_lim=50)
    small = (digits > _NOTICEABLE) & (misfit < _MISFIT * np.linalg.norm(centred(logs)))
    return np.where(small, 1 / 10.0 ** digits.round().clip(0, _MAX_DIGITS), 1.0)[variable]


class InUnits(Functional):
    """The moments of the variables divided by their units."""

    def __init__(self, functional: Functional, units: Floats) -> None:
        self.statement, self.layout = functional.statement, functional.layout
        self._functional, self._units = functional, units.tolist()

    def of_word(self, word: Word) -> complex:
        size: float = math.prod(map(self._units.__getitem__, word))
        return self._functional.of_word(word) / size if size else math.nan
