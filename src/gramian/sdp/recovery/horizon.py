"""How far from the point found a lower one could hide.

A solver's dual residual acts as a small penalty on large moments. If a polynomial's leading
coefficient is small beside the others, that penalty can outweigh the depth of a distant minimum,
and a local minimum near the origin then passes every test of residuals. But no minimum lies much
beyond the horizon where the leading terms overtake all others, as in Cauchy's bound on roots.
"""

from dataclasses import dataclass

import numpy as np

from gramian.arrays import Floats
from gramian.sdp.presolve.units import LARGEST_UNIT, degrees, units_at
from gramian.sdp.program import Program, Solution, max_by
from gramian.sdp.verify.optimum import ACCURACY, bound_scale, dual_envelope
from gramian.sdp.verify.spectra import negative_part

_LOWER_DEGREE = 0.96  # as a share of the leading degree, allowing for the error of the fit


@dataclass(frozen=True, eq=False)
class Horizon:
    """Units in which a solver starts outside every minimum, and what counts as being out there.

    A little mass far away lifts only the high moments, past ``high``. A minimum there also lifts
    the low ones, past ``low``. Both are infinite for the variables that they do not concern.
    """

    units: Floats
    high: Floats
    low: Floats


def find_horizon(program: Program, answer: Solution, units: Floats, far: float) -> Horizon | None:
    """The horizon, if it lies ``far`` times beyond ``answer`` and a minimum could hide there."""
    priced = np.append(False, program.objective[1:] != 0)
    units = _overtaking(program, answer, units)
    if not (units[priced] > far).any():
        return None
    found = np.maximum(units_at(program, answer.y, units), np.minimum(units, 1))
    high, reach = np.where(priced, far * found, np.inf), units / found
    deficit = negative_part(program, answer.grams, np.abs(answer.grams[program.diagonal]))
    residual = program.objective - program.adjoint(answer.grams + deficit, answer.multipliers)
    hidden = np.abs(residual * units)[units > high].sum()
    if hidden <= ACCURACY * bound_scale(program, answer.bound):
        return None
    is_low = reach <= 2 * np.sqrt(reach[priced].max())
    return Horizon(units, high, np.where(is_low, high / np.sqrt(far), np.inf))


def _overtaking(program: Program, answer: Solution, units: Floats) -> Floats:
    """The size of each variable where those that no constraint bounds come to dominate the dual."""
    in_blocks = program.stacked.indptr[len(program.weights)]
    rows, columns, values = (part[:in_blocks] for part in program.terms)
    width, diagonal = len(units), np.flatnonzero(program.weights[rows] == 1)
    uses = np.bincount(columns, minlength=width)
    on_diagonals = np.bincount(columns[diagonal], minlength=width)
    signs = np.bincount(columns[diagonal], np.sign(values[diagonal].real), width)
    on_diagonals[0] = signs[0] = 0
    # The moments of top degree are those that stand only on diagonals. Always added, they can
    # grow alone. If no square is of lower degree, the problem is quadratic and hides nothing.
    top = (on_diagonals > 0) & (on_diagonals == uses)
    leading = top & (signs == uses) & (program.objective > 0)
    if not leading.any() or not on_diagonals[~top].any():
        return units
    dual = dual_envelope(program, answer.grams, answer.multipliers)
    terms = max_by(columns, np.abs(values) * dual[rows], width)
    ratios = terms * units / (np.maximum(terms, program.objective) * units)[leading].min()
    ratios[0] = 0
    degree = degrees(program, top)
    lower = degree < _LOWER_DEGREE
    growth = (ratios[lower] ** (1 / (1 - degree[lower]))).max(initial=1.0)
    return units * np.power(min(growth, LARGEST_UNIT), degree)
