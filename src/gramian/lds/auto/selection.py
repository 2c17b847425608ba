"""The search over dimensions, unit roots, seasons and starting systems."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter, itemgetter

import numpy as np

from gramian.arrays import Floats
from gramian.lds.auto import subspace
from gramian.lds.components import seasons
from gramian.lds.components.innovations import System
from gramian.lds.estimation.optimiser import TOLERANCE, Candidate, Objective

LARGEST_DIM = 60
# Where a candidate's first ancestor came from.
HANKEL = "Hankel moments"
SPECTRUM = "peaks of the spectrum"
SEASON = "a season of whole period"
GIVEN = "a given start"
LAST_VALUE = "the last value"

# Dimensions to try past the best: two, because poles come in pairs.
_PATIENCE = 2
# Nats behind the leader at which a candidate is given up.
_HOPELESS = 15.0
_COSTLY_DIM = 14
# Log prior odds of a pure random walk at 30 rows. Prices are often one, and a short stretch of one
# is easily mistaken for something else. The odds fade as the data can speak for themselves.
_LAST_VALUE_ODDS = 3.0
# Evidence is divided by this in the weights, since it is only approximate.
_TEMPERATURE = 1.5
# White noise is the answer until its weight falls below this, at so many rows: a state should be a
# finding. Few rows cannot tell a weak state from none, so there more false ones are let through.
_PLAUSIBLE = (30, 100), (0.22, 0.18)


class Search:
    """Keeps the best optimum of each structure, and starts new ones from their neighbours."""

    def __init__(
        self, objective: Objective, starts: Sequence[System] = (), *, own_starts: bool = True
    ) -> None:
        self.objective = objective
        self._kept: dict[object, Candidate] = {}
        self._starts, self._own_starts = starts, own_starts
        self._hankel = subspace.Hankel(objective.regression)

    @property
    def found(self) -> list[Candidate]:
        """The candidates so far, most probable first."""
        return sorted(self._kept.values(), key=attrgetter("evidence"), reverse=True)

    def ranked(self, dim: int | None = None) -> tuple[list[Candidate], Floats]:
        """The candidates that matter, of any dimension or of one, and their weights.

        They come most probable first, but white noise comes either alone or last.
        """
        found = [each for each in self.found if dim in (None, each.system.dim)]
        weights = np.exp([(each.evidence - found[0].evidence) / _TEMPERATURE for each in found])
        order = sorted(np.flatnonzero(weights > 3e-3), key=lambda k: not found[k].system.n)
        found, weights = [found[k] for k in order], weights[order] / weights[order].sum()
        last, plausible = found[-1].system, np.interp(self.objective.rows, *_PLAUSIBLE)
        if not last.n and weights[-1] > plausible / last.p:
            return found[-1:], np.ones(1)
        return found, weights

    def explore(self) -> None:
        """Begin at the dimension that the Hankel matrix suggests, and go both ways from there."""
        runs = self.objective.runs
        p, m = runs[0][0].shape[1], runs[0][1].shape[1]
        values = sum(int((~np.isnan(y)).sum()) for y, _ in runs)
        # The parameters may use up three fifths of the values.
        largest = int(np.clip(0.6 * (values - p * (m + 2)) / (2 * p + m), 1, LARGEST_DIM))
        first = self._hankel.likely_dimension(largest, (2 * p + m) * np.log(values / p) / 2)
        self._visit(0)
        self._visit(first)
        self._try_season()
        if first > _COSTLY_DIM and self.found[0].evidence > self._best_free().evidence + _HOPELESS:
            return  # a long season is far ahead, and its free rivals are slow to refine
        for way in (range(first + 1, largest + 1), range(first - 1, 0, -1)):
            for n in way:
                if way.step * (n - self._best_free().system.n) > _PATIENCE:
                    break
                self._visit(n)
        peak = self._best_free().system.n
        for n in range(peak + 1, 0, -1):
            if n >= min(peak, self.found[0].system.n) - 1:
                self._try_walks(n)
        self._loosen(self.found)
        self.try_last_value()

    def explore_at(self, dim: int) -> None:
        """Find the candidates of one dimension, with the help of its neighbours."""
        for n in range(min(self._hankel.rank * self._own_starts, max(dim - 2, 0)), dim + 1):
            self._visit(n)
        self._try_walks(dim)
        self._try_walks(dim - 1)
        self._try_season(dim)
        self._loosen([each for each in self.found if each.system.dim == dim])
        self.try_last_value()

    def refine(self, system: System, route: str) -> Candidate:
        """Refine a start, and keep the optimum if it is the best of its structure."""
        return self._refine(self._prepared(system)[1], route)

    def try_last_value(self) -> None:
        """The pure random walk, which has no parameter to pay for."""
        runs = self.objective.runs
        system = subspace.random_walk(runs).normalized(stable=True)
        loss = sum(system.stacked.run(y, u, outputs=False).loss for y, u in runs)
        # Other walks have a level as well as a first state, which doubles the prior variance.
        odds = self.objective.log_odds(system) - system.p * np.log(2) / 2
        odds += _LAST_VALUE_ODDS * (30 / self.objective.rows) ** 0.3
        self._keep(Candidate(system, LAST_VALUE, loss, odds - loss, 0.0))

    def _best_free(self) -> Candidate:
        return next(each for each in self.found if not each.system.held)

    def _free(self, n: int) -> Candidate | None:
        """The best candidate of ``n`` states with no pole held."""
        return next((c for c in self.found if c.system.n == n and not c.system.held), None)

    def _visit(self, n: int) -> None:
        """Refine the best start of each kind that has ``n`` states."""
        own, near = [], []
        if n == 0 or (self._own_starts and n <= self._hankel.rank):
            own.append((self._hankel.system(n), HANKEL))
        for other in (n - 1, n - 2, n + 1) if n else ():
            if (known := self._free(other)) is None:
                continue
            if other > n:
                near.append((subspace.truncated(known.system, n), known.route))
            else:
                grown = subspace.extended(known.system, self.objective.runs, n - other)
                near.append((grown, known.route if other else SPECTRUM))
        given = [(subspace.truncated(s, n), GIVEN) for s in self._starts if s.n >= n > 0]
        for group in (own, given, near):
            if ready := [(*self._prepared(system), route) for system, route in group]:
                self._refine(*min(ready, key=itemgetter(0))[1:])

    def _try_walks(self, n: int) -> None:
        """Move poles near 1 to exactly 1, one at a time, and let them drift."""
        known, runs = self._free(n), self.objective.runs
        # A unit root is found within some tens of 1 / T. Of many poles, one is near by chance.
        reach = min(0.6, 40 / max(len(y) for y, _ in runs) + 0.01) * 6 / max(n, 6)
        while known and (pinned := subspace.with_walk(known.system, reach)):
            known = self.refine(pinned, known.route)
            self.refine(subspace.with_drift(known.system, runs), known.route)

    def _try_season(self, dim: int | None = None) -> None:
        """Hold a season's poles, on a fixed or a wandering level, and add poles while they pay."""
        runs = self.objective.runs
        period = seasons.likely_period(runs, abs(self.objective.regression.L[0, 0]))
        if not period or (dim is not None and dim < period - 1):
            return
        fixed = self.refine(seasons.seasonal(runs, period, walk=False), SEASON)
        wandering = self.refine(seasons.seasonal(runs, period, walk=True), SEASON)
        drifting = self.refine(subspace.with_drift(wandering.system, runs), SEASON)
        for known in (fixed, max(wandering, drifting, key=attrgetter("evidence"))):
            while known.system.n + 2 <= LARGEST_DIM:
                grown = (subspace.extended(known.system, runs, extra) for extra in (1, 2))
                loss, system = min(map(self._prepared, grown), key=itemgetter(0))
                # The refinement is not expected to gain more than three times what its start did.
                hope = known.evidence + 3 * (known.loss - loss) - self.found[0].evidence
                if hope < 0 or (larger := self._refine(system, SEASON)).evidence <= known.evidence:
                    break
                known = larger

    def _loosen(self, ranked: list[Candidate]) -> None:
        """Refine the leaders again under the loose prior, which suits a long memory: a trend, a
        fixed cycle, or a slow plant with noise on its output."""
        best, least = ranked[0].system, ranked[0].evidence - _HOPELESS
        close = [each for each in ranked if each.system.n <= best.n and each.evidence > least]
        # A walk may have taken one more state only to get round the tight prior.
        smaller = [each for each in ranked if best.walks and each.system.n < best.n]
        for each in dict.fromkeys(close[:4] + smaller[:1]):
            if each.system.n and not each.system.loose:
                self._refine(replace(each.system, loose=True), each.route)

    def _prepared(self, system: System) -> tuple[float, System]:
        """A start in normal form, with the law of the first state that suits it, and its loss."""
        stable = self.objective.stable
        system = system.normalized(stable=stable)
        laws = (False,) if system.n == system.held else (False, True) if stable else (True,)
        options = [replace(system, wide=wide) for wide in laws]
        losses = [self.objective.loss(each) for each in options]
        best = int(np.argmin(np.subtract(losses, [self.objective.log_odds(s) for s in options])))
        return losses[best], options[best]

    def _refine(self, system: System, route: str) -> Candidate:
        objective = self.objective
        found = objective.refine(system, route)
        if objective.stable and system.n > system.held:
            other = replace(found.system, wide=not system.wide)
            odds = objective.log_odds(other) - objective.log_odds(found.system)
            if objective.loss(other) - odds < found.loss:
                found = objective.refine(other, route)
        return self._keep(found)

    def _keep(self, found: Candidate) -> Candidate:
        """A tie goes to the start that came first, so that a route is credited only for a gain."""
        key = (found.system.structure, found.system.loose, found.route == LAST_VALUE)
        if key not in self._kept or found.evidence > self._kept[key].evidence + TOLERANCE:
            self._kept[key] = found
        return found
