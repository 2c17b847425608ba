"""The tries at one program: each is checked, and the next is chosen from how it fell short."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from gramian.arrays import Floats
from gramian.sdp.presolve.dual_face import dual_face
from gramian.sdp.presolve.pipeline import Route, follow
from gramian.sdp.presolve.primal_face import primal_face
from gramian.sdp.presolve.units import distance, looks_balanced, natural_units, units_at
from gramian.sdp.program import Program, Settings, Solution
from gramian.sdp.recovery.horizon import find_horizon
from gramian.sdp.recovery.multipliers import with_least_multipliers
from gramian.sdp.recovery.polish import finish
from gramian.sdp.solvers.registry import Engine
from gramian.sdp.verify.optimum import ACCURACY, Verdict, check_optimum, dual_magnitudes, refuse
from gramian.sdp.verify.rays import prove_improving, prove_infeasible

_log = logging.getLogger(__name__)

_POINTS = ("optimal", "inaccurate")  # the statuses that come with a point
_FEW_TERMS = 3000  # fitting units to so few costs next to nothing
_BADLY_SCALED = 1e4  # a natural unit this far from one is used from the start
_ALIKE = 4.0  # units that are this close would only repeat a try
_FAR = 100.0  # a horizon this far beyond the point found is looked at; squared, if that is dear
_TIGHT, _LOOSE = 1e-4, 10.0  # what a second try multiplies the tolerance by
_FINEST_TOLERANCE = 1e-14
_RESCALINGS = 6  # where the optimum is not attained, each goes about ten times further out
_APPROACHES = 4  # from the horizon
# Second tries stop past the first one's CPU time plus these seconds; or thrice that, if all failed.
_RETRY_SECONDS, _PERSISTENCE = 1.5, 3.0
_SLOW_SECONDS = 0.2

# From an inaccurate solution, the y of a feasible point that may be optimal.
Guess: TypeAlias = Callable[[Solution], Floats | None]


@dataclass(frozen=True, eq=False)
class _Try:
    route: Route
    claim: Solution
    verdict: Verdict

    @property
    def by_splitting(self) -> bool:
        """Whether SCS went first and converged, so that the main solver has not yet run."""
        return self.route.splitting and (self.claim.solver, self.claim.status) == ("scs", "optimal")


@dataclass(frozen=True, eq=False)
class Search:
    """Tries routes until one passes the check. ``deadline`` is on ``time.perf_counter``."""

    program: Program
    engine: Engine
    automatic: bool
    settings: Settings
    deadline: float | None
    _tries: list[_Try] = field(default_factory=list, init=False)

    def on_face(self, guess: Guess | None = None) -> Solution:
        """Facial reduction only selects rows, so the check still sees the original numbers."""
        face = primal_face(self.program).then(dual_face)
        with np.errstate(all="ignore"):  # a breakdown gives NaN, which the check refuses
            for best in replace(self, program=face.program)._answers():
                answer = face.invert(best)
                y = guess(answer) if guess and answer.status == "inaccurate" else None
                if y is not None and (finished := finish(self.program, answer, y)):
                    return finished
        return answer

    def _answers(self) -> Iterator[Solution]:
        """The final answer; before it, an inaccurate one if further tries would be slow."""
        began, allowance = time.process_time(), np.inf
        for route in self._routes():
            self._attempt(route)
            spent = time.process_time() - began
            if not self._tries[-1].by_splitting:
                allowance = min(allowance, spent + _RETRY_SECONDS)
            patience = _PERSISTENCE if self._best().verdict.solution.status == "failed" else 1
            if self._satisfied() or self._stopped() or spent > patience * allowance:
                break
            if len(self._tries) == 1 and spent > _SLOW_SECONDS:
                self._look_far()
                if (best := self._best().verdict.solution).status == "inaccurate":
                    yield best
        self._look_far()
        best = self._best().verdict.solution
        yield (best.status == "failed" and not self._stopped() and self._infeasibility()) or best

    def _routes(self) -> Iterator[Route]:
        """The routes to try, each chosen in the light of the tries so far."""
        plain = np.ones(len(self.program.objective))
        rescale = self._wary and distance(self._units, plain) > _BADLY_SCALED
        first = Route(units=self._units if rescale else plain, tolerance=self.settings.tolerance)
        yield replace(first, splitting=self.automatic)
        if self._tries[-1].by_splitting:
            yield replace(self._tight(first.units), splitting=True)
        if self._tries[-1].by_splitting:
            yield first
        if self._tries[-1].claim.status == "failed":  # some solvers break down near the end
            yield replace(first, tolerance=first.tolerance * _LOOSE)
        elif self._tries[-1].claim.status != "inaccurate":  # the solver stopped of its own accord
            yield self._tight(first.units)
        if distance(self._units, plain) > _ALIKE:
            yield self._tight(plain if rescale else self._units)
        latest = self._best()
        for _ in range(_RESCALINGS):
            units = self._units_after(latest)
            if not distance(units, latest.route.units) > _ALIKE:
                break
            yield self._tight(units)
            latest = self._tries[-1]
        yield replace(self._tight(self._best().route.units), other_side=True)
        if self.program.equations.nnz:
            yield replace(self._tight(self._best().route.units), other_equations=True)

    def _tight(self, units: Floats) -> Route:
        tolerance = self.settings.tolerance
        return Route(
            units=units, tolerance=max(tolerance * _TIGHT, min(tolerance, _FINEST_TOLERANCE))
        )

    def _units_after(self, latest: _Try) -> Floats:
        """The sizes that a try suggests. A false ray is small where the solutions are large."""
        claim, units = latest.claim, latest.route.units
        if claim.status == "infeasible":
            terms = dual_magnitudes(self.program, claim.grams, claim.multipliers)
            return units_at(self.program, np.where(terms > 0, terms[0] / terms, units)[1:], units)
        return units if claim.status == "unbounded" else units_at(self.program, claim.y, units)

    def _look_far(self) -> None:
        """Approach from the horizon, if the best answer could be only a local minimum."""
        program, answer = self.program, self._best().verdict.solution
        if answer.status not in _POINTS or (self._stopped() and answer.status != "optimal"):
            return
        units = self._units if self._wary else np.ones(len(program.objective))
        far = _FAR if program.stacked.nnz <= _FEW_TERMS else _FAR**2
        if (horizon := find_horizon(program, answer, units, far)) is None:
            return
        units = horizon.units
        for _ in range(_APPROACHES):
            self._attempt(self._tight(units))
            latest = self._tries[-1]
            units = units_at(program, latest.claim.y, units)
            settled = latest.verdict.error <= ACCURACY or latest.claim.status not in _POINTS
            if self._stopped() and not settled:
                self._refute(lambda each: each.verdict.solution.status == "optimal")
                return
            if settled or not (units > horizon.high).any():
                return
            if distance(units, latest.route.units) <= _ALIKE:
                break
        # The solver stays out there, at a feasible point, but cannot tell how low that is.
        if latest.verdict.ceiling < np.inf and (units > horizon.low).any():
            self._refute(lambda each: not (np.abs(each.claim.point) > horizon.high).any())

    def _attempt(self, route: Route) -> None:
        settings = replace(self.settings, time_limit=self._time_left())
        claim = follow(route, self.program, self.engine, settings, automatic=self.automatic)
        if claim is None:
            return
        verdict = self._judge(claim)
        if verdict.solution.status in ("inaccurate", "failed"):
            _log.info("A try by %s fell short: %s", claim.solver, verdict.solution.reason)
        self._tries.append(_Try(route, claim, verdict))
        ceiling = min(each.verdict.ceiling for each in self._tries)
        self._refute(lambda each: ceiling < each.verdict.solution.bound < np.inf)

    def _refute(self, doubted: Callable[[_Try], bool]) -> None:
        for index, each in enumerate(self._tries):
            if doubted(each):
                refuted = refuse(self.program, each.claim, "a distant point may be lower")
                self._tries[index] = replace(each, verdict=refuted)

    def _judge(self, claim: Solution) -> Verdict:
        if claim.status == "infeasible":
            ray = prove_infeasible(self.program, claim, self._units) or self._infeasibility()
        elif claim.status != "unbounded":
            return self._judge_optimum(claim)
        elif self._feasibility and self._feasibility.status == "optimal":
            ray = prove_improving(self.program, claim, self._units)
        else:
            ray = self._infeasibility()
        if ray is None:
            reason = f"it seems {claim.status}, but no proof of that passed the check"
            return refuse(self.program, replace(claim, reason=""), reason)
        return Verdict(ray, 0.0)

    def _judge_optimum(self, claim: Solution) -> Verdict:
        program = self.program
        verdict = check_optimum(program, claim, lambda: self._units)
        if verdict.solution.status != "inaccurate" or not program.equations.nnz:
            return verdict
        second = check_optimum(program, with_least_multipliers(program, claim), lambda: self._units)
        return second if second.solution.status == "optimal" else verdict

    def _best(self) -> _Try:
        def rank(each: _Try) -> tuple[bool, float]:
            return each.verdict.solution.status == "failed", each.verdict.error

        return min(self._tries, key=rank)

    def _satisfied(self) -> bool:
        """Whether the check is passed, or is missed only because a loose tolerance was asked."""
        verdict = self._best().verdict
        enough = max(ACCURACY, ACCURACY * self.settings.tolerance / Settings.tolerance)
        return verdict.solution.status != "failed" and verdict.error <= enough

    def _stopped(self) -> bool:
        limit, claim = self.settings.max_iterations, self._tries[-1].claim
        return self._time_left() == 0 or (limit is not None and claim.iterations >= limit)

    def _time_left(self) -> float | None:
        return None if self.deadline is None else max(self.deadline - time.perf_counter(), 0.0)

    def _infeasibility(self) -> Solution | None:
        answer = self._feasibility
        return answer if answer and answer.status == "infeasible" else None

    @cached_property
    def _feasibility(self) -> Solution | None:
        """The answer without costs, where facial reduction goes further and rays are cleaner."""
        if not self.program.objective[1:].any():
            return None
        costless = replace(self.program, objective=np.zeros(len(self.program.objective)))
        quiet = replace(self.settings, progress=None)
        return replace(self, program=costless, settings=quiet).on_face()

    @cached_property
    def _wary(self) -> bool:
        """Whether natural units are worth fitting before anything has gone wrong."""
        return self.program.stacked.nnz <= _FEW_TERMS or not looks_balanced(self.program)

    @cached_property
    def _units(self) -> Floats:
        return natural_units(self.program)
