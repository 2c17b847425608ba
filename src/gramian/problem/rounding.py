"""Contradictions that are only the rounding errors of equalities, magnified by a frame."""

import math
from dataclasses import replace

import numpy as np

from gramian.algebra.completion import looks_rounded
from gramian.extraction.pool import Pool
from gramian.extraction.search import Search
from gramian.extraction.system import System
from gramian.problem.attempt import Attempt
from gramian.relaxation.intervals import ROUNDING
from gramian.relaxation.statement import Statement


def infeasible_by_rounding(attempt: Attempt, plain: Statement) -> bool:
    """Whether the claim is ``infeasible``, though a point misses only rounded equalities, barely.

    ``plain`` is in the user's variables, where the size of a rounding error is known. All other
    constraints are exact, so they are checked in the frame, where no large terms hide a miss.
    """
    known, alphabet = attempt.restatement, plain.alphabet
    if attempt.status != "infeasible" or not (known.frame and alphabet.commutative):
        return False
    equalities = (c for c in plain.written if c.equality and not c.in_mean)
    if not (rounded := {c.constraint for c in equalities if looks_rounded(c.matrix[0][0])}):
        return False
    others = tuple(c for c in known.statement.written if c.constraint not in rounded)
    exact = System(replace(known.statement, written=others), commutators=False)

    origin = known.frame.inward.at(np.zeros((len(alphabet.symbols), 1, 1)))
    pool = Pool(plain, -math.inf, 0.0)
    pool.add(System(plain, commutators=False).check(origin, np.ones(1)))
    Search(plain, pool).descend_from([origin.ravel()])
    return any(
        point.violation <= ROUNDING
        and exact.check(known.frame.outward.at(point.values), point.state)
        for point in pool.points
    )
