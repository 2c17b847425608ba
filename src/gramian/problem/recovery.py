"""From a problem to a claim that stands: solve, try to refute, and apply remedies from a table.

The solver has remedies of its own. Those here need the problem itself: other variables, its exact
coefficients, and its feasible points.
"""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gramian.algebra.words import degree
from gramian.arrays import Numbers
from gramian.errors import InputError
from gramian.problem.attempt import SOLVED, Attempt
from gramian.problem.climb import Climber
from gramian.problem.framing import Framing
from gramian.problem.ladder import Ladder, Rung
from gramian.problem.restatement import Restatement
from gramian.problem.verdicts import as_local, as_refuted, as_unbounded
from gramian.relaxation.exact import exact_coefficients
from gramian.relaxation.scales import horizon
from gramian.sdp.program import Settings
from gramian.sdp.recovery.extended import solve_extended

_log = logging.getLogger(__name__)

# All attempts together may take this work, in microseconds; and so many more if none has a claim.
_BUDGET, _DESPERATE = 5e6, 4
_CHEAP, _DEAR = 6e5, 8e6  # what extended precision may spend at first, and as the last remedy
_NEAR = 4.0  # a horizon within this many times the reach gets only a quick look
_BEYOND = 30.0  # features this far outside the reach of a claim could hide a better point
_AGREEMENT = 1e-2  # a wider claim that is this near, relative to the bound or 1, rules that out


@dataclass(eq=False)
class Recovery:
    """The attempts at one problem, and the frames that are still to be tried."""

    climber: Climber
    framing: Framing
    frames: Iterator[Restatement]
    attempts: list[Attempt] = field(default_factory=list)
    extended: list[Rung] = field(default_factory=list)

    def run(self, known: Restatement, ladder: Ladder, rung: Rung) -> Attempt:
        first = self.climber.climb(known, ladder, rung)
        if _needs_no_look(first):
            return first
        self._add(first, thorough=not (first.status == "optimal" and _is_plain(first)))
        each = self.climber.work
        for remedy in _REMEDIES:
            for _ in range(remedy.times):
                if self._settled() or not (remedy.last or self._affords(each)):
                    break
                if not remedy.symptom(self) or (attempt := remedy.apply(self)) is None:
                    break
                _log.debug("%s: %s %s", remedy.name, attempt.status, attempt.solution.bound)
                self._add(attempt, thorough=True)
        return self._verdict()

    @property
    def best(self) -> Attempt:
        return max(reversed(self.attempts), key=_rank)

    def _add(self, attempt: Attempt, *, thorough: bool) -> None:
        """Put the points of the other attempts to this one's claim, and its points to theirs."""
        starts = [start for other in self.attempts for start in _starts(other, attempt)]
        if attempt.reach < math.inf or starts:
            attempt = attempt.examined(starts, thorough=thorough and attempt.reach < math.inf)
        if attempt.reach < math.inf and (attempt.status != "optimal" or attempt.refuted):
            attempt = as_unbounded(attempt)
        for index, other in enumerate(self.attempts):
            if attempt.points and attempt.points[0].objective < other.solution.bound:
                self.attempts[index] = other.examined(_starts(attempt, other), thorough=False)
        self.attempts.append(attempt)

    def _affords(self, work: float) -> bool:
        """Whether another attempt is worth that work. Having no claim at all is worth far more."""
        desperate = self.best.refuted or self.best.status == "failed"
        return self.climber.work + work <= _BUDGET + (_DESPERATE * work if desperate else 0)

    def _settled(self) -> bool:
        best, settings = self.best, self.climber.settings
        if best.direction or self.climber.late:
            return True
        if best.refuted:
            return False
        if best.status in ("optimal", "infeasible"):
            return best.reach == math.inf or _is_plain(best)
        if best.status == "unbounded":
            return best.ordinary
        return settings.tolerance > Settings.tolerance or settings.max_iterations is not None

    def _could_hide(self, attempt: Attempt) -> bool:
        """Whether the objective has features far beyond the reach, where no wider claim holds."""
        known, bound = attempt.restatement, attempt.solution.bound
        if degree(known.shapes[0]) <= 2:  # a quadratic has no second well
            return False
        extent = horizon(known.shapes[:1], np.ones(len(known.scales)))
        if min(extent, known.enclosure.norms.max(initial=0)) <= _BEYOND * attempt.reach:
            return False
        near = bound - _AGREEMENT * max(1.0, abs(bound))
        wider = (each for each in self.attempts if each.status in SOLVED and not each.refuted)
        return not any(_BEYOND * a.reach >= a.horizon and a.solution.bound >= near for a in wider)

    def _verdict(self) -> Attempt:
        best = self.best
        if best.status == "optimal" and not best.refuted and self._could_hide(best):
            wider = [a for a in self.attempts if a.status == "inaccurate" and a.reach == math.inf]
            best = max(wider, key=_rank) if wider else as_local(best)
        return as_refuted(best) if best.refuted else best

    def solve_in(self, known: Restatement) -> Attempt | None:
        """None if these variables have been tried, or do not suit the plans."""
        images = known.frame.inward.images
        if any(each.restatement.frame.inward.images == images for each in self.attempts):
            return None
        try:
            ladder = self.climber.ladder(known)
            return self.climber.climb(known, ladder, ladder.first())
        except InputError:
            return None


def _needs_no_look(attempt: Attempt) -> bool:
    if attempt.status == "unbounded":
        return attempt.ordinary
    if attempt.status not in ("optimal", "infeasible") or attempt.refuted:
        return False
    return attempt.reach == math.inf or (attempt.reach >= attempt.horizon and attempt.ordinary)


def _is_plain(attempt: Attempt) -> bool:
    """Whether the problem came well scaled, and its coefficients point at little beyond reach."""
    return attempt.ordinary and attempt.horizon <= _NEAR * attempt.reach


def _rank(attempt: Attempt) -> tuple[int, bool, float]:
    """Proofs first, then by status; among equals, the wider claim or the better bound."""
    if attempt.refuted or attempt.status == "failed":
        return 0, bool(attempt.points), -min((p.objective for p in attempt.points), default=0.0)
    everywhere, solution = attempt.reach == math.inf, attempt.solution
    if attempt.status == "unbounded":
        return 5 if attempt.direction else 1, True, 0.0
    if attempt.status == "inaccurate":
        return (
            2,
            everywhere,
            solution.bound if everywhere else -abs(solution.value - solution.bound),
        )
    return 3, everywhere, attempt.reach * attempt.restatement.scales.min(initial=1.0)


def _starts(source: Attempt, target: Attempt) -> list[Numbers]:
    """The numbers among the points of one attempt, in the variables of another."""
    inward, outward = source.restatement.frame.inward, target.restatement.frame.outward
    points = [point.values for point in source.points if point.values.shape[1] == 1]
    return [outward.at(inward.at(values)).ravel() for values in points[:4]]


def _in_extended_precision(recovery: Recovery, budget: float) -> Attempt | None:
    """In the widest frame that has been tried, so that the answer speaks for every well."""
    attempt = max(recovery.attempts, key=lambda each: each.horizon <= _BEYOND)
    if any(attempt.rung is rung for rung in recovery.extended):
        return None
    solution = solve_extended(
        attempt.program,
        budget,
        exact=lambda: exact_coefficients(attempt.rung.assembly),
        sizes=attempt.moment_sizes(),
        deadline=recovery.climber.deadline,
    )
    if solution is None:
        return None
    if solution.status != "failed" or budget == _DEAR:
        recovery.extended.append(attempt.rung)
    return replace(attempt, solution=solution, note="")


def _to_the_evidence(recovery: Recovery) -> Attempt | None:
    """To the mean and the spread of the moments, or to the size of a point that they missed."""
    attempt = recovery.attempts[-1] if recovery.best.status == "failed" else recovery.best
    known, alphabet = attempt.restatement, attempt.rung.statement.alphabet
    if attempt.status in SOLVED and not attempt.refuted:
        letters, of_word = range(len(alphabet.symbols)), attempt.functional.of_word
        centres = np.nan_to_num([of_word((x,)) for x in letters])
        squares = [of_word(alphabet.arrange((alphabet.star[x], x))).real for x in alphabet.variable]
        spreads = np.sqrt(np.fmax(squares - np.abs(centres) ** 2, 0))
        scales = np.maximum(3 * spreads, np.maximum(np.abs(centres), 1) / _BEYOND)
        return recovery.solve_in(recovery.framing.exactly(known, centres, scales))
    if not attempt.points:
        return None
    sizes = np.max([np.abs(point.values).max(axis=(1, 2)) for point in attempt.points], axis=0)
    return recovery.solve_in(recovery.framing.exactly(known, 0 * sizes, np.maximum(sizes, 1)))


def _close_to_the_best_point(recovery: Recovery) -> Attempt | None:
    attempt = min(reversed(_with_numbers(recovery)), key=lambda each: each.points[0].objective)
    point = attempt.points[0]
    scale = max(1.0, abs(point.objective))
    return recovery.solve_in(
        recovery.framing.close_to(attempt.restatement, point.values.ravel(), scale)
    )


def _with_numbers(recovery: Recovery) -> list[Attempt]:
    return [
        each for each in recovery.attempts if each.points and each.points[0].values.shape[1] == 1
    ]


def _in_another_frame(recovery: Recovery) -> Attempt | None:
    return next(filter(None, map(recovery.solve_in, recovery.frames)), None)


def _out_to_the_horizon(recovery: Recovery) -> Attempt | None:
    best = recovery.best
    scales = np.minimum(best.restatement.enclosure.norms, best.horizon)
    return recovery.solve_in(recovery.framing.exactly(best.restatement, 0 * scales, scales))


def _falls_short_of_the_horizon(recovery: Recovery) -> bool:
    claims = (each for each in recovery.attempts if each.status != "failed" and not each.refuted)
    return not _has_no_answer(recovery) and all(a.horizon > _NEAR * a.reach for a in claims)


def _has_no_answer(recovery: Recovery) -> bool:
    return recovery.best.status not in ("optimal", "infeasible") or recovery.best.refuted


def _own_solver(recovery: Recovery) -> bool:
    """A user who names another solver gets that one's answer."""
    return recovery.climber.solver.lower() in ("auto", "interior")


class _Remedy(NamedTuple):
    """While ``symptom`` shows, and at most so many ``times``. The ``last`` has its own budget."""

    name: str
    symptom: Callable[[Recovery], bool]
    apply: Callable[[Recovery], Attempt | None]
    times: int = 1
    last: bool = False


_REMEDIES = (
    _Remedy("extended precision", _own_solver, lambda r: _in_extended_precision(r, _CHEAP)),
    _Remedy(
        "the size of a point that refutes the claim", lambda r: r.best.refuted, _to_the_evidence, 2
    ),
    _Remedy("the scale of the horizon", _falls_short_of_the_horizon, _out_to_the_horizon),
    _Remedy(
        "close to the best point",
        lambda r: _has_no_answer(r) and r.framing.shifts and bool(_with_numbers(r)),
        _close_to_the_best_point,
    ),
    _Remedy("the spread of the moments", _has_no_answer, _to_the_evidence, 2),
    _Remedy("other variables that the data suggest", _has_no_answer, _in_another_frame, 3),
    _Remedy(
        "extended precision",
        lambda r: _own_solver(r) and (_has_no_answer(r) or r._could_hide(r.best)),
        lambda r: _in_extended_precision(r, _DEAR),
        last=True,
    ),
)
