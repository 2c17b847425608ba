"""How far a claim holds.

A dual answer proves ``objective >= bound - residual @ abs(v)``, which says little where v is large.
The claim holds everywhere if the constraints bound v and the residual is small beside those
bounds, or if the Gram matrices have room to absorb it (Jansson, Chaykin and Keil, 2007). Otherwise
it holds up to a radius.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gramian.arrays import Floats, Numbers
from gramian.sdp.presolve.primal_face import zero_lines
from gramian.sdp.program import Program, Solution, sum_by
from gramian.sdp.verify.optimum import ACCURACY, bound_scale, dual_envelope, dual_magnitudes
from gramian.sdp.verify.spectra import negative_part

_ROUNDING = 2 * float(np.finfo(float).eps)
_RAY_ALLOWANCE = 0.9  # of the gap of 1 that a ray leaves
_LEAST_OCTAVE, _OCTAVES, _HALVINGS = -256.0, 512.0, 13  # finds a radius to within 5%


def allowance(program: Program, solution: Solution) -> float:
    """By how much a point may pass the bound, or a ray's gap shrink, while the claim holds."""
    if solution.status == "infeasible":
        return _RAY_ALLOWANCE
    return ACCURACY * bound_scale(program, solution.bound)


def rechecked(program: Program, solution: Solution) -> Solution:
    """The solution with the residual of its vectors, where it came without."""
    if solution.status not in ("optimal", "inaccurate", "infeasible"):
        return solution
    grams, ray = solution.grams, solution.status == "infeasible"
    (left, right), zero = program.lines, zero_lines(program)
    free = grams * ~(zero[left] | zero[right])
    grams = grams + negative_part(program, free, np.abs(free[program.diagonal]))
    missed = program.objective * (not ray) - program.adjoint(grams, solution.multipliers)
    residual = np.abs(missed) + _ROUNDING * dual_magnitudes(program, grams, solution.multipliers)
    residual[0] = (1.0 if ray else solution.bound) - missed[0]
    return replace(solution, residual=residual)


def worst_loss(solution: Solution, sizes: Floats) -> float:
    """The most by which a feasible point with ``abs(v) <= sizes`` can pass the bound."""
    if solution.residual is None:
        return np.inf
    missed = solution.residual != 0
    with np.errstate(over="ignore"):
        return float(solution.residual[missed] @ sizes[missed])


def radius_of(program: Program, solution: Solution, sizes: Callable[[float], Floats]) -> float:
    """The largest radius within which the claim holds, where ``abs(v) <= sizes(radius)``."""
    allowed = allowance(program, solution)
    return largest_radius(lambda radius: worst_loss(solution, sizes(radius)) <= allowed)


def largest_radius(holds: Callable[[float], bool]) -> float:
    """By bisection, for a test that passes up to some radius."""
    if holds(np.inf):
        return np.inf
    low, step = _LEAST_OCTAVE, _OCTAVES
    for _ in range(_HALVINGS):
        step /= 2
        low += step if holds(2 ** (low + step)) else 0
    return float(2**low) if low > _LEAST_OCTAVE else 0.0


def absorbed(program: Program, solution: Solution) -> Solution:
    """The solution with less residual, if its Gram matrices stay semidefinite on taking it in.

    A variable that is alone in some entries has its residual spread over those. The lines with a
    constant diagonal may be raised at the cost of half the allowance.
    """
    if solution.residual is None or not solution.residual[1:].any():
        return solution
    grams, multipliers = solution.grams, solution.multipliers
    ray, (rows, columns, values) = solution.status == "infeasible", program.terms
    costs = program.objective * (not ray)
    lone = _lone_terms(program)
    row, column, value = rows[lone], columns[lone], values[lone]
    room = dual_envelope(program, grams, multipliers)[row]
    capacity = sum_by(column, room * np.abs(value), len(costs))
    taken = capacity > 0
    share = room * np.exp(1j * np.angle(value)) / np.where(taken, capacity, 1)[column]
    change = share * (costs - program.adjoint(grams, multipliers))[column] / program.weights[row]
    moved = grams + sum_by(row, change.real, len(grams))
    if np.iscomplexobj(values):
        moved = moved + 1j * sum_by(row, change.imag, len(grams))

    constant = np.flatnonzero(columns == 0)
    constant = constant[np.diff(program.stacked.indptr)[rows[constant]] == 1]
    constant = constant[np.isin(rows[constant], program.diagonal) & (values[constant].real > 0)]
    payment = allowance(program, solution) / 2 / max(len(constant), 1)
    moved[rows[constant]] += payment / values[constant].real

    # Rounding hides a part of each residual, in proportion to the entries as they were.
    hidden = _ROUNDING * (np.abs(costs) + dual_magnitudes(program, grams, multipliers))
    margin = program.sizes.max(initial=0) * (hidden[taken] / capacity[taken]).max(initial=0)
    spare = margin * np.maximum(np.abs(grams), np.abs(moved))[program.diagonal]
    if not _semidefinite(program, moved, spare):
        return solution
    missed = costs - program.adjoint(moved, multipliers)
    residual = np.where(taken, 0.0, np.abs(missed) + hidden)
    residual[0] = (1.0 if ray else solution.bound) - missed[0] + hidden[0]
    return replace(solution, residual=residual)


def _lone_terms(program: Program) -> Numbers:
    """The terms that are the only variable in the real or the imaginary part of their entry."""
    rows, columns, values = program.terms
    variable = (columns > 0) & (rows < len(program.weights))
    lone = variable.copy()
    for part in (values.real, values.imag) if np.iscomplexobj(values) else (values,):
        present = variable & (part != 0)
        lone &= ~present | (np.bincount(rows, present)[rows] == 1)
    return np.flatnonzero(lone)


def _semidefinite(program: Program, grams: Numbers, spare: Floats) -> bool:
    """Whether the lines that matter are, with ``spare`` taken off their diagonal."""
    (left, right), diagonal = program.lines, program.diagonal
    grams = grams.copy()
    grams[diagonal] -= spare
    sizes = grams[diagonal].real
    idle = sizes == 0
    if (sizes <= 0).any():
        idle &= (
            sum_by(left, np.abs(grams), len(idle)) + sum_by(right, np.abs(grams), len(idle)) == 0
        )
        idle |= zero_lines(program) if (sizes[~idle] <= 0).any() else False
        if (sizes[~idle] <= 0).any():
            return False
        grams[idle[left] | idle[right]] = 0
        grams[diagonal[idle]] = 1
    return not negative_part(program, grams, grams[diagonal].real).any()
