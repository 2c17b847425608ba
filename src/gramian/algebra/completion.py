"""Turning equalities into rewriting rules, by bounded completion in exact arithmetic.

Rules make a relaxation smaller. An equality that would make it denser, or whose rule could not be
trusted, is left over and becomes localizing equations instead.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gramian.algebra.alphabet import Alphabet
from gramian.algebra.coefficients import reciprocal
from gramian.algebra.rewriting import (
    Multiple,
    Proof,
    Rewriter,
    Rule,
    exact_terms,
    extend_proof,
    without,
)
from gramian.algebra.words import Terms, Word, accumulate, degree, graded

# Completion need not end. Past these bounds a consequence is left over, or is not looked for;
# the relaxation is then still valid.
_EXTRA_DEGREE = 2
_EXTRA_RULES = 200
_MAX_OVERLAPS = 20_000
# A coefficient with a longer denominator is taken for a rounded one, such as 1/sqrt(2). Exact
# arithmetic would draw false conclusions from its rounding error.
_MAX_DENOMINATOR = 10**5


class Relation(NamedTuple):
    """A polynomial that vanishes, and its derivation from the problem's equalities."""

    terms: Terms
    proof: Proof


def complete(
    alphabet: Alphabet, equalities: Mapping[int, Terms], *, exact: bool = False
) -> tuple[Rewriter, list[Relation]]:
    """The rules that follow from the numbered equalities, and the relations left over.

    With ``exact``, a long coefficient is not taken for a rounded one.
    """
    completion = _Completion(alphabet, max(map(degree, equalities.values()), default=0), exact)
    given = [
        Relation(exact_terms(terms), {Multiple((), index, False, ()): 1})
        for index, terms in equalities.items()
    ]
    given.sort(key=lambda relation: max(map(graded, relation.terms), default=(0, ())))
    for relation in given:
        completion.insert(relation)
    completion.resolve_overlaps()
    reduced = map(completion.reduced, completion.left_over)
    return completion.rewriter, [relation for relation in reduced if relation.terms]


def looks_rounded(terms: Terms) -> bool:
    """Whether a coefficient of the equality is too long to be taken as exact."""
    rest = _oriented(Relation(exact_terms(terms), {})).rest if terms else {}
    return _has_long_coefficient(rest)


def _has_long_coefficient(terms: Terms) -> bool:
    parts = (part for value in terms.values() for part in (value.real, value.imag))
    return any(part.denominator > _MAX_DENOMINATOR for part in parts)


class _Completion:
    def __init__(self, alphabet: Alphabet, given_degree: int, exact: bool) -> None:
        self._exact = exact
        self.alphabet = alphabet
        self.rewriter = Rewriter(alphabet)
        self.left_over: list[Relation] = []
        self._max_degree = given_degree + _EXTRA_DEGREE
        self._max_rules = float("inf")
        self._holding: defaultdict[int, list[Word]] = defaultdict(list)  # leads, by their letters
        self._unchecked: deque[Word] = deque()

    def reduced(self, relation: Relation) -> Relation:
        terms, steps = self.rewriter.explain(relation.terms)
        return Relation(terms, extend_proof(dict(relation.proof), -1, (), steps, ()))

    def insert(self, relation: Relation) -> None:
        """Add a relation as a rule, with its adjoint and the rules that it displaces."""
        waiting = deque([relation])
        while waiting:
            relation = self.reduced(waiting.popleft())
            if not relation.terms:
                continue
            rule = _oriented(relation)
            if not self._admits(rule):
                self.left_over.append(relation)
                continue
            waiting.append(self._adjoint(relation))
            if rule.lead[0] >= self.alphabet.scalars:
                waiting += map(_relation, map(self.rewriter.remove, self._containing(rule.lead)))
                self._unchecked.append(rule.lead)
            self.rewriter.add(rule)
            for letter in set(rule.lead):
                self._holding[letter].append(rule.lead)

    def resolve_overlaps(self) -> None:
        """Where two operator rules fit one word, make their results agree."""
        rules = self.rewriter.rules
        self._max_rules = len(rules) + _EXTRA_RULES
        checked: set[Word] = set()
        budget = _MAX_OVERLAPS + 10 * len(rules)
        while self._unchecked and budget > 0:
            lead = self._unchecked.popleft()
            checked.add(lead)
            partners = dict.fromkeys(self._holding[lead[0]] + self._holding[lead[-1]])
            pairs = [(lead, other) for other in partners if other in checked]
            for first, second in pairs + [(b, a) for a, b in pairs if a != b]:
                for left, right in _overlaps(first, second):
                    if first in rules and second in rules:
                        budget -= 1
                        self._reconcile(rules[first], right, rules[second], left)

    def _reconcile(self, first: Rule, right: Word, second: Rule, left: Word) -> None:
        difference = self._difference(first, right, second, left)
        if self.rewriter.reduce(difference):
            proof = extend_proof({}, 1, (), first.proof, right)
            self.insert(Relation(difference, extend_proof(proof, -1, left, second.proof, ())))

    def _difference(self, first: Rule, right: Word, second: Rule, left: Word) -> Terms:
        """The two results of rewriting ``first.lead * right == left * second.lead``, subtracted."""
        negated = ((w, -c) for w, c in self.alphabet.sandwich((), first.rest, right).items())
        return accumulate(self.alphabet.sandwich(left, second.rest, ()), negated)

    def _admits(self, rule: Rule) -> bool:
        alphabet, lead = self.alphabet, rule.lead
        groups = {alphabet.group[letter] for word in (lead, *rule.rest) for letter in word}
        if not lead or len(groups) > 1 or (not self._exact and _has_long_coefficient(rule.rest)):
            return False
        if len(lead) > self._max_degree or len(self.rewriter.rules) >= self._max_rules:
            return False
        local = alphabet.variables_in(rule.rest) <= alphabet.variables_in([lead])
        if groups == {-1}:
            return local and self._keeps_textbook_value(rule)
        reorders = any(sorted(word) == sorted(lead) for word in rule.rest)
        return local or reorders or len(rule.rest) == 1 or len(lead) == 1

    def _keeps_textbook_value(self, rule: Rule) -> bool:
        """Whether a scalar rule imposes just what its localizing equations would.

        It must not raise the degree in z or in conj(z), and must need no completion.
        """
        degrees, lead = self.alphabet.complex_degrees, rule.lead
        if degrees([lead, *rule.rest]) != degrees([lead]):
            return False
        for other in {other for letter in lead for other in self._holding[letter]}:
            first = self.rewriter.rules[other]
            difference = self._difference(first, without(lead, other), rule, without(other, lead))
            if self.rewriter.reduce(difference):
                return False
        return True

    def _containing(self, lead: Word) -> list[Word]:
        """The leads of present rules that hold ``lead``."""
        return [
            other
            for other in dict.fromkeys(self._holding[lead[0]])
            if len(other) > len(lead)
            and other in self.rewriter.rules
            and any(other[start : start + len(lead)] == lead for start in range(len(other)))
        ]

    def _adjoint(self, relation: Relation) -> Relation:
        adjoint = self.alphabet.adjoint
        proof: Proof = {}
        for (left, index, starred, right), value in relation.proof.items():
            key = Multiple(adjoint(right), index, not starred, adjoint(left))
            proof[key] = proof.get(key, 0) + value.conjugate()
        return Relation(self.alphabet.adjoint_terms(relation.terms), proof)


def _oriented(relation: Relation) -> Rule:
    lead = max(relation.terms, key=graded)
    scale = reciprocal(relation.terms[lead])
    rest = {word: -scale * value for word, value in relation.terms.items() if word != lead}
    return Rule(lead, rest, extend_proof({}, scale, (), relation.proof, ()))


def _relation(rule: Rule) -> Relation:
    return Relation({rule.lead: 1} | {word: -c for word, c in rule.rest.items()}, rule.proof)


def _overlaps(first: Word, second: Word) -> Iterator[tuple[Word, Word]]:
    """Each (left, right) with ``first * right == left * second`` in which the two share letters."""
    for shared in range(1, min(len(first), len(second))):
        if first[-shared:] == second[:shared]:
            yield first[:-shared], second[shared:]
