"""The independent check of a claim of infeasibility or unboundedness.

A test of norms would accept a ray that only shows the solutions to be large, as they are for
x >= 1000 at degree 6. Here every residual must be tiny beside its own terms, which no scaling
changes. A solver's ray carries noise where the exact ray is zero and so fails that test as it
stands; it is first cleaned, by dropping its small parts and projecting the rest.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from gramian.arrays import Floats, Numbers, Sparse
from gramian.sdp.program import Program, Solution, blank_solution
from gramian.sdp.verify.optimum import dual_envelope, dual_magnitudes, primal_magnitudes, relative
from gramian.sdp.verify.spectra import negative_part

_RESIDUAL = 1e-9  # beside its own terms: the ray is exact for data that differ by this much
_MARGIN = 1e6  # the ray's gain must be this many times its relative residual, or rounding
_ROUNDING = 1e-16
_NOISE_LEVELS = (0.0, 1e-12, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2)  # beside the largest part
_VANISHED = 1e-8  # a part that the projection shrinks by this much was meant to be zero
_PROJECTION_STEPS = 300


def prove_infeasible(program: Program, claim: Solution, units: Floats) -> Solution | None:
    """Semidefinite X and l with ``<X, entries @ v> + l @ equations @ v == -1`` for all y."""
    grams, multipliers = claim.grams, claim.multipliers
    (left, right), diagonal = program.lines, program.diagonal
    split, sizes = len(left), primal_magnitudes(program, units)
    for noise in _NOISE_LEVELS:
        parts = dual_envelope(program, grams, multipliers) * sizes
        if not np.isfinite(parts).all():
            return None
        loud = parts >= noise * parts.max(initial=0.0)
        grams = grams * (loud[diagonal][left] & loud[diagonal][right])
        grams, multipliers = _project_dual(program, grams, multipliers * loud[split:])
        grams = grams + negative_part(program, grams, np.abs(grams[diagonal]))
        image = program.adjoint(grams, multipliers)
        terms = dual_magnitudes(program, grams, multipliers)
        if _convincing(relative(image[1:], terms[1:]), -image[0], terms[0]):
            ray = _proved(program, claim, "the constraints contradict each other")
            residual = np.append(0, np.abs(image[1:]) + _ROUNDING * terms[1:])
            vectors = {"grams": grams, "multipliers": multipliers, "residual": residual}
            return replace(ray, **{name: part / -image[0] for name, part in vectors.items()})
    return None


def prove_improving(program: Program, claim: Solution, units: Floats) -> Solution | None:
    """A direction that keeps every constraint and lowers the objective by one."""
    direction = np.append(0, claim.y)
    (left, right), diagonal, split = program.lines, program.diagonal, program.entries.shape[0]
    for noise in _NOISE_LEVELS:
        parts = np.abs(direction / units)
        if not np.isfinite(parts).all():
            return None
        direction = direction * (parts >= noise * parts.max())
        rows, terms = program.stacked @ direction, primal_magnitudes(program, np.abs(direction))
        flat = rows[diagonal].real <= noise * terms[diagonal]
        tight = np.flatnonzero(
            np.append(flat[left] | flat[right], np.ones(len(rows) - split, bool))
        )
        direction = _project(program.stacked[tight], direction, np.abs(direction))

        rows, terms = program.stacked @ direction, primal_magnitudes(program, np.abs(direction))
        # Lines that cancel, or have no terms, must be zero throughout; the rest, semidefinite.
        flat = rows[diagonal].real <= _RESIDUAL * terms[diagonal]
        free = ~(flat[left] | flat[right])
        deficit = negative_part(program, rows[:split] * free, terms[diagonal])
        residual = max(
            relative(deficit[diagonal], terms[diagonal]),
            relative(np.append(rows[:split] * ~free, rows[split:]), terms),
        )
        costs = program.objective * direction
        gain = -costs.sum()
        if _convincing(residual, gain, np.abs(costs).sum()):
            ray = _proved(program, claim, "the objective falls without limit")
            return replace(ray, y=direction[1:] / gain)
    return None


def _convincing(residual: float, gain: float, gain_terms: float) -> bool:
    return residual <= _RESIDUAL and gain > _MARGIN * max(residual, _ROUNDING) * gain_terms


def _proved(program: Program, claim: Solution, reason: str) -> Solution:
    ray = blank_solution(program, claim.status, reason)
    return replace(ray, solver=claim.solver, iterations=claim.iterations)


def _project_dual(program: Program, grams: Numbers, multipliers: Floats) -> tuple[Numbers, Floats]:
    """The nearest dual whose image has no variables, without the lines that this cancels."""
    (left, right), diagonal = program.lines, program.diagonal
    dual = np.append(program.weights * grams, multipliers)
    sizes = dual_envelope(program, grams, multipliers)
    matrix = program.stacked.T[1:]
    if np.iscomplexobj(matrix):
        matrix = sparse.hstack([matrix.real, matrix.imag])
        halves = _project(matrix, np.append(dual.real, dual.imag), np.tile(sizes, 2))
        dual = halves[: len(dual)] + 1j * halves[len(dual) :]
    else:
        dual = _project(matrix, dual, sizes)
    alive = dual[diagonal].real > _VANISHED * sizes[diagonal]
    return dual[: len(left)] / program.weights * (alive[left] & alive[right]), dual[
        len(left) :
    ].real


def _project(matrix: Sparse, vector: Floats, sizes: Floats) -> Floats:
    """The null vector of ``matrix`` that is nearest to ``vector``, relative to ``sizes``."""
    if np.iscomplexobj(matrix):
        matrix = sparse.vstack([matrix.real, matrix.imag])
    terms = abs(matrix) @ sizes
    if not terms.any():
        return vector
    rows = 1 / np.where(terms > 0, terms, 1)
    scaled = sparse.diags_array(rows) @ matrix @ sparse.diags_array(sizes)
    options = {"atol": 1e-12, "btol": 1e-12, "iter_lim": _PROJECTION_STEPS}
    projected = vector - sizes * lsqr(scaled, rows * (matrix @ vector), **options)[0]
    return np.where(np.abs(projected) > _VANISHED * np.abs(vector), projected, 0.0)
