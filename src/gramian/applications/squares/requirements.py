"""The constraints of a sum-of-squares program: checked, laid out, and read back from a solution."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, combinations_with_replacement
from typing import Any

import numpy as np

from gramian.algebra.polynomial import Constraint, Polynomial, constant, terms_of
from gramian.algebra.rewriting import Multiple
from gramian.algebra.words import SYMBOLS, Symbol, Terms, Word, degree
from gramian.applications.squares.forms import Form, forms_of, half_words
from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.relaxation.bases import normal_words
from gramian.relaxation.enclosure import enclose
from gramian.relaxation.layout import ONE, Block, Equation, Layout
from gramian.relaxation.limits import MAX_EQUATIONS
from gramian.relaxation.scales import extents
from gramian.relaxation.statement import Condition, Equality


class Requirement:
    """One constraint, with its blocks and the multiples of its set's equalities.

    In a layout its squares have the label ``first``, and the conditions of its set the next ones.

    Attributes
    ----------
    parts
        The tagged polynomial's part without unknowns, then the part that each unknown multiplies.
    words
        Those that a symmetry must leave unchanged.
    """

    def __init__(
        self,
        number: int,
        first: int,
        form: Form,
        vanishes: bool,
        region: Sequence[Constraint],
        unknowns: Sequence[Symbol],
        top: int | None,
    ) -> None:
        self.form, self._number, self._first, self._region = form, number, first, region
        alphabet = form.statement.alphabet
        self._places = {alphabet.letter[symbol]: k for k, symbol in enumerate(unknowns, 1)}
        self._conditions = [alphabet.encode(each.matrix[0][0]) for each in region]
        self.parts: list[Terms] = [{} for _ in range(1 + len(unknowns))]
        for word, value in form.terms.items():
            self.parts[self._place(word)][self._bare(word)] = value
        self.words = [word for terms in (*self.parts, *self._conditions) for word in terms]
        self.blocks: list[Block] = []
        self.equations: list[Equation] = []
        if region:
            self._lay_out_on_set(vanishes, top)
        elif not vanishes:
            diagonal = (map(self._bare, row[i]) for i, row in enumerate(form.matrix))
            basis = form.basis(half_words(form.statement, words) for words in diagonal)
            self.blocks = [Block(basis, constraint=first)]

    def shapes(self) -> list[Terms]:
        """The polynomials whose coefficients say where something happens."""
        return [*map(self.form.untagged, self.parts), *self._conditions]

    def norms(self) -> Floats:
        """The most that each letter can be where the constraint applies; 0 if it has no part."""
        statement, alphabet = self.form.statement, self.form.statement.alphabet
        written = tuple(
            Condition(k, ((terms,),), each.relation == "==", in_mean=False)
            for k, (terms, each) in enumerate(zip(self._conditions, self._region, strict=True))
        )
        variable = np.array(alphabet.variable, int)
        tags = np.isin(variable, [letter for tag in self.form.tags for letter in tag])
        used = np.isin(variable, list(alphabet.variables_in(self.words)))
        return np.where(
            tags, 1.0, np.where(used, enclose(replace(statement, written=written)).norms, 0)
        )

    def _bare(self, word: Word) -> Word:
        return tuple(letter for letter in word if letter not in self._places)

    def _place(self, word: Word) -> int:
        letters = [letter for letter in word if letter in self._places]
        if len(letters) > 1:
            product = self.form.statement.alphabet.decode({tuple(letters): 1})
            raise InputError(
                f"constraint {self._number + 1} must be affine in the unknowns, but holds {product}"
            )
        return self._places[letters[0]] if letters else 0

    def _lay_out_on_set(self, vanishes: bool, top: int | None) -> None:
        form, statement = self.form, self.form.statement
        words = [self._bare(word) for row in form.matrix for entry in row for word in entry]
        words += [word for terms in self._conditions for word in terms]
        top = degree(words) + degree(words) % 2 if top is None else top
        if top < degree(words):
            raise InputError(
                f"constraint {self._number + 1} or its set has degree {degree(words)}, "
                f"so the degree {top} is too low"
            )
        letters = sorted(statement.alphabet.variables_in(words))
        relations = [">=", *(each.relation for each in self._region)]
        conditions = zip(relations, [ONE[0][0], *self._conditions], strict=True)
        for label, (relation, terms) in enumerate(conditions, self._first):
            room = top - degree(terms)
            if relation == "==":
                equality = Equality(terms, {Multiple((), label, False, ()): 1}, False)
                self.equations += [
                    Equation(statement.alphabet.arrange(s + t + word), equality, ())
                    for s, t in combinations_with_replacement(form.tags, 2)
                    for word in normal_words(statement.rewriter, letters, room, MAX_EQUATIONS)
                ]
            elif terms and not vanishes:
                basis = [normal_words(statement.rewriter, letters, room // 2)] * len(form.tags)
                self.blocks.append(Block(form.basis(basis), ((terms,),), label))

    def identity(
        self, layout: Layout, columns: Iterable[tuple[int, Terms]], weights: Floats
    ) -> tuple[list[Any], list[Any]]:
        """The squares, and the multiplier of each condition of the set."""
        form, side = self.form, len(self.form.tags)
        positions: dict[int | None, int] = {
            self._first + 1 + k: k for k in range(len(self._region))
        }
        squares, multipliers = [], np.full((len(positions), side, side), constant(0))
        for index, terms in columns:
            if (label := layout.blocks[index].constraint) == self._first:
                squares.append(form.square(terms))
            elif label in positions:
                row = np.array(form.row(terms))
                multipliers[positions[label]] += np.outer(row, row)
        tags = [letter for tag in form.tags for letter in tag]
        for (left, equality, _, _), weight in zip(layout.equations, weights.tolist(), strict=True):
            for position in (positions[m[1]] for m in equality.proof if m[1] in positions):
                i, j = [tags.index(letter) for letter in left if letter in tags] or (0, 0)
                word = tuple(letter for letter in left if letter not in tags)
                half = form.statement.alphabet.decode({word: weight / 2})
                multipliers[position, i, j] += half
                multipliers[position, j, i] += half
        return squares, (multipliers if side > 1 else multipliers[:, 0, 0]).tolist()


def reach_of(requirements: Sequence[Requirement]) -> tuple[Floats, Floats]:
    """For each letter, the most that it can be, and the size out to which it seems to matter."""
    alphabet = requirements[0].form.statement.alphabet
    norms = np.max([each.norms() for each in requirements], axis=0)
    shapes = [terms for each in requirements for terms in each.shapes()]
    sizes = extents(
        alphabet, shapes, {alphabet.variable[x] for x in np.flatnonzero(np.isinf(norms))}
    )
    return norms, np.where(np.isinf(norms), sizes, np.where(norms > 0, norms, 1.0))


def checked_requirements(
    constraints: Sequence[Any], unknowns: Sequence[Symbol], top: int | None
) -> list[Requirement]:
    if not constraints:
        raise InputError("there are no constraints")
    pairs = [_with_region(each, number) for number, each in enumerate(constraints, 1)]
    others = set(unknowns)
    for number, (_, region) in enumerate(pairs, 1):
        symbols = _symbols(each.matrix[0][0] for each in region)
        for symbol in symbols.intersection(unknowns):
            raise InputError(f"the set of constraint {number} holds the unknown {symbol.name}")
        others |= symbols
    polynomials = [
        entry
        for claim, region in pairs
        for each in (claim, *region)
        for row in each.matrix
        for entry in row
    ]
    real = all(symbol.kind == "real" for symbol in _symbols(polynomials))
    real = real and not any(c.imag for each in polynomials for c in terms_of(each).values())
    if not real and any(region for _, region in pairs):
        raise InputError("a program with sets needs real variables and real coefficients")
    forms = forms_of([claim.matrix for claim, _ in pairs], "constraint 1", others=others)
    firsts = list(accumulate((1 + len(region) for _, region in pairs), initial=0))
    return [
        Requirement(number, firsts[number], form, claim.relation == "==", region, unknowns, top)
        for number, (form, (claim, region)) in enumerate(zip(forms, pairs, strict=True))
    ]


def _with_region(item: Any, number: int) -> tuple[Constraint, list[Constraint]]:
    claim, region = item if isinstance(item, tuple | list) and len(item) == 2 else (item, [])
    region = list(region) if np.iterable(region) else [region]
    if not all(isinstance(each, Constraint) for each in (claim, *region)):
        raise InputError(
            f"constraint {number} must be a comparison such as p >= 0, "
            "or a pair such as (p >= 0, [g >= 0, h == 0])"
        )
    if any(len(each.matrix) > 1 for each in region):
        raise InputError(f"the set of constraint {number} must be given by scalar polynomials")
    return claim, region


def _symbols(polynomials: Iterable[Polynomial]) -> set[Symbol]:
    return {SYMBOLS[x] for each in polynomials for word in terms_of(each) for x in word}
