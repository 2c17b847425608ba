"""The last remedy: solve a small program again with over 100 digits, on its exact data.

The iterates stay strictly inside the cones and the residuals are recomputed from the data at each
step, so their errors are the check. They go on long after double precision would be content. That
uncovers a lower value far away, and leaves a residual that nothing of ordinary size can exploit.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gramian.arrays import Floats
from gramian.sdp.presolve.dual_face import live_lines
from gramian.sdp.presolve.nullspace import multipliers_for
from gramian.sdp.presolve.rational import Coefficients, RationalProgram, rational_program
from gramian.sdp.program import Program, Solution, Status, blank_solution
from gramian.sdp.solvers.dense.arithmetic import Extended, extended
from gramian.sdp.solvers.dense.iterate import Iterate
from gramian.sdp.verify.optimum import bound_scale

_log = logging.getLogger(__name__)

_BITS, _BITS_PER_OCTAVE = 384, 2  # and more where large costs must cancel
_MOST_OCTAVES = 200
_FINEST = 1e-45  # of the residuals that are left; the Newton system loses as many digits again
_ROUNDING = 1e-100  # of a residual, beside the largest number in its sum
_SETTLED = 1e-11  # an error that rounding the answer to doubles would hide
_ENOUGH = 1e-7  # an error that leaves the bound well within the accuracy of an optimal one
_USUAL_ITERATIONS, _MOST_ITERATIONS = 40, 200
_LARGEST_TABLE = 200_000  # coefficients, with the zeros


def solve_extended(
    program: Program,
    budget: float,
    *,
    exact: Callable[[], Coefficients | None] | None = None,
    sizes: Floats | None = None,
    deadline: float | None = None,
) -> Solution | None:
    """An optimum or a ray of infeasibility, or ``failed``; None if this does not apply.

    Parameters
    ----------
    budget
        The work that may be spent, as in `Solution.work`.
    exact
        Gives the data, where the program's floats have been rounded.
    sizes
        Bounds on ``abs(v)``, within which alone the residual matters.
    deadline
        On ``time.perf_counter``.
    """
    kept = live_lines(program)
    if (program.stacked.shape[0] + 1) * len(program.objective) > _LARGEST_TABLE:
        return None
    sides = np.add.reduceat(kept, program.offsets[:-1], dtype=float) if len(kept) else np.zeros(0)
    if not program.equations.nnz and _USUAL_ITERATIONS * _iteration_work(1, sides) > budget:
        return None
    data = exact() if exact else Coefficients.of(program)
    if data is None or (reduced := rational_program(program, data, kept)) is None:
        return None
    each = _iteration_work(len(reduced.objective), np.array(list(map(len, reduced.lines)), float))
    if _USUAL_ITERATIONS * each > budget:
        return None
    _log.debug("Solving again in extended precision")
    limit = int(min(_MOST_ITERATIONS, budget / each))
    octaves = min(np.log2(np.abs(program.objective[1:]).max(initial=1.0)), _MOST_OCTAVES)
    with extended(_BITS + int(_BITS_PER_OCTAVE * octaves)) as arithmetic:
        answer = _Run(program, reduced, arithmetic, sizes, 2.0**-octaves).answer(limit, deadline)
    return replace(answer, solver="interior", work=each * answer.iterations)


def _iteration_work(count: int, sides: Floats) -> float:
    products = (2 * count + 30) * sides**3 + (count * sides) ** 2
    numbers = (count + 20) * sides**2
    return float(np.sum(0.015 * products + 3 * numbers + 500) + 0.1 * count**3)


class _Run:
    def __init__(
        self,
        program: Program,
        reduced: RationalProgram,
        arithmetic: Extended,
        sizes: Floats | None,
        depth: float,
    ) -> None:
        self._depth = depth
        self._program, self._reduced, self._arithmetic = program, reduced, arithmetic
        self._state = Iterate(arithmetic, reduced.blocks, reduced.objective)
        self._sizes = np.full(len(program.objective), np.inf) if sizes is None else sizes

    def answer(self, limit: int, deadline: float | None) -> Solution:
        state = self._state
        failed = blank_solution(self._program, "failed", "extended precision did not settle it")
        best, least, iteration = failed, np.inf, 0
        for iteration in range(limit + 1):
            errors = state.errors()
            scale = max(1.0, abs(best.bound))
            if errors.infeasible <= _FINEST:
                return replace(self._ray(), iterations=iteration)
            if best.status == "optimal" and not state.value >= best.bound - 10 * _ENOUGH * scale:
                best, least = failed, np.inf  # what had seemed the optimum was a plateau
            if errors.optimal <= min(least, _ENOUGH):
                # Where the optimum is not attained the vectors grow, so the first good ones stay.
                best = self._vectors() if least > _SETTLED else best
                best, least = self._with_bound(best), errors.optimal
                assert best.residual is not None
                missed = best.residual > 0
                if least <= _SETTLED and best.residual[missed] @ self._sizes[missed] <= _SETTLED:
                    break
            late = deadline is not None and time.perf_counter() >= deadline
            if (
                late
                or errors.unbounded <= _FINEST
                or state.remaining <= _FINEST * self._depth * float(state.w[0])
            ):
                break
            try:
                state.advance()
            except ArithmeticError:
                break
        return replace(best, iterations=iteration)

    def _vectors(self) -> Solution:
        state, basis = self._state, self._arithmetic.array(self._reduced.basis)
        y = self._arithmetic.product(basis, state.w[:, None] / state.w[0])[1:, 0].astype(float)
        return replace(self._dual(state.w[0], "optimal"), y=y)

    def _with_bound(self, vectors: Solution) -> Solution:
        state = self._state
        residual = self._residual(state.dual_residual, state.w[0])
        used = float(np.abs(vectors.point) @ residual)
        bound = min(state.bound, state.value) - used
        if (exact := state.exact_bound()) >= bound - _SETTLED * max(1.0, abs(bound)):
            bound, residual = min(bound, exact), 0 * residual
        bound -= _SETTLED * bound_scale(self._program, bound)  # below any rounded optimizer's value
        return replace(vectors, value=state.value, bound=bound, residual=residual)

    def _ray(self) -> Solution:
        gain = -self._state.image[0]
        residual = self._residual(self._state.image[1:], gain)
        reason = "the constraints contradict each other"
        return replace(self._dual(gain, "infeasible"), reason=reason, residual=residual)

    def _residual(self, misses: Floats, scale: float) -> Floats:
        largest = max(np.abs(gram.astype(float)).max() for gram in self._state.grams)
        residual = np.zeros(len(self._program.objective))
        residual[self._reduced.columns] = (
            np.abs(misses.astype(float)) + _ROUNDING * self._depth * largest
        )
        return residual / float(scale)

    def _dual(self, scale: float, status: Status) -> Solution:
        blocks = [(gram / scale).astype(float) for gram in self._state.grams]
        grams = self._reduced.packed(self._program, blocks)
        dual = replace(blank_solution(self._program, status), grams=grams)
        return replace(dual, multipliers=multipliers_for(self._program, dual))
