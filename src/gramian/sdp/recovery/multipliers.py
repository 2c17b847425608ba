"""The smallest multipliers that go with a claim's Gram matrices.

Redundant equations leave their multipliers free to drift. That changes no bound, until the
multipliers are so large that their rounding errors alone fail the check.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import lsqr

from gramian.sdp.program import Program, Solution

_ITERATIONS = 500
_ROUNDING = 1e-15


def with_least_multipliers(program: Program, claim: Solution) -> Solution:
    """The claim with multipliers refitted by least squares. It is still to be checked."""
    left = program.objective - program.adjoint(claim.grams, np.zeros_like(claim.multipliers))
    matrix = program.equations[:, 1:].T
    least = lsqr(matrix, left[1:], atol=_ROUNDING, btol=_ROUNDING, iter_lim=_ITERATIONS)[0]
    return replace(claim, multipliers=least)
