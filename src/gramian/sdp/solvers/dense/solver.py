"""The dense method in double precision: how small programs are solved first."""

import time
from dataclasses import replace
from itertools import count

import numpy as np

from gramian.sdp.presolve.nullspace import DEPENDENT, independent, multipliers_for, solutions
from gramian.sdp.program import Program, Progress, Settings, Solution, Status, blank_solution
from gramian.sdp.solvers.dense.arithmetic import Double
from gramian.sdp.solvers.dense.iterate import Iterate

# Up to these sizes it is as fast as the compiled method: all blocks together, and the variables.
_MAX_SIDE, _MAX_VARIABLES = 20, 50
_ITERATIONS = 100
_NEARLY, _PATIENCE = 1e-5, 3  # from this error on, so many iterations without progress end it
_STATUSES: tuple[Status, ...] = ("optimal", "infeasible", "unbounded")


def is_small(program: Program) -> bool:
    """Whether the dense method should take the program."""
    return bool(0 < program.offsets[-1] <= _MAX_SIDE and program.variables <= _MAX_VARIABLES)


def dense_interior_point(program: Program, settings: Settings) -> Solution:
    """Solve a real program. Short of the tolerance, the answer is the best iterate seen."""
    entries, equations = program.entries.toarray(), program.equations.toarray()
    basis = solutions(equations)
    mismatch = equations @ basis[:, 0]
    if np.abs(mismatch).max(initial=0) > DEPENDENT * np.abs(basis[:, 0]).max():
        return replace(blank_solution(program, "infeasible"), multipliers=-mismatch)
    kept, idle = independent(entries @ basis[:, 1:])
    idle = basis[:, 1:] @ idle
    descent = -idle @ (program.objective @ idle)
    if -program.objective @ descent > (DEPENDENT * np.abs(program.objective[1:]).max()) ** 2:
        return replace(blank_solution(program, "unbounded"), y=descent[1:])
    basis = basis[:, np.append(0, 1 + kept)]

    (left, right), side = program.lines, program.offsets[-1]
    matrices = np.zeros((basis.shape[1], side, side))
    matrices[:, left, right] = matrices[:, right, left] = (entries @ basis).T
    with np.errstate(all="ignore"):  # a breakdown shows as NaN, which is never preferred
        answer = _run(program, Iterate(Double(), [matrices], program.objective @ basis), settings)
    return replace(
        answer, y=(basis @ answer.point)[1:], multipliers=multipliers_for(program, answer)
    )


def _run(program: Program, state: Iterate, settings: Settings) -> Solution:
    """The answer, with ``y`` in the iterate's own variables."""
    began, blank = time.perf_counter(), blank_solution(program, "optimal")
    best, least, idle = (state.w, state.grams[0], _STATUSES[0], np.nan, np.nan), np.inf, 0
    for iteration in count():
        errors, seconds, idle = state.errors(), time.perf_counter() - began, idle + 1
        kind = int(np.argmin(errors)) if min(errors[1:]) < _NEARLY else 0
        if errors[kind] < least:
            best = (state.w, state.grams[0], _STATUSES[kind], state.value, state.bound)
            least, idle = errors[kind], 0
        if settings.progress and iteration:
            levels = {"value": state.value, "bound": state.bound, "error": errors.optimal}
            settings.progress(Progress(iteration=iteration, seconds=seconds, **levels))
        stops = {
            "": least <= settings.tolerance,
            "progress stalled": least < _NEARLY and idle >= _PATIENCE,
            "the iteration limit was reached": iteration
            >= (settings.max_iterations or _ITERATIONS),
            "the time limit was reached": settings.time_limit is not None
            and seconds >= settings.time_limit,
        }
        if any(stops.values()):
            reason = next(why for why, met in stops.items() if met)
            break
        try:
            state.advance()
        except ArithmeticError:
            reason = "rounding errors left no step to take"
            break
    w, gram, status, value, bound = best
    tau = w[0] if status == "optimal" else 1.0
    return replace(
        blank,
        status="inaccurate" if reason and status == "optimal" else status,
        value=value,
        bound=bound,
        y=w[1:] / tau,
        grams=gram[program.lines] / tau,
        iterations=iteration,
        reason=reason,
    )
