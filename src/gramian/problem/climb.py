"""Solving one restatement: the cheapest relaxation first, then tighter ones while a gap remains."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from gramian.arrays import Floats
from gramian.errors import TooLargeError
from gramian.extraction.system import Point
from gramian.problem.attempt import Attempt
from gramian.problem.ladder import Ladder, Rung
from gramian.problem.optimizers import first_search, optimal_unknowns, pool_of
from gramian.problem.restatement import Restatement
from gramian.relaxation.planning import Plan
from gramian.sdp.program import Settings, Solution
from gramian.sdp.solve import solve

_log = logging.getLogger(__name__)

_HOPELESS = 10.0  # a gap this many times the solver's doubt is the relaxation's own


@dataclass(eq=False)
class Climber:
    """Solves with the user's choices, and adds up the ``work`` of all its solves."""

    plans: Sequence[Plan]
    solver: str
    settings: Settings
    began: float = field(default_factory=time.perf_counter)
    work: float = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    @property
    def deadline(self) -> float | None:
        limit = self.settings.time_limit
        return None if limit is None else self.began + limit

    @property
    def late(self) -> bool:
        return self.seconds >= (self.settings.time_limit or math.inf)

    def ladder(self, known: Restatement) -> Ladder:
        """The plans, with the user's own polynomials in the variables of the frame."""
        inward = known.frame.inward
        plans = [
            replace(
                plan,
                bases=plan.bases and [list(map(inward, basis)) for basis in plan.bases],
                localizing=[(k, list(map(inward, basis))) for k, basis in plan.localizing],
            )
            for plan in self.plans
        ]
        return Ladder(known.statement, plans)

    def climb(self, known: Restatement, ladder: Ladder, rung: Rung) -> Attempt:
        attempt = self._solved(known, ladder, rung, ())
        while ladder.continues(rung) and not _is_final(attempt):
            stopped = f'the search stopped at sparsity "{rung.sparsity}"'
            if self.late:
                return attempt.noting(f"{stopped}, as time ran out")
            try:
                if (tighter := ladder.after(rung)) is None:
                    break
            except TooLargeError:
                return attempt.noting(f"{stopped}, as less would cost much more")
            _log.info(
                "Tightening to sparsity %s, largest block %d", tighter.sparsity, max(tighter.sizes)
            )
            rung = tighter
            attempt = _better(self._solved(known, ladder, rung, attempt.found.points), attempt)
        return attempt

    def _solved(
        self, known: Restatement, ladder: Ladder, rung: Rung, earlier: Sequence[Point]
    ) -> Attempt:
        points, settings = list(earlier), self.settings
        unlimited = settings.time_limit is None and settings.max_iterations is None
        if settings.time_limit is not None:
            settings = replace(settings, time_limit=max(settings.time_limit - self.seconds, 1e-3))

        def guess(stalled: Solution) -> Floats | None:
            attempt = Attempt(known, rung, stalled, points)
            search = first_search(attempt)
            points[:], self.work = search.best, self.work + search.work
            return optimal_unknowns(attempt)

        def suffices(stalled: Solution) -> bool:
            """Whether more digits could not close the gap, and a tighter relaxation follows."""
            gap = min((point.objective for point in points), default=math.inf) - stalled.bound
            return gap > _HOPELESS * stalled.doubt and ladder.has_more(rung)

        solution = solve(
            rung.assembly.program,
            solver=self.solver,
            settings=settings,
            guess=guess if unlimited else None,
            suffices=suffices if unlimited else None,
        )
        self.work += solution.work
        attempt = Attempt(known, rung, solution, points).secured()
        return attempt.with_points(pool_of(attempt).lowest) if points else attempt


def _is_final(attempt: Attempt) -> bool:
    """Whether no tighter relaxation could say more."""
    solution, found = attempt.solution, attempt.found
    if attempt.status == "inaccurate" and found.points:  # the solver's doubt may explain the gap
        gap = found.points[0].objective - solution.bound
        return gap <= 2 * abs(solution.value - solution.bound)
    closed = attempt.status == "optimal" and found.closed
    return attempt.status == "infeasible" or closed or found.refuted


def _better(tighter: Attempt, looser: Attempt) -> Attempt:
    """The tighter one, unless it fell short of the check and has no better valid bound."""
    if looser.status != "optimal" or tighter.status in ("optimal", "infeasible"):
        return tighter
    if tighter.reach == math.inf and tighter.solution.bound > looser.solution.bound:
        return tighter
    sparsity = tighter.rung.sparsity
    return looser.noting(f'the tighter relaxation with sparsity "{sparsity}" was {tighter.status}')
