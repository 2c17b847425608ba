"""The main loop."""

import time
from itertools import count

import numpy as np

from gramian.sdp.interior.embedding import Embedding
from gramian.sdp.interior.newton import Newton
from gramian.sdp.interior.precision import Ladder
from gramian.sdp.interior.referee import Referee
from gramian.sdp.interior.saddle import Saddle
from gramian.sdp.interior.steps import choose_step
from gramian.sdp.interior.team import Team
from gramian.sdp.program import Program, Progress, Settings, Solution

_ITERATIONS = 200  # unless the settings say otherwise; most programs take under 40
_SHORTEST_STEP = 1e-6


def interior_point(program: Program, settings: Settings) -> Solution:
    """Solve a real program. Short of the tolerance, the answer is the best iterate seen."""
    began = time.perf_counter()
    limit = _ITERATIONS if settings.max_iterations is None else settings.max_iterations
    # A breakdown shows as NaN, which the referee never prefers to an earlier iterate.
    with Team() as team, np.errstate(all="ignore"):
        state, saddle = Embedding(program, team), Saddle(program, team)
        ladder, referee = Ladder(program), Referee(settings.tolerance)
        struggling = False
        for iteration in count():
            error = referee.observe(state)
            seconds = time.perf_counter() - began
            if settings.progress and iteration:
                value, bound = state.objectives
                report = {"seconds": seconds, "value": value, "bound": bound, "error": error}
                settings.progress(Progress(iteration=iteration, **report))
            if referee.finished(struggling):
                return referee.answer(iteration, "progress stalled")
            if iteration >= limit:
                return referee.answer(iteration, "the iteration limit was reached")
            if settings.time_limit is not None and seconds >= settings.time_limit:
                return referee.answer(iteration, "the time limit was reached")
            newton = Newton(state, saddle, ladder)
            direction, step = choose_step(state, newton)
            struggling = newton.failed
            if not (step > _SHORTEST_STEP and state.advance(direction, step)):
                break
    return referee.answer(iteration, "rounding errors left no step to take")
