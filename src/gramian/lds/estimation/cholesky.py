"""The Cholesky factor of a matrix that rounding may have left indefinite."""

import numpy as np
from scipy.linalg import lapack

from gramian.arrays import Floats

RIDGE = 1e-12  # for the covariance of standardized signals: the square of the noise floor
_JITTERS = (1e-13, 1e-10, 1e-7, 1e-4)  # tried in turn on the diagonal, relative to it


def factor(matrix: Floats, ridge: float = 0.0) -> Floats:
    """The lower factor of ``matrix`` + ``ridge`` I, or NaN if it has none."""
    for jitter in _JITTERS if len(matrix) else ():
        padded = matrix.copy()
        padded.flat[:: len(padded) + 1] += ridge + jitter * padded.diagonal()
        lower, failed = lapack.dpotrf(padded.T, lower=True, overwrite_a=True)
        if not failed:
            return np.asarray(lower)
    return np.full_like(matrix, np.nan)
