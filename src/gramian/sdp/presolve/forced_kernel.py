"""Facial reduction by a kernel that the constraints force, but that no sign pattern shows.

If <W, S> + l @ equations @ v vanishes for all v, with W semidefinite, then every feasible S has the
range of W in its kernel. A fixed particle number does that, and so do statistics on the quantum
boundary. The dual is then seldom attained: a solver adds ever more of W to its answer, and stalls.
So W can be read from a stalled answer. It is used only if it can be written with short fractions,
and then cancels up to rounding.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.linalg
from scipy import sparse

from gramian.arrays import Floats, Integers, Sparse
from gramian.sdp.presolve.elimination import clean_product
from gramian.sdp.presolve.reduction import Reduction, select
from gramian.sdp.program import Program, Solution

_GROWN = 300.0  # times the costs: a dual this large may be running along W
_DENOMINATOR, _MISREAD = 60, 2e-3  # of a kernel's entries, and how far off the solver may be
_ROUNDING = 2e-15  # of the terms of W's identity; an error e there moves the bound by sqrt(e)
_DEFINITE = 1e-6  # the least eigenvalue of W on its range, beside the largest
_LARGEST_TABLE = 5e6  # entries of the dense system that W must solve
_LIFT = 1e7  # this much of W, beside the dual, balances its rounding against its indefiniteness


def forced_kernel(program: Program, stalled: Solution) -> Reduction | None:
    """For a real program: the kernel as equations, in place of as many lines."""
    costs = np.abs(program.objective[1:]).max(initial=0)
    largest = np.abs(stalled.grams).max(initial=0)
    if not 0 < _GROWN * costs < largest < np.inf:
        return None
    kernels = {}
    for index in range(len(program.sizes)):
        values, vectors = np.linalg.eigh(program.block(stalled.grams, index))
        if (grown := values > np.sqrt(costs * largest)).any():
            if (kernel := _with_short_fractions(vectors[:, grown])) is None:
                return None
            kernels[index] = kernel
    if not kernels or (ray := _exposing_ray(program, kernels, stalled)) is None:
        return None

    lines = np.ones(program.offsets[-1], bool)
    for index, (_, pivots) in kernels.items():
        lines[program.offsets[index] + pivots] = False
    spread = sparse.vstack([_between(program, k, None, v) for k, (v, _) in kernels.items()], "csr")
    count = program.equations.shape[0]
    rest = select(program, lines, program.entries.shape[0] + np.arange(count))
    equations = sparse.vstack(
        [rest.program.equations, clean_product(spread, program.entries)], "csr"
    )

    def invert(solution: Solution) -> Solution:
        outer = rest.invert(replace(solution, multipliers=solution.multipliers[:count]))
        grams = outer.grams + solution.multipliers[count:] @ spread / program.weights
        lift = _LIFT * np.abs(grams).max() / np.abs(ray[0]).max()
        return replace(
            outer, grams=grams + lift * ray[0], multipliers=outer.multipliers + lift * ray[1]
        )

    return Reduction(replace(rest.program, equations=equations), invert)


def _with_short_fractions(vectors: Floats) -> tuple[Floats, Integers] | None:
    """The same span in echelon form, with the lines of its pivots."""
    pivots = scipy.linalg.qr(vectors.T, mode="r", pivoting=True)[1][: vectors.shape[1]]
    echelon = vectors @ np.linalg.inv(vectors[pivots])
    short = np.zeros_like(echelon)
    for place in zip(*np.nonzero(np.abs(echelon) > _MISREAD), strict=True):
        fractions = (Fraction(echelon[place]).limit_denominator(k) for k in range(1, _DENOMINATOR))
        if (
            near := next((f for f in fractions if abs(f - echelon[place]) <= _MISREAD), None)
        ) is None:
            return None
        short[place] = near
    return short, pivots


def _exposing_ray(
    program: Program, kernels: dict[int, tuple[Floats, Integers]], stalled: Solution
) -> tuple[Floats, Floats] | None:
    """W and l, with W definite on the kernels, as near as can be to the stalled dual."""
    spread = sparse.vstack([_between(program, k, v, v) for k, (v, _) in kernels.items()], "csr")
    rows = sparse.vstack([spread @ program.entries, program.equations], "csr")
    if np.prod(rows.shape, dtype=float) > _LARGEST_TABLE:
        return None
    parts = [program.block(stalled.grams, k)[np.ix_(p, p)] for k, (_, p) in kernels.items()]
    weights = np.concatenate([*(part.ravel() for part in parts), stalled.multipliers])
    matrix = rows.T.toarray()
    for _ in range(2):
        weights = weights - scipy.linalg.lstsq(matrix, matrix @ weights, 1e-11)[0]
    *flat, multipliers = np.split(weights, np.cumsum([part.size for part in parts]))
    spectra = np.concatenate(
        [np.linalg.eigvalsh(w.reshape(p.shape)) for w, p in zip(flat, parts, strict=True)]
    )
    cancels = np.abs(matrix @ weights).max() <= _ROUNDING * (np.abs(matrix) @ np.abs(weights)).max()
    if not (cancels and spectra.min() > _DEFINITE * np.abs(stalled.grams).max()):
        return None
    return np.concatenate(flat) @ spread / program.weights, multipliers


def _between(program: Program, index: int, left: Floats | None, right: Floats) -> Sparse:
    """The entries of left' S right, for one block S, in terms of the rows of ``entries``."""
    rows = program.block(np.arange(program.entries.shape[0]), index).ravel()
    places = (np.ones(len(rows)), (np.arange(len(rows)), rows))
    full = sparse.csr_array(places, (len(rows), program.entries.shape[0]))
    first = sparse.eye_array(len(right)) if left is None else sparse.csr_array(left.T)
    return sparse.csr_array(sparse.kron(first, sparse.csr_array(right.T)) @ full)
