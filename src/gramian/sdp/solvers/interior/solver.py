"""The main loop."""

import time
from itertools import count

import numpy as np

from gramian.runtime.threads import ThreadPool
from gramian.sdp.program import Program, Progress, Settings, Solution
from gramian.sdp.solvers.interior.embedding import Embedding
from gramian.sdp.solvers.interior.kkt.precision import Ladder
from gramian.sdp.solvers.interior.kkt.saddle import Saddle
from gramian.sdp.solvers.interior.newton import Newton
from gramian.sdp.solvers.interior.steps import choose_step
from gramian.sdp.solvers.interior.termination import Termination

_ITERATIONS = 200  # unless the settings say otherwise; most programs take under 40
_SHORTEST_STEP = 1e-6


def interior_point(program: Program, settings: Settings) -> Solution:
    """Solve a real program. Short of the tolerance, the answer is the best iterate seen."""
    began = time.perf_counter()
    limit = _ITERATIONS if settings.max_iterations is None else settings.max_iterations
    # A breakdown shows as NaN, which is never preferred to an earlier iterate.
    with ThreadPool() as pool, np.errstate(all="ignore"):
        state, saddle = Embedding(program, pool), Saddle(program, pool)
        ladder, termination = Ladder(program), Termination(settings.tolerance)
        struggling = False
        for iteration in count():
            error = termination.observe(state)
            seconds = time.perf_counter() - began
            if settings.progress and iteration:
                value, bound = state.objectives
                report = {"seconds": seconds, "value": value, "bound": bound, "error": error}
                settings.progress(Progress(iteration=iteration, **report))
            if termination.finished(struggling):
                return termination.answer(iteration, "progress stalled")
            if iteration >= limit:
                return termination.answer(iteration, "the iteration limit was reached")
            if settings.time_limit is not None and seconds >= settings.time_limit:
                return termination.answer(iteration, "the time limit was reached")
            newton = Newton(state, saddle, ladder)
            direction, step = choose_step(state, newton)
            struggling = newton.failed
            if not (step > _SHORTEST_STEP and state.advance(direction, step)):
                break
    return termination.answer(iteration, "rounding errors left no step to take")
