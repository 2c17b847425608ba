"""From definite Gram matrices in floating point to an identity in rational numbers.

Each Gram matrix is written as F F* + R, where F is a rounded Cholesky factor and R starts as a
multiple of the identity matrix. What then remains of the objective is tiny, and is absorbed exactly
by R, the multipliers and the bound. If R is still diagonally dominant, it is a sum of squares of
one or two terms each (Magron and Safey El Din, after Peyrl and Parrilo).

Only the real part of a functional matters, so all sums here are taken up to terms p - p*.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from gramian.algebra.coefficients import Coefficient, gaussian
from gramian.algebra.rewriting import Multiple, Proof, extend_proof
from gramian.algebra.words import Terms, Word, accumulate
from gramian.arrays import Numbers
from gramian.certificates.claim import Claim
from gramian.certificates.elimination import Elimination, Vector
from gramian.certificates.faces import Face, Line
from gramian.certificates.identity import Commutator, Identity, Squares
from gramian.certificates.interior import Dual, Metric
from gramian.certificates.verifier import gram_matrix
from gramian.relaxation.assembly import Assembly

_I = gaussian(0, 1)
_ROUNDING_SHARE = 1e-5  # of the least eigenvalue, by which rounding a factor may move an entry
_NEGLIGIBLE = 1e-40  # a multiplier this far below the largest would only lengthen the numbers


class Decomposition(NamedTuple):
    """``sign * objective - bound`` as squares, multiples and commutators, in a statement's letters."""

    bound: Fraction
    squares: list[Squares]
    multiples: Proof
    commutators: list[Commutator]


class _Entry(NamedTuple):
    """The real or the imaginary part of an entry of R."""

    piece: int
    i: int
    j: int
    phase: Coefficient


class _Equation(NamedTuple):
    number: int
    phase: Coefficient


class _Tie(NamedTuple):
    """``phase * (left right - right left)``; or, without ``right``, ``phase * left`` less its adjoint."""

    phase: Coefficient
    left: Word
    right: Word | None


class Rounding:
    """The exact polynomials that the unknowns of one face multiply."""

    def __init__(self, claim: Claim, assembly: Assembly, face: Face) -> None:
        self._assembly, self._face = assembly, face
        self._rewriter = assembly.statement.rewriter
        self._alphabet = alphabet = assembly.statement.alphabet
        self._phases = [1] if assembly.moments.real else [1, _I]
        sign = 1 if claim.sense == "minimize" else -1
        self._objective = alphabet.encode(sign * claim.objective)
        self._constraints = claim.constraints
        self._equalities = {
            (index, starred): alphabet.encode(h.adjoint() if starred else h)
            for index, (((h, *_), *_), equality, _) in enumerate(claim.constraints)
            for starred in (False, True)
            if equality
        }
        self._entries = [self._products(*piece) for piece in face.pieces]
        self._proofs = [
            extend_proof({}, 1, left, equality.proof, right)
            for left, equality, right, _ in assembly.layout.equations
        ]
        self._equations = list(map(self._expanded, self._proofs))

    def decompose(self, metric: Metric, dual: Dual, *, infeasible: bool) -> Decomposition | None:
        """The exact form of a definite dual, or None if its margin is too thin."""
        remainder = {} if infeasible else dict(self._objective)
        bound = Fraction(metric.bound(dual))
        _subtract(remainder, bound, {(): 1})
        multipliers = _rational(self._assembly.equation_multipliers(dual.multipliers))
        for value, terms in zip(multipliers, self._equations, strict=True):
            _subtract(remainder, value, terms)
        units = np.split(metric.units, metric.program.offsets[1:-1])
        squares, margins = [], []
        for k, (factor, margin) in enumerate(self._factors(metric, dual)):
            squares.append(factor)
            margins.append({(i, i): margin * Fraction(u) ** 2 for i, u in enumerate(units[k])})
            gram, total = gram_matrix(factor.rows, len(factor.basis)), {}
            for (i, j), terms in self._entries[k].items():
                _subtract(total, gram[i][j], terms)
            _subtract(remainder, -factor.weight, total)
            for place, value in margins[k].items():
                _subtract(remainder, value, self._entries[k][place])

        if (corrections := self._corrections(remainder, units)) is None:
            return None
        commutators = []
        for label, value in corrections.items():
            _subtract(remainder, value, self._terms(label))
            if isinstance(label, _Entry):
                entries, place = margins[label.piece], (label.i, label.j)
                entries[place] = entries.get(place, 0) + value * label.phase
            elif isinstance(label, _Equation):
                multipliers[label.number] += value * label.phase
            elif label is None:
                bound += value
            elif label.right is not None:
                commutators.append(
                    Commutator(value * label.phase, {label.left: 1}, {label.right: 1})
                )
        for piece, entries, scales in zip(self._face.pieces, margins, units, strict=False):
            squares += _short_squares(*piece, entries, list(map(Fraction, scales)))
        if any(each.weight < 0 for each in squares):
            return None
        multiples = self._rewriter.explain(remainder)[1]
        for value, proof in zip(multipliers, self._proofs, strict=True):
            extend_proof(multiples, value, (), proof, ())
        return Decomposition(bound, squares, multiples, commutators)

    def _products(self, constraint: int | None, lines: list[Line]) -> dict[tuple[int, int], Terms]:
        """p* g q for the lines p and q at i <= j, counted twice off the diagonal."""
        alphabet = self._alphabet
        matrix: list[list[Terms]] = [[{(): 1}]]
        if constraint is not None:
            g = self._constraints[constraint].matrix
            sides = range(len(g))
            matrix = [
                [alphabet.encode((g[s][t] + g[t][s].adjoint()) / 2) for t in sides] for s in sides
            ]
            matrix = [
                [{w: gaussian(c.real, c.imag) for w, c in e.items()} for e in row] for row in matrix
            ]
        lefts = [list(map(alphabet.adjoint_terms, line)) for line in lines]
        rights = [
            [
                [
                    (w + v, c * b)
                    for entry, q in zip(row, line, strict=True)
                    for w, c in entry.items()
                    for v, b in q.items()
                ]
                for row in matrix
            ]
            for line in lines
        ]
        return {
            (i, j): accumulate(
                {},
                (
                    (alphabet.arrange(u + v), (1 if i == j else 2) * a * b)
                    for left, right in zip(lefts[i], rights[j], strict=True)
                    for u, a in left.items()
                    for v, b in right
                ),
            )
            for i, j in combinations_with_replacement(range(len(lines)), 2)
        }

    def _expanded(self, proof: Proof) -> Terms:
        total: Terms = {}
        for (left, index, starred, right), value in proof.items():
            _subtract(
                total,
                -value,
                self._alphabet.sandwich(left, self._equalities[index, starred], right),
            )
        return total

    def _factors(self, metric: Metric, dual: Dual) -> Iterator[tuple[Squares, Fraction]]:
        """For each block: F F*, and the multiple of the identity, in units, that is left for R."""
        program, grams = metric.program, dual.grams / metric.entry_units
        error = _ROUNDING_SHARE * metric.least_eigenvalue(dual)
        step = _power_of_two(error / math.sqrt(metric.largest(dual) or 1))
        for k, (constraint, lines) in enumerate(self._face.pieces):
            gram, units = (
                program.block(grams, k),
                metric.units[program.offsets[k] : program.offsets[k + 1]],
            )
            margin = _power_of_two(0.9 * np.linalg.eigvalsh(gram)[0])
            gram[np.diag_indices_from(gram)] -= float(margin)
            # Factored from its last line, so that row i ends at column i.
            factor = np.linalg.cholesky(gram[::-1, ::-1])[::-1, ::-1].T
            whole = np.round(factor / float(step)) * (units / units.min())
            rows = [
                [gaussian(int(x.real), int(x.imag)) for x in row[:end]]
                for end, row in enumerate(whole.tolist(), 1)
            ]
            weight = (step * Fraction(units.min())) ** 2
            yield Squares(constraint, weight, list(map(list, lines)), rows), margin

    def _corrections(self, remainder: Terms, units: list[Any]) -> dict[Any, Any] | None:
        """Coefficients with which the unknowns' polynomials add up to ``remainder``."""
        labels: list[Hashable] = [
            _Equation(number, phase)
            for number in range(len(self._equations))
            for phase in self._phases
        ]
        entries = [
            _Entry(k, i, j, phase)
            for k, products in enumerate(self._entries)
            for i, j in products
            for phase in (self._phases if i < j else [1])
        ]
        labels += sorted(entries, key=lambda e: -units[e.piece][e.i] * units[e.piece][e.j])
        columns = [(label, self._vector(self._terms(label))) for label in labels]
        columns.sort(key=lambda column: len(column[1]))
        elimination = Elimination(self._vector(remainder))
        vectors = [elimination.remainder, *(vector for _, vector in columns)]
        elimination.absorb(self._ties(sorted({row[1] for vector in vectors for row in vector})))
        elimination.absorb([(None, self._vector({(): 1}))])
        elimination.offer(columns)
        return None if elimination.remainder else elimination.solution()

    def _ties(self, words: list[Word]) -> Iterator[tuple[_Tie, Vector]]:
        """The sums on which every Re L vanishes, for these normal words and those they lead to."""
        seen = set(words)
        for word in words:
            rotations = self._alphabet.rotations(word) if self._assembly.moments.trace else []
            for phase in self._phases:
                turns = (_Tie(phase, (letter,), rest) for letter, rest in rotations)
                for tie in (_Tie(phase, word, None), *turns):
                    yield tie, (vector := self._vector(self._terms(tie)))
                    words += (new := sorted({row[1] for row in vector} - seen))
                    seen.update(new)

    def _terms(self, label: Any) -> Terms:
        """The polynomial that an unknown multiplies. None stands for the bound."""
        if label is None:
            return {(): 1}
        arrange = self._alphabet.arrange
        if isinstance(label, _Tie):
            phase, left, right = label
            if right is None:
                pairs = [(left, phase), (self._alphabet.adjoint(left), -phase.conjugate())]
            else:
                pairs = [(arrange(left + right), phase), (arrange(right + left), -phase)]
            return accumulate({}, pairs)
        if isinstance(label, _Entry):
            terms = self._entries[label.piece][label.i, label.j]
        else:
            terms = self._equations[label.number]
        return terms if label.phase == 1 else {w: label.phase * c for w, c in terms.items()}

    def _vector(self, terms: Terms) -> Vector:
        """The real coordinates of the normal form, under keys that sort in the graded order."""
        return {
            (len(word), word, imaginary): part
            for word, value in self._rewriter.reduce(terms).items()
            for imaginary, part in enumerate((value.real, value.imag))
            if part
        }


def _short_squares(
    constraint: int | None,
    lines: list[Line],
    entries: dict[tuple[int, int], Coefficient],
    units: list[Fraction],
) -> Iterator[Squares]:
    """A matrix as squares of one or two lines. All weights are positive if it is dominant."""
    diagonal = [entries[i, i] for i in range(len(lines))]
    for (i, j), value in entries.items():
        if i == j:
            continue
        least = min(units[i], units[j])
        a, b = int(units[i] / least), int(units[j] / least)
        for part, phase in ((value.real, 1), (value.imag, _I)):
            if part:
                weight = Fraction(abs(part)) / (a * b)
                diagonal[i] -= weight * a * a
                diagonal[j] -= weight * b * b
                row = [a, phase * (b if part > 0 else -b)]
                yield Squares(constraint, weight, [list(lines[i]), list(lines[j])], [row])
    for line, weight in zip(lines, diagonal, strict=True):
        yield Squares(constraint, weight, [list(line)], [[1]])


def _subtract(total: Terms, scale: Coefficient, terms: Terms) -> None:
    scale = -scale
    accumulate(total, [(word, scale * value) for word, value in terms.items()])


def _power_of_two(limit: float) -> Fraction:
    return Fraction(2) ** math.floor(math.log2(limit))


def _rational(values: Numbers) -> list[Coefficient]:
    floor = _NEGLIGIBLE * np.abs(values).max(initial=0)
    return [
        gaussian(*(Fraction(part if abs(part) > floor else 0) for part in (x.real, x.imag)))
        for x in values.tolist()
    ]
