"""The exact maximum of a quadratic form on the nonnegative part of the unit sphere."""

from itertools import combinations

import numpy as np


def largest_value(form):
    """A maximizer is a leading eigenvector of the submatrix on its support."""
    best = -np.inf
    for count in range(1, len(form) + 1):
        for support in combinations(range(len(form)), count):
            values, vectors = np.linalg.eigh(form[np.ix_(support, support)])
            if abs(np.sign(vectors[:, -1]).sum()) == count:
                best = max(best, values[-1])
    return best
