"""The search for optimizers: read candidates from the moments, polish them, and check them."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from gramian.algebra.words import Word, degree
from gramian.arrays import Numbers
from gramian.errors import TooLargeError
from gramian.extraction import gns
from gramian.extraction.atoms import NoAtoms
from gramian.extraction.matrix_polish import evaluation_cost, polish_matrices, restore
from gramian.extraction.scalar_polish import Monomials, polish_scalars
from gramian.extraction.scalar_starts import glued_atoms, mean_point, sampled_points
from gramian.extraction.system import Point, System
from gramian.extraction.tensor_starts import tensor_start
from gramian.extraction.truncation import known_moments
from gramian.relaxation.bases import letters_of, normal_words
from gramian.relaxation.functional import Functional
from gramian.relaxation.statement import Statement

# A point is optimal if it is this close to the bound, relative to the larger of the bound and 1
# (or the objective's coefficients, if they are smaller). The solver's own gap is added.
_GAP = 1e-6
_TIE = 1e-7  # on the same scale: polished minimisers of equal value differ by less
_SAME_POINT = 2e-3  # a degenerate minimiser is located no better than this
_SAMPLES = 16
_MORE_SAMPLES = 256  # at most, while they keep finding isolated minimisers
_NUDGE = 3e-2  # from this far, relative to its size, polish returns to an isolated minimiser
_UNPROVED_POINTS = 4  # to report, of equally good points that leave a gap
_SAMPLED_LETTERS = 200_000  # in the problem's terms, over all samples
_MAX_WORDS = 400  # of a moment matrix that GNS factors
_MAX_GROUPED = 200  # operators, whose commutators all have to be checked
_MAX_ENTRIES = 4_000_000  # of the matrices that one check multiplies
# Work on matrices is counted, not timed, so that results do not depend on the machine.
_BUDGET = 4000.0  # in the units of evaluation_cost, for searches of about 1000 evaluations


class Search:
    """Collects feasible points of a statement whose lower bound is known to ``uncertainty``.

    Attributes
    ----------
    flat, diagnosis
        Whether the last moments had a rank loop, and if not, what they had.
    weights
        The masses of `best`, if those points are the atoms of the moments.
    """

    def __init__(
        self, statement: Statement, bound: float, uncertainty: float, earlier: Iterable[Point] = ()
    ) -> None:
        self._statement, self._bound = statement, bound
        self._points = list(earlier)
        largest = max((abs(c) for word, c in statement.objective.items() if word), default=1)
        self._scale = max(abs(bound), min(float(largest), 1.0))
        self._slack = _GAP * self._scale + min(uncertainty, 10 * _GAP * self._scale)
        self._budget = _BUDGET
        self.flat, self.diagnosis = False, ""
        self.weights: list[float] | None = None

    @property
    def closed(self) -> bool:
        """Whether a point attains the bound."""
        return any(map(self._attains, self._points))

    @property
    def best(self) -> list[Point]:
        """The distinct points of least objective; for operators, one of them."""
        points = list(filter(self._attains, self._points)) or self._points
        least = min((point.objective for point in points), default=0.0)
        distinct: list[Point] = []
        for point in points:
            if point.objective <= least + _TIE * self._scale and not any(
                _same(point, other) for other in distinct
            ):
                distinct.append(point)
        if self._statement.alphabet.commutative:
            unstarred = sorted(set(self._statement.alphabet.variable))
            distinct = distinct if self.closed else distinct[:_UNPROVED_POINTS]
            return sorted(distinct, key=lambda point: _position(point.values[unstarred]))
        smallest = min((point.values.shape[1] for point in distinct), default=0)
        return [point for point in distinct if point.values.shape[1] == smallest][:1]

    @property
    def partial(self) -> bool:
        """Whether there are several isolated minimisers, and no flat moments to list them all."""
        best = self.best
        if self.flat or not self.closed or len(best) < 2:
            return False
        values = best[0].values.ravel()
        nudge = np.random.default_rng(0).uniform(-_NUDGE, _NUDGE, len(values))
        nudged = values + np.maximum(abs(values), 1) * nudge[self._statement.alphabet.variable]
        point = self._polished(nudged)
        return point is not None and _same(point, best[0])

    def run(self, functional: Functional, order: int | None) -> None:
        """Look for optimizers in these moments."""
        order = order or max(
            degree(w for p in b.polynomials for w in p) for b in functional.layout.blocks
        )
        mean, alone = mean_point(functional)
        if alone:
            self._try_numbers(mean, promising=True)
            if self.closed:
                self.flat, self.weights = True, [1.0]
                return
        if self._statement.alphabet.commutative:
            self._try_atoms(functional, order)
        else:
            self._try_gns(functional, order)
        if not (self.closed and (self.flat or not self._statement.alphabet.commutative)):
            count = int(np.clip(_SAMPLED_LETTERS // max(self._numbers.words.size, 1), 4, _SAMPLES))
            count = count if self._statement.alphabet.commutative else min(count, 4)
            for start in [mean] * (not alone) + sampled_points(functional, count):
                self._try_numbers(start)
                if self.closed and not self._statement.alphabet.commutative:
                    return

    def sample_further(self, functional: Functional) -> None:
        """Draw ever more points, until a batch finds no further minimiser."""
        count, known = 2 * _SAMPLES, 0
        limit = min(_MORE_SAMPLES, _SAMPLED_LETTERS // max(self._numbers.words.size, 1))
        while count <= limit and known < (known := len(self.best)):
            for start in sampled_points(functional, count, seed=count):
                self._try_numbers(start)
            count *= 2

    def try_tensor_products(self, functional: Functional) -> None:
        """For operators that all belong to commuting groups: a small factor for each group."""
        alphabet = self._statement.alphabet
        if alphabet.loose < 2 or alphabet.loose in alphabet.group:
            return
        system = self._numbers  # the factors commute by construction
        for side, seed in ((2, 0), (3, 0), (2, 1)):
            if self.closed or system.words.size * side ** (2 * alphabet.loose) > _MAX_ENTRIES:
                continue
            if (values := tensor_start(functional, side, seed)) is not None:
                state = None if self._statement.trace else system.best_state(values)
                self._keep(system.check(values, state))
                self._try_matrices(values, state)

    def try_small_matrices(self) -> None:
        """A last resort for operators: local search from random matrices."""
        alphabet, generator = self._statement.alphabet, np.random.default_rng(0)
        for side in (2, 4, 3, 2, 4):
            if self.closed or alphabet.commutative or self._matrices is None:
                return
            values = generator.normal(size=(len(alphabet.symbols), side, side)) / np.sqrt(side)
            if not self._statement.real:
                values = values + 1j * generator.normal(size=values.shape) / np.sqrt(side)
            self._try_matrices(values, None if self._statement.trace else np.eye(side)[0])

    @cached_property
    def _numbers(self) -> System:
        return System(self._statement, commutators=False)

    @cached_property
    def _monomials(self) -> Monomials:
        return Monomials(self._numbers)

    @cached_property
    def _matrices(self) -> System | None:
        alphabet = self._statement.alphabet
        grouped = sum(0 <= group < alphabet.loose for group in alphabet.group)
        return System(self._statement, commutators=True) if grouped <= _MAX_GROUPED else None

    def _attains(self, point: Point) -> bool:
        return abs(point.objective - self._bound) <= self._slack

    def _keep(self, point: Point | None) -> None:
        # A point below the bound owes that to its tiny violation of a degenerate constraint.
        if point and not (point.violation and point.objective < self._bound - 10 * self._slack):
            self._points.append(point)

    def _try_numbers(self, start: Numbers, *, promising: bool = False) -> None:
        self._keep(point := self._polished(start))
        missed = not (point and self._attains(point)) if promising else not self._points
        if (
            missed
            and self._smooth
            and self._statement.written
            and self._statement.alphabet.commutative
        ):
            self._keep(polish_scalars(self._monomials, start, cautious=True))

    @property
    def _smooth(self) -> bool:
        """Whether Newton's method applies: there are letters, and no matrix inequality."""
        system = self._numbers
        return bool(system.alphabet.symbols) and all(rows.shape[1] == 1 for rows in system.groups)

    def _polished(self, start: Numbers) -> Point | None:
        if self._smooth:
            return polish_scalars(self._monomials, start)
        polish = polish_matrices if start.size else System.check
        return polish(self._numbers, start[:, None, None], np.ones(1))

    def _try_atoms(self, functional: Functional, order: int) -> None:
        try:
            atoms, weights = glued_atoms(functional, order)
        except NoAtoms as refusal:
            self.flat, self.diagnosis = False, refusal.reason
            return
        self.flat = True
        for atom in atoms:
            self._try_numbers(atom, promising=True)
        best = self.best
        if weights is not None and self.closed and len(best) == len(atoms):
            nearest = [
                np.argmin([abs(atom - p.values.ravel()).max() for atom in atoms]) for p in best
            ]
            self.weights = weights[nearest].tolist()

    def _try_gns(self, functional: Functional, order: int) -> None:
        if len(functional.layout.cliques) > 1:
            self.diagnosis = ""
            return
        words, matrix = known_moments(functional, self._gns_words(functional, order))
        ranks = gns.ranks_by_degree(words, matrix)
        self.flat = len(set(ranks)) < len(ranks)
        listed = ", ".join(map(str, ranks))
        self.diagnosis = (
            "" if self.flat else f"the moment matrix is not flat: its ranks by degree are {listed}"
        )
        if self._matrices is None:
            return
        candidates: list[tuple[Numbers, Numbers | None]] = []
        for values, state in gns.representations(self._statement.rewriter, words, matrix):
            if self._statement.trace:
                candidates += [(part, None) for part in gns.irreducible_parts(values)][:4]
            else:
                candidates.append((values, state))
        for values, vector in candidates:
            cheap = evaluation_cost(self._matrices, len(values[0])) <= self._budget
            self._keep((restore if cheap else System.check)(self._matrices, values, vector))
            if self.closed:
                return
        for values, vector in candidates[:2]:
            self._try_matrices(values, vector)

    def _gns_words(self, functional: Functional, order: int) -> Sequence[Word]:
        statement, (clique,) = self._statement, functional.layout.cliques
        letters = letters_of(statement.alphabet, clique, conjugates=False)
        words = [
            w
            for b in functional.layout.blocks
            if b.constraint is None
            for p in b.polynomials
            for w in p
        ]
        try:
            words += normal_words(statement.rewriter, letters, order, _MAX_WORDS)
        except TooLargeError:
            words += [(letter,) for letter in letters]
        return sorted(dict.fromkeys(words), key=len)[:_MAX_WORDS]

    def _try_matrices(self, values: Numbers, state: Numbers | None) -> None:
        if self._matrices is not None and not self.closed:
            cost = evaluation_cost(self._matrices, len(values[0]))
            if cost <= self._budget:
                self._budget -= cost
                self._keep(polish_matrices(self._matrices, values, state))


def _same(first: Point, second: Point) -> bool:
    a, b = first.values, second.values
    return a.shape == b.shape and bool((abs(a - b) <= _SAME_POINT * np.maximum(abs(a), 1)).all())


def _position(values: Numbers) -> list[tuple[float, float]]:
    """A sort key that noise in a shared coordinate does not decide."""
    return [(x.real, x.imag) for x in np.round(values.ravel(), 4).tolist()]
