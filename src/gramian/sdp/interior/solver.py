"""The main loop."""

import time
from itertools import count

import numpy as np

from gramian.sdp.interior.embedding import Embedding
from gramian.sdp.interior.newton import Newton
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
    # Overflow and breakdown show as NaN, which no iterate needs to be accepted with.
    with Team() as team, np.errstate(all="ignore"):
        state, saddle = Embedding(program, team), Saddle(program, team)
        referee = Referee(settings.tolerance)
        for iteration in count():
            error = referee.observe(state)
            seconds = time.perf_counter() - began
            if settings.progress and iteration:
                value, bound = (state.constant + x / state.tau for x in (state.value, state.bound))
                settings.progress(
                    Progress(
                        iteration=iteration, seconds=seconds, value=value, bound=bound, error=error
                    )
                )
            if referee.satisfied or referee.stalled:
                reason = "progress stalled"
                break
            if iteration >= limit:
                reason = "the iteration limit was reached"
                break
            if settings.time_limit is not None and seconds >= settings.time_limit:
                reason = "the time limit was reached"
                break
            direction, step = choose_step(state, Newton(state, saddle))
            if not (step > _SHORTEST_STEP and state.advance(direction, step)):
                reason = "rounding errors left no step to take"
                break
    return referee.answer(iteration, reason)
