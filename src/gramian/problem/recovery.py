"""From a problem to a claim that stands: solve, try to refute, and apply remedies."""

import logging
import math

from gramian.problem.attempt import Attempt
from gramian.problem.evidence import Evidence, is_plain
from gramian.problem.remedies import REMEDIES

_log = logging.getLogger(__name__)


def recover(first: Attempt, evidence: Evidence) -> Attempt:
    """The first attempt, if nothing is in doubt; otherwise the best that a budget allows."""
    if _needs_no_look(first):
        return first
    evidence.add(first, thorough=not (first.status == "optimal" and is_plain(first)))
    each = evidence.climber.work
    for remedy in REMEDIES:
        for _ in range(remedy.times):
            if evidence.settled() or not (remedy.always or evidence.affords(each)):
                break
            if not remedy.symptom(evidence) or (attempt := remedy.apply(evidence)) is None:
                break
            _log.debug("%s: %s %s", remedy.name, attempt.status, attempt.solution.bound)
            evidence.add(attempt, thorough=True)
    return evidence.verdict()


def _needs_no_look(attempt: Attempt) -> bool:
    if attempt.status == "unbounded":
        return attempt.ordinary
    if attempt.status not in ("optimal", "infeasible") or attempt.refuted:
        return False
    return attempt.reach == math.inf or (attempt.reach >= attempt.horizon and attempt.ordinary)
