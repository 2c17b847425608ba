"""The search over dimensions, unit roots and starting systems."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gramian.arrays import Floats
from gramian.lds import realization
from gramian.lds.averaging import Fingerprints
from gramian.lds.innovations import System
from gramian.lds.refinement import TUNE, Candidate, Objective

LARGEST_DIM = 60
HANKEL, SPECTRUM, GIVEN, LAST_VALUE = (
    "Hankel moments", "peaks of the spectrum", "a given start", "the last value",
)  # fmt: skip
# Optima of one structure whose predictions differ by fewer nats are the same optimum.
_SAME = 0.5


def score(candidate: Candidate) -> float:
    """The log posterior probability of a candidate, up to a constant."""
    system = candidate.system
    cost = TUNE["state"] * system.n + TUNE["wide"] * system.wide + TUNE["trend"] * system.drifts
    return candidate.evidence - cost + TUNE["zero"] * (system.n == 0) + TUNE["walk"] * system.walks


class Search:
    """Collects local optima, and starts new ones from their neighbours in dimension."""

    def __init__(
        self, objective: Objective, starts: Sequence[System], *, own_starts: bool = True
    ) -> None:
        self.objective, self.found = objective, list[Candidate]()
        self._starts, self._own_starts = starts, own_starts
        self._hankel = realization.Hankel(objective.regression)
        self._prints = Fingerprints(objective)
        y, u = objective.runs[0]
        self._outputs, self._inputs = y.shape[1], u.shape[1]
        self._values = sum(int((~np.isnan(y)).sum()) for y, _ in objective.runs)

    def ranked(self, dim: int | None = None) -> tuple[list[Candidate], Floats]:
        """The candidates that matter, of any dimension or of one, and their probabilities."""
        found = [each for each in self.found if dim in (None, each.system.dim)]
        found.sort(key=score, reverse=True)
        weights = np.exp([score(each) - score(found[0]) for each in found])
        weights = weights[weights > 1e-3]
        return found[: len(weights)], weights / weights.sum()

    def explore(self) -> None:
        """Begin at the dimension that the Hankel matrix suggests, and go both ways while it pays."""
        p, m = self._outputs, self._inputs
        # The parameters may use up three fifths of the values.
        largest = int(np.clip(0.6 * (self._values - p * (m + 2)) / (2 * p + m), 1, LARGEST_DIM))
        price = (2 * p + m) * np.log(self._values / p) / 2
        first = self._hankel.likely_dimension(largest, price)
        self._visit(0)
        for way in (range(first, largest + 1), range(first - 1, 0, -1)):
            for n in way:
                self._visit(n)
                if way.step * (n - max(self.found, key=score).system.n) >= TUNE["patience"]:
                    break
        peak = max(self.found, key=score).system.n
        for n in range(max(peak - 1, 1), peak + 2):
            self._try_walks(n)
        self.try_last_value()

    def explore_at(self, dim: int) -> None:
        """Find the candidates of one dimension, with the help of its neighbours."""
        reached = min(self._hankel.rank, max(dim - 2, 0))
        for n in range(reached, dim + 1):
            self._visit(n)
        self._try_walks(dim)
        self._try_walks(dim - 1)
        self.try_last_value()

    def refine(self, system: System, route: str) -> Candidate:
        """Refine a start, and keep the optimum if it is new."""
        return self._refine(self._prepared(system)[1], route)

    def _free(self, n: int) -> Candidate | None:
        """The best candidate of ``n`` states with no pole held at 1."""
        free = (each for each in self.found if each.system.n == n and not each.system.walks)
        return max(free, key=score, default=None)

    def _visit(self, n: int) -> None:
        """Refine the best start of each kind that has ``n`` states."""
        own, near = [], []
        if n == 0 or (self._own_starts and n <= self._hankel.rank):
            own.append((self._hankel.system(n), HANKEL))
        for other in (n - 1, n - 2, n + 1) if n else ():
            if (known := self._free(other)) is None:
                continue
            if other > n:
                near.append((realization.truncated(known.system, n), known.route))
            else:
                grown = realization.extended(known.system, self.objective.runs, n - other)
                near.append((grown, known.route if other else SPECTRUM))
        given = [
            (realization.truncated(each, n), GIVEN) for each in self._starts if each.n >= n > 0
        ]
        for group in (own, given, near):
            if ready := [(*self._prepared(system), route) for system, route in group]:
                self._refine(*min(ready, key=lambda each: each[0])[1:])

    def _try_walks(self, n: int) -> None:
        """Move poles near 1 to exactly 1, one at a time, and let them drift."""
        known, runs = self._free(n), self.objective.runs
        reach = min(0.6, 40 / max(len(y) for y, _ in runs) + 0.01)
        while known and (pinned := realization.with_walk(known.system, reach)):
            known = self.refine(pinned, known.route)
            self.refine(realization.with_drift(known.system, runs), known.route)

    def try_last_value(self) -> None:
        """The pure random walk, which has no parameter to pay for."""
        runs = self.objective.runs
        system = realization.random_walk(runs).normalized(stable=True)
        loss = sum(system.stacked.run(y, u, outputs=False).loss for y, u in runs)
        # Other walks have a level as well as a first state, which doubles the prior variance.
        evidence = TUNE["rw"] - loss - system.p * np.log(2) / 2
        self.found.append(Candidate(system, LAST_VALUE, loss, evidence, 0.0))

    def _prepared(self, system: System) -> tuple[float, System]:
        """A start in normal form, with the law of the first state that suits it, and its loss."""
        stable = self.objective.stable
        system = system.normalized(stable=stable)
        laws = (False,) if system.n == system.walks else (False, True) if stable else (True,)
        options = [replace(system, wide=wide) for wide in laws]
        losses = [self.objective.loss(each) + TUNE["wide"] * each.wide for each in options]
        return min(losses), options[int(np.argmin(losses))]

    def _refine(self, system: System, route: str) -> Candidate:
        found = self.objective.refine(system, route, TUNE["tol"])
        if self.objective.stable and system.n > system.walks:
            other = replace(found.system, wide=not system.wide)
            if self.objective.loss(other) + TUNE["wide"] * (other.wide - system.wide) < found.loss:
                found = self.objective.refine(other, route, TUNE["tol"])
        twins = [each for each in self.found if self._same(each.system, found.system)]
        # A tie goes to the start that came first, so that a route is credited only for a gain.
        if all(score(found) > score(each) + TUNE["tol"] for each in twins):
            self.found = [each for each in self.found if each not in twins] + [found]
        return found

    def _same(self, one: System, other: System) -> bool:
        if (one.n, one.walks, one.drifts) != (other.n, other.walks, other.drifts):
            return False
        return not TUNE["modes"] or bool(
            np.sum((self._prints.of(one) - self._prints.of(other)) ** 2) / 2 < _SAME
        )
