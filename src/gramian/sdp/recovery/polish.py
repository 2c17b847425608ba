"""Finishing a stalled solve, given an optimal y from elsewhere.

Where many y are nearly optimal, the Schur complement turns singular and an interior-point method
stalls near 1e-9 for each line, which adds up over thousands of blocks. By then the large part of
the dual is plain. Write it as X = R R*, and solve the dual's equations for R by Gauss-Newton.
The usual check then decides.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import qdldl
from scipy import sparse

from gramian.arrays import Floats, Integers, Numbers, Sparse
from gramian.sdp.presolve.units import natural_units
from gramian.sdp.program import Program, Solution
from gramian.sdp.verify.optimum import check_optimum

_STEPS = 8
_ROUNDING = 1e-14
_DAMPING = 1e-2  # Levenberg and Marquardt's, for each unit of relative error
_LEAST_DAMPING = 1e-11  # R is fixed only up to a rotation
# Eigenvalues of X below these fractions of the largest are dropped. A dual that is not unique
# often has a solution of much lower rank than the one found, which is far cheaper to finish.
_CUTS = (0.3, 1e-2, 0.0)
_MAX_ENTRIES = 2e7  # of the normal matrix
_MAX_FLOPS = 1e9  # to factor it, if it were banded


def finish(program: Program, stalled: Solution, y: Floats) -> Solution | None:
    """An optimal solution with this ``y``, if one passes the check."""
    claim = replace(stalled, y=np.where(np.isnan(stalled.y), y, stalled.y), reason="")
    with np.errstate(all="ignore"):  # a breakdown gives NaN, which the check refuses
        for dual in chain([claim], _low_rank_duals(program, claim, y)):
            verdict = check_optimum(program, replace(dual, y=y), lambda: natural_units(program))
            if verdict.solution.status == "optimal":
                return verdict.solution
    return None


def _low_rank_duals(program: Program, claim: Solution, y: Floats) -> Iterator[Solution]:
    """Duals that prove the value of ``y``; none if the program is complex or the rank is high."""
    if np.iscomplexobj(program.entries.data) or not len(program.sizes):
        return
    costs = np.append(-program.objective[1:] @ y, program.objective[1:])  # less that value
    tried = 0
    for cut in _CUTS:
        factor, ranks = _dual_factor(program, claim, cut)
        if ranks.sum() > tried and np.sum((program.sizes * ranks) ** 2.0) <= _MAX_ENTRIES:
            tried = int(ranks.sum())
            present = np.arange(factor.shape[1]) < np.repeat(ranks, program.sizes)[:, None]
            multipliers = _gauss_newton(program, costs, factor, present, claim.multipliers)
            left, right = program.lines
            grams = sum(column[left] * column[right] for column in factor.T)
            yield replace(claim, grams=np.asarray(grams), multipliers=multipliers)


def _gauss_newton(
    program: Program, costs: Floats, factor: Floats, present: Numbers, multipliers: Floats
) -> Floats:
    """Move ``factor`` in place so that the dual sums to ``costs``, and return the multipliers."""
    count = int(present.sum())
    for _ in range(_STEPS):
        slopes = sparse.vstack([_times(program, factor, present), program.equations], "csr")
        residual = costs - np.append(factor[present], multipliers) @ slopes
        # The constant's column would make the normal matrix dense, so it enters as an update.
        constant, slopes = slopes[:, [0]].toarray().ravel(), slopes[:, 1:]
        error = abs(residual).max() / abs(costs).max()
        if not error > _ROUNDING or np.sum(np.bincount(slopes.indices) ** 2.0) > _MAX_ENTRIES:
            break
        normal = slopes @ slopes.T
        if normal.nnz**2 / len(constant) > _MAX_FLOPS:
            break
        diagonal = normal.diagonal()
        damping = max(_LEAST_DAMPING, _DAMPING * error) * np.where(diagonal > 0, diagonal, 1)
        solve = qdldl.Solver(sparse.csc_matrix(normal + sparse.diags_array(damping))).solve
        change, along = solve(slopes @ residual[1:] + constant * residual[0]), solve(constant)
        change -= along * (constant @ change) / (1 + constant @ along)
        factor[present] += change[:count] / 2
        multipliers = multipliers + change[count:]
    return multipliers


def _dual_factor(program: Program, claim: Solution, cut: float) -> tuple[Floats, Integers]:
    """R, with a row for each line, on the directions in which X outweighs S; and its ranks."""
    slack = program.entries @ np.append(1, claim.y)
    balance = abs(claim.grams).max() / max(abs(slack).max(), np.finfo(float).tiny)
    floor = cut * abs(claim.grams).max()
    ranks, parts = np.zeros(len(program.sizes), np.int64), []
    for side in np.unique(program.sizes):
        blocks = np.flatnonzero(program.sizes == side)
        low, high = np.sort(np.indices((side, side)), axis=0)
        places = program.starts[blocks, None, None] + high * (high + 1) // 2 + low
        values, vectors = (part[..., ::-1] for part in np.linalg.eigh(claim.grams[places]))
        opposed = np.sum(vectors * (slack[places] @ vectors), axis=1)
        kept = np.logical_and.accumulate(values > np.maximum(balance * abs(opposed), floor), axis=1)
        ranks[blocks] = kept.sum(axis=1)
        parts.append((blocks, vectors * np.sqrt(values * kept)[:, None]))
    factor = np.zeros((program.offsets[-1], ranks.max()))
    for blocks, columns in parts:
        side, width = columns.shape[1], min(columns.shape[1], factor.shape[1])
        factor[program.offsets[blocks, None] + np.arange(side), :width] = columns[..., :width]
    return factor, ranks


def _times(program: Program, factor: Floats, present: Numbers) -> Sparse:
    """The entries of S R, as affine functions of y."""
    left, right = program.lines
    number = np.cumsum(present).reshape(present.shape) - 1
    entry, column = np.nonzero(present[left])
    i, j = left[entry], right[entry]
    share = program.weights[entry] / 2  # a diagonal entry is met from both ends
    values = np.concatenate([share * factor[j, column], share * factor[i, column]])
    rows = np.concatenate([number[i, column], number[j, column]])
    shape = (int(present.sum()), len(left))
    return sparse.csr_array((values, (rows, np.tile(entry, 2))), shape) @ program.entries
