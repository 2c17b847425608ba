"""The search over dimensions, unit roots and starting systems."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gramian.lds import realization
from gramian.lds.innovations import System
from gramian.lds.refinement import TUNE, Candidate, Objective

_HANKEL = "Hankel moments"


def score(candidate: Candidate) -> float:
    """The log posterior probability of a candidate's structure, up to a constant."""
    system = candidate.system
    cost = TUNE["state"] * system.n + TUNE["wide"] * system.wide + TUNE["trend"] * system.drifts
    return candidate.evidence - cost + TUNE["walk"] * system.walks


class Search:
    """Keeps the best candidate of each structure, and starts new ones from their neighbours."""

    def __init__(self, objective: Objective, starts: Sequence[System]) -> None:
        self.objective, self.starts = objective, starts
        self.hankel = realization.Hankel(objective.regression)
        self.found: dict[tuple[int, int, bool], Candidate] = {}
        self.rows = sum(int((~np.isnan(y)).any(axis=1).sum()) for y, _ in objective.runs)
        y, u = objective.runs[0]
        self.p, self.m = y.shape[1], u.shape[1]
        values = sum(int((~np.isnan(y)).sum()) for y, _ in objective.runs)
        spare = values - self.p * (self.m + 2)
        self.largest = max(min(int(0.6 * spare / (2 * self.p + self.m)), 60), 1)

    def best(self, dim: int | None = None) -> Candidate:
        """The most probable candidate, of all or of one dimension."""
        return max((c for c in self.found.values() if dim in (None, c.system.dim)), key=score)

    def explore(self) -> None:
        """Begin at the dimension whose start looks best, and go both ways while it pays."""
        self.visit(0)
        first = self._most_promising()
        for direction, n in ((1, first), (-1, first - 1)):
            while 0 < n <= self.largest:
                self.visit(n)
                peak = self.best().system.n
                if direction * (n - peak) >= TUNE["patience"]:
                    break
                n += direction
        n = self.best().system.n
        for each in range(max(n - 1, 1), n + 2):
            self.try_walks(each)
        self.try_random_walk()

    def visit(self, n: int) -> None:
        """Refine the starts of ``n`` free states."""
        starts = [(self.hankel.system(n), _HANKEL)] if n <= self.hankel.rank else []
        near = []
        for other in (n - 1, n - 2, n + 1):
            if n and (known := self.found.get((other, 0, False))):
                if other > n:
                    near.append((realization.truncated(known.system, n), known.route))
                else:
                    grown = realization.extended(known.system, self.objective.runs, n - other)
                    near.append((grown, known.route))
        given = [
            (realization.truncated(s, n), "a given start") for s in self.starts if s.n >= n > 0
        ]
        for group in (starts, near, given):
            if group:
                ready = [(*self._prepared(system), route) for system, route in group]
                _, system, route = min(ready, key=lambda each: each[0])
                self._refine(system, route)

    def try_walks(self, n: int) -> None:
        """Move poles near 1 to exactly 1, one at a time, and let them drift."""
        known = self.found.get((n, 0, False))
        reach = min(0.6, 40 / max(len(y) for y, _ in self.objective.runs) + 0.02)
        while known and (pinned := realization.with_walk(known.system, reach)):
            known = self._refine(self._prepared(pinned)[1], known.route)
            drifting = realization.with_drift(known.system, self.objective.runs)
            self._refine(self._prepared(drifting)[1], known.route)

    def try_random_walk(self) -> None:
        if self.m:
            return
        system = realization.random_walk(self.objective.runs).normalized(stable=True)
        loss = sum(system.stacked.run(y, u, outputs=False).loss for y, u in self.objective.runs)
        self.found[self.p, -1, False] = Candidate(
            system, "last value", loss, TUNE["rw"] - loss - self.p * np.log(2) / 2, 0.0
        )

    def _most_promising(self) -> int:
        price = (2 * self.p + self.m) * np.log(self.rows) / 2
        scores = {
            n: self._prepared(self.hankel.system(n))[0] + price * n
            for n in range(1, min(self.hankel.rank, self.largest) + 1)
        }
        return min(scores, key=scores.__getitem__, default=1)

    def _prepared(self, system: System) -> tuple[float, System]:
        """A start in normal form, with the law of the first state that suits it, and its loss."""
        stable = self.objective.stable
        system = system.normalized(stable=stable).invertible()
        options = [replace(system, wide=wide) for wide in ((False, True) if stable else (True,))]
        losses = [self.objective.loss(each) + TUNE["wide"] * each.wide for each in options]
        return min(losses), options[int(np.argmin(losses))]

    def _refine(self, system: System, route: str) -> Candidate:
        found = self.objective.refine(system, route, tolerance=TUNE["tol"], steps=25)
        if self.objective.stable and system.n > system.walks:
            other = replace(found.system, wide=not system.wide)
            if self.objective.loss(other) + TUNE["wide"] * (other.wide - system.wide) < found.loss:
                found = self.objective.refine(other, route, tolerance=TUNE["tol"], steps=25)
        key = (system.n, system.walks, system.drifts)
        if key not in self.found or score(found) > score(self.found[key]):
            self.found[key] = found
        return found
