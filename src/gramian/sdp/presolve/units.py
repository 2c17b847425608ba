"""Guesses at the size of each variable, from the data or from an approximate solution.

A moment of degree 8 of a quantity near 1000 is near 1e24. Tolerances mean little until each
variable is measured in a unit of its own. Units are laid out like ``v``; the first is one.
"""

import numpy as np

from gramian.arrays import Floats, Integers, Numbers
from gramian.runtime.compilation import kernel
from gramian.sdp.program import Program, max_by, sum_by

# An entry with one term ties units together exactly, as x^2 to x. A sum only suggests that its
# terms are alike in size, and the objective suggests it less than a constraint does.
_SUM_WEIGHT = 0.05
_OBJECTIVE_WEIGHT = 0.005
_ANCHOR = 1e-8  # the pull towards one, which fixes the units that the data leave open
_STEPS = 200
_CONVERGED = 1e-10  # the fall in the squared residual; units matter only to a factor of two
LARGEST_UNIT = 1e60  # products of several must not overflow
_DWARFED, _FEW = 1e3, 0.05  # random coefficients stay well under this share
_SHRINKAGE = 1e-4  # a variable that vanishes at the optimum keeps this much of its unit


def looks_balanced(program: Program) -> bool:
    """Whether few sums mix terms of very different sizes: a quick look, for large programs."""
    rows, _, values = program.terms
    sizes, costs = np.abs(values), np.abs(program.objective[1:])
    largest = max_by(rows, sizes, program.stacked.shape[0])[rows]
    dwarfed = np.count_nonzero(sizes * _DWARFED < largest)
    dwarfed += np.count_nonzero((costs > 0) & (costs * _DWARFED < costs.max(initial=0.0)))
    return bool(dwarfed <= _FEW * (np.count_nonzero(sizes < largest) + np.count_nonzero(costs)))


def natural_units(program: Program) -> Floats:
    """The units that, with a scale for each line and equation, bring the coefficients nearest one.

    This is Curtis and Reid's least-squares fit of logarithms.
    """
    rows, columns, values = program.terms
    height, width = program.stacked.shape
    costs = 1 + np.flatnonzero(program.objective[1:])
    rows, columns = np.append(rows, np.full(len(costs), height)), np.append(columns, costs)
    exponents = np.log2(np.abs(np.append(values, program.objective[costs])))
    lengths = np.bincount(rows, minlength=height + 1)
    weights = np.where(lengths > 1, _SUM_WEIGHT / np.maximum(lengths, 1), 1.0)
    weights[height] = _OBJECTIVE_WEIGHT / max(len(costs), 1) ** 0.5
    # An equation, or the objective, is scaled like the diagonal entry of a line of its own.
    own = np.arange(height + 1 - program.entries.shape[0]) + program.offsets[-1]
    left, right = (width + np.append(line, own)[rows] for line in program.lines)
    fit = _fit_directly if program.small else _fit
    fitted = fit(columns, left, right, exponents, weights[rows], width + own[-1] + 1)
    return np.exp2(np.clip(fitted[:width], -np.log2(LARGEST_UNIT), np.log2(LARGEST_UNIT)))


def degrees(program: Program, top: Numbers) -> Floats:
    """The degree of each variable as a moment, from 0 for the constant to 1 for the ``top``.

    In a moment matrix, the degree of an entry is the mean of those of its two diagonal entries.
    """
    rows, columns, _ = program.terms
    width, pinned = len(top), np.flatnonzero(top)
    lone = (np.diff(program.stacked.indptr)[rows] == 1) & (rows < len(program.weights))
    left, right = (np.append(width + line[rows[lone]], 0 * pinned) for line in program.lines)
    columns = np.append(columns[lone], pinned)
    targets = np.where(left == 0, -1.0, 0.0)
    fit = _fit_directly if program.small else _fit
    fitted = fit(columns, left, right, targets, np.ones(len(left)), width + program.offsets[-1])
    return np.clip(fitted[:width], 0, 1)


def units_at(program: Program, y: Floats, previous: Floats) -> Floats:
    """The largest size that each variable could have, given the diagonal entries at ``y``."""
    rows, columns, values = program.terms
    height, width = program.stacked.shape
    sizes = np.maximum(np.abs(np.append(1, y)), _SHRINKAGE * np.minimum(previous, 1))
    room = sum_by(rows, np.abs(values) * sizes[columns], height)
    roots, (left, right) = np.sqrt(room[program.diagonal]), program.lines
    room[: len(left)] = roots[left] * roots[right]
    tightest = max_by(columns, np.abs(values) / room[rows], width)
    units: Floats = np.clip(1 / np.where(tightest > 0, tightest, np.inf), sizes, LARGEST_UNIT)
    units[0] = 1
    return units


def distance(units: Floats, others: Floats) -> float:
    """The largest factor between two sets of units."""
    return float(np.exp(np.abs(np.log(units / others)).max()))


def _fit_directly(
    columns: Integers, left: Integers, right: Integers, logs: Floats, weights: Floats, count: int
) -> Floats:
    """The same fit as `_fit`, through its normal equations."""
    places, thrice = np.stack([columns, left, right]), np.tile(weights, 3)
    pairs = (places[:, None] * count + places).ravel()
    normal = sum_by(pairs, np.tile(thrice, 3), count**2).reshape(count, count)
    normal.flat[:: count + 1] += _ANCHOR
    pull = sum_by(places.ravel(), thrice * np.tile(logs, 3), count)
    return np.append(0.0, -np.linalg.solve(normal[1:, 1:], pull[1:]))


@kernel
def _fit(
    columns: Integers, left: Integers, right: Integers, logs: Floats, weights: Floats, count: int
) -> Floats:
    """Conjugate gradients on sum w (log + x[column] + x[left] + x[right])^2, with x[0] = 0."""
    x, residual, direction = np.zeros(count), np.zeros(count), np.zeros(count)
    diagonal, image = np.zeros(count), np.zeros(count)
    for term in range(len(logs)):
        for index in (columns[term], left[term], right[term]):
            residual[index] -= weights[term] * logs[term]
            diagonal[index] += weights[term]
    first = previous = 0.0
    for step in range(_STEPS):
        residual[0] = norm = 0.0
        for i in range(count):
            norm += residual[i] ** 2 / (diagonal[i] + _ANCHOR)
        first = max(first, norm)
        if norm <= _CONVERGED * first:
            break
        memory = norm / previous if step > 0 else 0.0
        for i in range(count):
            direction[i] = residual[i] / (diagonal[i] + _ANCHOR) + memory * direction[i]
            image[i] = _ANCHOR * direction[i]
        for term in range(len(logs)):
            a, b, c = columns[term], left[term], right[term]
            pull = weights[term] * (direction[a] + direction[b] + direction[c])
            image[a] += pull
            image[b] += pull
            image[c] += pull
        curvature = 0.0
        for i in range(count):
            curvature += direction[i] * image[i]
        for i in range(count):
            x[i] += norm / curvature * direction[i]
            residual[i] -= norm / curvature * image[i]
        previous = norm
    return x
