"""The search over structures: rank cheap starts, refine the leaders, and try their neighbours."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter, itemgetter

import numpy as np

from gramian.arrays import Floats
from gramian.lds.auto.moves import Groups, Moves
from gramian.lds.auto.options import Options
from gramian.lds.auto.survey import Survey
from gramian.lds.components.free import Free
from gramian.lds.components.season import Season
from gramian.lds.components.system import System
from gramian.lds.components.trend import Trend
from gramian.lds.estimation.losses import Objective
from gramian.lds.estimation.optimiser import TOLERANCE, Candidate, refine

# Where a candidate's first ancestor came from.
HANKEL = "Hankel moments"
SPECTRUM = "peaks of the spectrum"
SEASON = "a season of whole period"
GIVEN = "a given start"
LAST_VALUE = "the last value"

# Dimensions that are ranked, as multiples of the one that the Hankel matrix suggests.
_LADDER = (0.7, 0.85, 1.0, 1.2, 1.45)
# Nats behind the leader at which a refinement is given up, and at which a family's best is not
# worth changing. A season starts far from its best form.
_BEHIND, _CLOSE, _CLOSE_SEASON = 2.0, 2.0, 20.0
_DEAR = 16  # states times outputs, past which each refinement takes a real share of the work
_SHARE = 0.3  # of the budget, for one refinement
# Evidence is divided by this in the weights, since it is only approximate.
_TEMPERATURE = 2.2
# White noise is the answer until its weight falls below this, at so many rows: a state should be a
# finding. Few rows cannot tell a weak state from none, so there more false ones are let through.
_PLAUSIBLE = (30, 100), (0.225, 0.2)
# Nats by which unstable poles must lead before the user is told.
_DECISIVE = 8.0

Start = tuple[System, str]  # with its route


class Selection:
    """Keeps the best optimum of each structure. ``given`` starts compete with the search's own."""

    def __init__(
        self,
        survey: Survey,
        options: Options,
        loss: Objective,
        given: Sequence[System],
        *,
        own_starts: bool,
    ) -> None:
        self.loss, self._survey, self._options = loss, survey, options
        self._base, self._moves = survey.base, Moves(survey.record, options, survey.fed_back)
        # What is stated must be in every candidate, and would stand twice in these starts.
        self._given = [] if survey.base.n else [self._moves.admitted(each) for each in given]
        self._subspace = survey.subspace if own_starts and not survey.base.n else None
        self._kept: dict[Hashable, Candidate] = {}
        self._changed: set[Hashable] = set()
        self._sized: dict[int, list[Start]] = {}
        self._dim: int | None = None
        self._rival = -np.inf

    @property
    def found(self) -> list[Candidate]:
        """The candidates so far, most probable first."""
        return sorted(self._kept.values(), key=attrgetter("evidence"), reverse=True)

    def ranked(self) -> tuple[list[Candidate], Floats]:
        """The candidates that matter and their weights.

        They come most probable first, but white noise comes either alone or last.
        """
        found = [each for each in self.found if self._fits(each.system)]
        weights = np.exp([(each.evidence - found[0].evidence) / _TEMPERATURE for each in found])
        weights[0] = 1.0
        order = sorted(np.flatnonzero(weights > 3e-3), key=lambda k: not found[k].system.n)
        found, weights = [found[k] for k in order], weights[order] / weights[order].sum()
        still = [k for k, each in enumerate(found) if not each.system.n]
        if (
            still
            and weights[still].sum() > np.interp(self.loss.prior.rows, *_PLAUSIBLE) / self._base.p
        ):
            return [found[k] for k in still], weights[still] / weights[still].sum()
        return found, weights

    def by_dimension(self) -> dict[int, float]:
        """The log evidence of each dimension that was tried."""
        evidence: dict[int, float] = {}
        for each in sorted(self.found, key=lambda each: each.system.dim):
            known = evidence.get(each.system.dim, -np.inf)
            evidence[each.system.dim] = float(np.logaddexp(known, each.evidence))
        return evidence

    def explore(self, rival: float) -> None:
        """Search all dimensions, and then the one that is wanted, if any.

        ``rival`` is the evidence of a model that was found in another way.
        """
        self._rival = rival
        self._seed()
        for system in self._moves.statics(self._base):
            self._try([(system, HANKEL)], always=not self._kept)
        for system in self._moves.seasons(self._base, self._survey.regression.L):
            self._try([(system, SEASON)])
        self._try_last_value()
        self._climb()
        if self._options.dim is not None:
            self._dim = self._options.dim
            self._resize(self._dim)
            self._climb()

    def seems_unstable(self) -> bool:
        """Whether a system with a pole outside the unit disc fits decisively better."""
        subspace = self._survey.subspace
        if self._base.n or not subspace.rank or self.loss.budget.stopped:
            return False
        leader, loss = self.found[0], replace(self.loss, simulation=0.0)
        bar = leader.evidence + _DECISIVE
        if self.loss.simulation:
            bar += leader.loss - loss.value(leader.system)

        def grows(system: System) -> bool:
            """Sampling gives a plant no negative pole, but a filter's echo can look like one."""
            poles = system.each(Free)[0].poles
            return bool(((np.abs(poles) > 1 + 1 / loss.record.span) & (poles.real > 0)).any())

        with suppress(np.linalg.LinAlgError):
            system = subspace.system(subspace.likely_dimension, self._base, stable=False)
            if grows(system) and system.n <= leader.system.n:
                system, work = replace(system, start="wide").invertible(), loss.budget.allowed / 10
                found = refine(system, loss, loss.value(system), HANKEL, bar=bar, work=work)
                return found.evidence > bar and grows(found.system)
        return False

    def _likely_dimension(self) -> int:
        if self._subspace is None:
            return min(max((start.n for start in self._given), default=0), self._survey.largest, 8)
        return self._subspace.likely_dimension

    def _seed(self) -> None:
        """Refine the most promising start near the likely dimension, or of a given one's."""
        first = self._likely_dimension()
        sizes = {round(first * factor) for factor in _LADDER} if first > 3 else {first}
        if self._subspace is None:
            sizes = set(range(1, first + 1))
        starts = [start for n in sorted(sizes) for start in self._of_size(n)]
        starts += [self._truncated(each, min(each.n, self._survey.largest)) for each in self._given]
        self._try([law for start in starts for law in self._laws(*start)], always=True)

    def _laws(self, system: System, route: str) -> list[Start]:
        """A start under the usual law of its first state, and under a wide one."""
        return [(replace(system, start=law), route) for law in self._moves.starts(system)[:2]]

    def _of_size(self, n: int) -> list[Start]:
        """The starts of ``n`` states that descend from no candidate."""
        if n not in self._sized:
            self._sized[n] = [self._truncated(each, n) for each in self._given if each.n >= n > 0]
            if self._subspace is not None and 0 < n <= self._subspace.rank:
                with suppress(np.linalg.LinAlgError):
                    system = self._subspace.system(n, self._base, stable=self._moves.stable)
                    self._sized[n].insert(0, (system, HANKEL))
        return self._sized[n]

    def _truncated(self, system: System, n: int) -> Start:
        return (self._moves.shrunk(system, system.n - n) or [system])[0], GIVEN

    def _try_last_value(self) -> None:
        """The pure random walk, which has no parameter to refine."""
        if self._base.n or self._options.trend or any(self._options.feedthrough):
            return
        system = self._moves.last_value(self._base)
        value = self.loss.value(system) - self.loss.prior.penalty(system)
        evidence = self.loss.prior.last_value_odds(system) - value
        self._kept[LAST_VALUE] = Candidate(system, LAST_VALUE, value, evidence, 0.0)

    def _climb(self) -> None:
        """Try the neighbours of the best candidates, until none is new or the budget is spent."""
        while not self.loss.budget.exhausted and (parent := self._next_parent()):
            parent = self._under_best_law(parent)
            self._changed.add(parent.system.structure[:-1])
            for group in self._neighbours(parent):
                # Where work is dear, a start that has lost most of the fit is not worth refining.
                dear = parent.system.n * parent.system.p > _DEAR
                reach = self.loss.prior.rows * parent.system.p if dear else np.inf
                self._try(group, below=parent.loss + reach)
                if self.loss.budget.exhausted or self._outdone(parent):
                    break

    def _under_best_law(self, parent: Candidate) -> Candidate:
        """The parent, or its like under another law of the first state.

        A wide start can stand in for the answer to a step, so rest is then tried whatever it costs.
        """
        system, best = parent.system, parent
        for law in self._moves.starts(system):
            other = replace(system, start=law)
            hidden = system.start == "wide" and law in ("rest", "zero")
            self._try([(other, parent.route)], below=np.inf if hidden else parent.loss + _BEHIND)
            best = max(best, self._kept.get(other.structure, best), key=attrgetter("evidence"))
        return best

    def _rivals(self) -> list[Candidate]:
        """The candidates that may have neighbours, most probable first."""
        return [each for each in self.found if each.route != LAST_VALUE and self._fits(each.system)]

    def _next_parent(self) -> Candidate | None:
        """The best unchanged candidate that leads its family, and is close to the leader.

        The best with any state always counts as close, since its next pole may pay.
        """
        found = self._rivals()
        first = next((each for each in found if each.system.n), None)
        for family in dict.fromkeys(_family(each.system) for each in found):
            best = next(each for each in found if _family(each.system) == family)
            behind = found[0].evidence - best.evidence
            close = best is first or behind < (_CLOSE_SEASON if family[0] else _CLOSE)
            beaten = best.evidence < self._rival - _CLOSE_SEASON
            if close and not beaten and best.system.structure[:-1] not in self._changed:
                return best
        return None

    def _outdone(self, parent: Candidate) -> bool:
        """Whether a new candidate of the parent's family is well ahead of it."""
        best = next(c for c in self._rivals() if _family(c.system) == _family(parent.system))
        return (
            best.evidence > parent.evidence + 1 and best.system.structure[:-1] not in self._changed
        )

    def _neighbours(self, parent: Candidate) -> Iterator[list[Start]]:
        system, moves = parent.system, self._moves
        route = parent.route if system.n else SPECTRUM
        blocks = system.each(Free)
        plain = len(system.parts) == len(blocks) <= 1 and all(free.disturbed for free in blocks)

        def resized(groups: Groups, n: int) -> Iterator[list[Start]]:
            """A plain block's neighbours compete with fresh starts of their size."""
            for group in groups:
                fresh = self._of_size(n) if plain and system.shifts == self._base.shifts else []
                rivals = [(replace(each, start=system.start), origin) for each, origin in fresh]
                yield [(each, route) for each in group] + rivals

        def routed(*changes: Groups) -> Iterator[list[Start]]:
            for groups in changes:
                with suppress(np.linalg.LinAlgError):
                    yield from ([(each, route) for each in group] for group in groups)

        with suppress(np.linalg.LinAlgError):
            yield from resized(([each] for each in moves.shrunk(system)), system.n - 1)
        yield from routed(moves.walks(system))
        for extra in (1, 2):
            if system.n - system.held + extra <= self._survey.largest:
                with suppress(np.linalg.LinAlgError):
                    yield from resized(moves.grown(system, extra), system.n + extra)
        changes = moves.timings, moves.separated, moves.transients, moves.growth
        yield from routed(*(change(system) for change in changes))

    def _resize(self, dim: int) -> None:
        """Bring the best candidates from below and from above to the wanted dimension."""
        usable = [each for each in self.found if each.route != LAST_VALUE]
        self._try([law for start in self._of_size(dim) for law in self._laws(*start)])
        for parent in usable:
            over = self._options.counted(parent.system.dim) - dim
            if over > 0 and (smaller := self._moves.shrunk(parent.system, over)):
                self._try([(each, parent.route) for each in smaller])
                break
        below = [each for each in usable if self._options.counted(each.system.dim) <= dim]
        system, route = (below[0].system, below[0].route) if below else (self._base, SPECTRUM)
        if not below:
            system = replace(system, shifts=self._options.stated_shifts)
        while (short := dim - self._options.counted(system.dim)) > 0:
            system = next(self._moves.grown(system, min(short, 2)))[0].invertible()
        self._try([(system, route)], always=not any(self._fits(c.system) for c in self.found))

    def _fits(self, system: System) -> bool:
        return self._dim in (None, self._options.counted(system.dim))

    def _try(self, starts: Sequence[Start], *, always: bool = False, below: float = np.inf) -> None:
        """Refine the most promising of some starts, unless its structure has a better optimum."""
        loss, scored = self.loss, []
        if loss.budget.stopped and not always:
            return
        price = np.log(loss.prior.rows) / 2
        for system, route in starts:
            known = self._kept.get(system.structure)
            if not self._fits(system) or (known and system.structure[:-1] in self._changed):
                continue
            with suppress(np.linalg.LinAlgError):
                system = system.invertible()
                value = loss.value(system)
                if value < (known.loss - TOLERANCE if known else below):
                    size = price * system.size
                    scored.append(
                        (value + size - loss.prior.log_odds(system), value, system, route)
                    )
        if not scored:
            return
        _, value, system, route = min(scored, key=itemgetter(0))
        rivals = [each.evidence for each in self._kept.values() if self._fits(each.system)]
        bar = max(*rivals, self._rival) - _BEHIND if rivals else self._rival - _BEHIND
        with suppress(np.linalg.LinAlgError):
            found = refine(system, loss, value, route, bar=bar, work=_SHARE * loss.budget.allowed)
            self._keep(found)

    def _keep(self, found: Candidate) -> None:
        """A tie goes to the start that came first, so that a route is credited only for a gain."""
        known = self._kept.get(found.system.structure)
        if np.isfinite(found.evidence) and (
            not known or found.evidence > known.evidence + TOLERANCE
        ):
            self._kept[found.system.structure] = found
        self.loss.budget.report(f"{len(self._kept)} structure(s) tried")


def _family(system: System) -> tuple[bool, ...]:
    """Whether a system has a season, a trend, any state, and states that are not shared."""
    apart = any(not (free.driven and free.disturbed) for free in system.each(Free))
    return bool(system.each(Season)), bool(system.each(Trend)), bool(system.n), apart
