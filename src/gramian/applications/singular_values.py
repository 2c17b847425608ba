"""The positive maximal singular value of a matrix (Magron, Mai, Ebihara and Waki)."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gramian.algebra.polynomial import constant
from gramian.algebra.words import Symbol, Terms, Word
from gramian.applications.orthant.hierarchy import (
    assemble_ratio,
    monomials_of,
    require_few_monomials,
    times_power,
    windows,
)
from gramian.applications.orthant.quadratic import ascend, require_side, symmetric_matrix
from gramian.arrays import Floats, finite_array
from gramian.errors import InputError, TooLargeError
from gramian.lds.checks import whole_number
from gramian.problem.relaxation import settings_of
from gramian.relaxation.assembly import Assembly
from gramian.relaxation.functional import Functional
from gramian.relaxation.layout import ONE, Layout
from gramian.relaxation.statement import state
from gramian.sdp.program import Solution
from gramian.sdp.solve import solve
from gramian.sdp.verify.spectra import negative_part

MAX_MOMENTS = 30_000  # from k = 1 on; their Schur complement then takes gigabytes

_TIGHT = 1e-6  # the relative gap that counts as closed, which is the accuracy of the solver's check
_MODEST_MOMENTS = 3000  # the interior-point method takes seconds on no more
# Beyond that, level 0 goes to SCS, since any approximate answer to it gives a bound.
_MODEST_SIDE = 400
_SPLITTING_TOLERANCE = 1e-6
_SPLITTING_WORK, _FEWEST_ITERATIONS = 4e7, 500  # iterations times the squared side
_HIGHEST_DEFAULT_K = 4
_SEMIDEFINITE = 1e-8  # printing a singular M'M leaves eigenvalues this far below zero, relatively


@dataclass(frozen=True, eq=False, kw_only=True)
class PositiveSingularValue:
    """Bounds on the largest ``|M x|`` over unit vectors ``x >= 0``.

    Attributes
    ----------
    lower, vector
        ``|M x|`` for the best x found, and that x.
    upper
        A bound that allows for the solver's errors.
    norm
        The largest singular value, for comparison.
    k
        The last level of the hierarchy that was solved; None if eigenvalues gave the bound.
    reason
        Why the bounds are not `tight`.
    """

    lower: float
    upper: float
    vector: Floats
    norm: float
    k: int | None
    reason: str

    @property
    def tight(self) -> bool:
        """Whether the bounds agree to 1e-6, which proves ``vector`` a maximizer."""
        return not self.reason


def positive_singular_value(
    M: ArrayLike, *, k: int | None = None, s: int | None = None, gram: bool = False
) -> PositiveSingularValue:
    """Bound sigma+(M), the largest ``|M x|`` over ``x >= 0`` with ``|x| <= 1``.

    The upper bound is the least t for which (x_1 + ... + x_n)^k (t^2 |x|^2 - |M x|^2), with
    x = u^2, is a sum of even s-nomial squares. The lower bound is attained at a vector.

    Parameters
    ----------
    k
        The level of Polya's hierarchy. By default it rises from 0 while a gap remains and the
        cost is modest.
    s
        The side of the largest block. By default there is no limit.
    gram
        The matrix given is M'M.

    Examples
    --------
    >>> result = positive_singular_value([[3, -4], [0, 1]])
    >>> round(result.lower**2, 6), round(result.upper**2, 4), result.vector.round(6)
    (17.0, 17.0, array([0., 1.]))
    """
    s = None if s is None else whole_number(s, "s", least=1)
    form, unit = _scaled_form(M, gram)
    side, norm = len(form), np.linalg.eigvalsh(form)[-1]
    if k is None:
        levels = [0] * (side <= _MODEST_SIDE)
        levels += [j for j in range(1, _HIGHEST_DEFAULT_K + 1) if _is_modest(side, j)]
    else:
        levels = [whole_number(k, "k", least=0)]
        require_few_monomials(side - 1, levels[0] + 2)
        if k and (moments := _moments(side, k)) > MAX_MOMENTS:
            raise TooLargeError(
                f"k = {k} for {side} columns needs {moments:,} moments, and the limit is "
                f"{MAX_MOMENTS:,}; lower k"
            )

    def height(x: Floats) -> float:
        return max(float(x @ form @ x), 0.0)

    vector, solved, trouble = ascend(form), None, ""
    upper = min(norm, np.linalg.eigvalsh(np.maximum(form, 0))[-1])
    for level in levels:
        if k is None and _closed(height(vector), upper):
            break
        assembly = _relax(form, level, s)
        solved, solution, trouble = level, _solve(assembly, side, level), ""
        if solution.status not in ("optimal", "inaccurate"):
            narrow = solution.status == "unbounded"
            cause = f"blocks of side {s} are too small" if narrow else solution.reason
            trouble = f"k = {level} gave no bound ({cause})"
            continue
        if level:
            upper = min(upper, _safe_bound(assembly, solution, level))
        else:
            upper = min(upper, _eigenvalue_bound(form, assembly, solution))
        if not _closed(height(vector), upper):
            other = ascend(form, _second_moments(assembly, solution, level))
            vector = max(vector, other, key=height)

    lower = height(vector)
    higher = 0 if solved is None else solved + 1
    advice = f"k = {higher} costs more and may close the gap"
    if higher and _moments(side, higher) > MAX_MOMENTS:
        advice = f"a gap remains, and k = {higher} is too large to solve"
    return PositiveSingularValue(
        lower=unit * math.sqrt(lower),
        upper=unit * math.sqrt(max(upper, lower)),
        vector=vector,
        norm=unit * math.sqrt(max(norm, upper, lower)),
        k=solved,
        reason="" if _closed(lower, upper) else "; ".join(filter(None, [trouble, advice])),
    )


def _scaled_form(M: ArrayLike, gram: bool) -> tuple[Floats, float]:
    """A matrix Q whose largest entry is 1 or 0, and the unit with M'M = unit^2 Q."""
    if gram:
        form, unit = symmetric_matrix(M, "M"), 1.0
    else:
        matrix = finite_array(M, "M", ndim=2, real=True)
        require_side(matrix.shape[1])
        unit = float(abs(matrix).max()) or 1.0
        form = (matrix / unit).T @ (matrix / unit)
    largest = float(abs(form).max()) or 1.0
    if gram and (least := np.linalg.eigvalsh(form / largest)[0]) < -_SEMIDEFINITE * len(form):
        raise InputError(
            f"a Gram matrix M'M is semidefinite, but this has the eigenvalue {least * largest:.3g}"
        )
    return form / largest, unit * math.sqrt(largest)


def _closed(lower: float, upper: float) -> bool:
    """Whether the square roots of these agree."""
    return bool(upper - lower <= 2 * _TIGHT * lower)


def _moments(side: int, k: int) -> int:
    return math.comb(side + k + 1, k + 2)


def _is_modest(side: int, k: int) -> bool:
    return _moments(side, k) <= _MODEST_MOMENTS


def _relax(form: Floats, k: int, s: int | None) -> Assembly:
    letters = range(len(form))
    symbols = [Symbol(f"x{letter}", "real") for letter in letters]
    linear, entries = list(monomials_of(letters, [1])), form.tolist()
    negated: Terms = {
        (i, j): -entries[i][j] * (1 + (i != j)) for j in letters for i in range(j + 1)
    }
    return assemble_ratio(
        state(constant(0), variables=symbols),
        times_power(negated, linear, k),
        times_power({(i, i): 1 for i in letters}, linear, k),
        Layout(windows(monomials_of(letters, [k + 2]), s, ONE)),
    )


def _solve(assembly: Assembly, side: int, k: int) -> Solution:
    if k or _is_modest(side, k):
        return solve(assembly.program, settings=settings_of())
    iterations = max(int(_SPLITTING_WORK / side**2), _FEWEST_ITERATIONS)
    settings = settings_of(_SPLITTING_TOLERANCE, max_iterations=iterations)
    return solve(assembly.program, solver="scs", settings=settings)


def _eigenvalue_bound(form: Floats, assembly: Assembly, solution: Solution) -> float:
    """On the orthant x' Q x <= x' (Q + N) x for any N >= 0, and level 0 finds the best N."""
    raised = form.copy()
    for block, start in zip(assembly.layout.blocks, assembly.program.starts, strict=False):
        (parity,) = block.localizer[0][0]
        if parity:
            raised[parity] += max(solution.grams[start], 0) / 2
    return float(np.linalg.eigvalsh(raised, UPLO="U")[-1])


def _safe_bound(assembly: Assembly, solution: Solution, k: int) -> float:
    """The bound on sigma+^2, raised to cover what the identity misses.

    A deficit of at most e times each coefficient of (sum x)^(k + 2) is at most e n (sum x)^k |x|^2.
    """
    program, side = assembly.program, len(assembly.statement.alphabet.symbols)
    grams = solution.grams + negative_part(program, solution.grams, np.ones(program.offsets[-1]))
    residual = program.objective - program.adjoint(grams, solution.multipliers)
    deficit = Functional(assembly, -residual[1:], symmetric=False).of_word
    words = monomials_of(range(side), [k + 2])
    return float(side * max(0, *(deficit(w).real / _multinomial(w) for w in words)) - residual[0])


def _multinomial(word: Word) -> int:
    return math.factorial(len(word)) // math.prod(map(math.factorial, Counter(word).values()))


def _second_moments(assembly: Assembly, solution: Solution, k: int) -> Floats:
    """The matrix L((sum x)^k x x')."""
    linear = list(monomials_of(range(len(assembly.statement.alphabet.symbols)), [1]))
    functional = Functional(assembly, solution.y, symmetric=False)
    rows = [
        [functional(times_power({tuple(sorted(u + v)): 1}, linear, k)) for v in linear]
        for u in linear
    ]
    return np.asarray(np.nan_to_num(np.real(rows)))
