"""The letters of one problem, and which of them commute.

A problem numbers its letters afresh, by name, so that nothing depends on the order in which
variables were declared: scalars first, then each commuting group, then the other operators.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

from gramian.algebra import words
from gramian.algebra.polynomial import Polynomial, terms_of
from gramian.algebra.words import Symbol, Terms, Word, accumulate, letter_of, natural_order
from gramian.errors import InputError
from gramian.pickling import call


class Alphabet:
    """Letters 0, 1, ... with their adjoints, and the normal order of commuting letters.

    Attributes
    ----------
    symbols, star, variable, group
        For each letter: what it stands for, its adjoint, its unstarred letter, and its group.
        Scalars are in group -1. Operators in the last group, ``loose``, commute with scalars only.
    scalars
        The number of scalar letters.
    commutative, complex
        Whether all letters are scalars, and whether any is a complex scalar.
    arrange
        Puts a word's commuting letters in order.
    """

    def __init__(self, variables: Iterable[Symbol], commute: Sequence[Sequence[Symbol]]) -> None:
        groups = sorted(filter(None, commute), key=lambda g: min(natural_order(s.name) for s in g))
        member = {symbol: index for index, group in enumerate(groups) for symbol in group}
        for index, group in enumerate(groups):
            for symbol in group:
                if member[symbol] != index:
                    raise InputError(f"{symbol.name} stands in two commuting groups; keep one")
        self.loose = len(groups)
        self._groups = groups
        place = {s: -1 if s.scalar else member.get(s, self.loose) for s in {*variables, *member}}
        self.symbols: list[Symbol] = []
        self.group: list[int] = []
        kinds: dict[str, str] = {}
        for symbol in sorted(place, key=lambda s: (place[s], natural_order(s.name), s.kind)):
            if kinds.setdefault(symbol.name, symbol.kind) != symbol.kind:
                raise InputError(
                    f"{symbol.name} is declared both {kinds[symbol.name]} and {symbol.kind}; "
                    "give the two variables different names"
                )
            # The adjoint comes first, which makes normal ordering of bosons the smaller word.
            pair = list(dict.fromkeys([symbol.adjoint, symbol]))
            self.symbols += pair
            self.group += [place[symbol]] * len(pair)
        self.letter = {symbol: letter for letter, symbol in enumerate(self.symbols)}
        self.star = [self.letter[symbol.adjoint] for symbol in self.symbols]
        self.variable = [max(letter, star) for letter, star in enumerate(self.star)]
        self.scalars = self.group.count(-1)
        self.commutative = self.scalars == len(self.symbols)
        self.complex = any(symbol.kind == "complex" for symbol in self.symbols)
        self._self_adjoint = all(symbol.self_adjoint for symbol in self.symbols)
        self._shared = [letter_of(symbol) for symbol in self.symbols]
        self._own = {shared: letter for letter, shared in enumerate(self._shared)}
        self._rank = [x - self.scalars if g < 0 else g for x, g in enumerate(self.group)]
        self.arrange = self._arranger()

    def __reduce__(self) -> tuple[object, ...]:
        return call("Alphabet", [s for s in self.symbols if not s.starred], self._groups)

    def _arranger(self) -> Callable[[Word], Word]:
        """The quickest function that is right for these letters."""
        operator_groups = set(self.group) - {-1}
        rank = self._rank.__getitem__
        if self.commutative:
            return lambda word: tuple(sorted(word))
        if len(operator_groups) == 1 and not self.scalars:
            return tuple
        if len(operator_groups) == 1 or self.loose not in operator_groups:
            return lambda word: tuple(sorted(word, key=rank))
        return self._arrange_between_loose_letters

    def _arrange_between_loose_letters(self, word: Word) -> Word:
        arranged = sorted(letter for letter in word if letter < self.scalars)
        operators = (letter for letter in word if letter >= self.scalars)
        for _, run in groupby(operators, lambda letter: self.group[letter] == self.loose):
            arranged += sorted(run, key=self._rank.__getitem__)
        return tuple(arranged)

    def may_follow(self, first: int, second: int) -> bool:
        """Whether two letters can stand next to each other in an arranged word."""
        if self.group[first] == self.loose:
            return second >= self.scalars
        return self._rank[first] <= self._rank[second]

    def adjoint(self, word: Word) -> Word:
        if self._self_adjoint:
            return self.arrange(word[::-1])
        return self.arrange(tuple(map(self.star.__getitem__, word[::-1])))

    def adjoint_terms(self, terms: Terms) -> Terms:
        return {self.adjoint(word): value.conjugate() for word, value in terms.items()}

    def sandwich(self, left: Word, terms: Terms, right: Word) -> Terms:
        """The product ``left * terms * right``."""
        return {self.arrange(left + word + right): value for word, value in terms.items()}

    def product(self, left: Terms, right: Terms) -> Terms:
        pairs = ((self.arrange(u + v), a * b) for u, a in left.items() for v, b in right.items())
        return accumulate({}, pairs)

    def rotations(self, word: Word) -> list[tuple[int, Word]]:
        """Each way to write ``word`` as an operator letter times a rest."""
        found, seen = [], {-1}
        for position, letter in enumerate(word):
            group = self.group[letter]
            if group not in seen and (group != self.loose or len(seen) == 1):
                found.append((letter, word[:position] + word[position + 1 :]))
                seen.add(group)
            if group == self.loose:
                break
        return found

    def variables_in(self, terms: Iterable[Word]) -> set[int]:
        return {self.variable[letter] for word in terms for letter in word}

    def complex_degrees(self, terms: Iterable[Word]) -> tuple[int, int]:
        """The highest degrees in the complex scalars, and in their conjugates."""
        plain = starred = 0
        for word in terms:
            plain = max(plain, sum(self.star[x] < x < self.scalars for x in word))
            starred = max(starred, sum(x < self.star[x] < self.scalars for x in word))
        return plain, starred

    def encode(self, polynomial: Polynomial) -> Terms:
        """A polynomial in this alphabet's letters."""
        own, arrange = self._own.__getitem__, self.arrange
        pairs = ((arrange(tuple(map(own, word))), c) for word, c in terms_of(polynomial).items())
        try:
            return accumulate({}, pairs)
        except KeyError as error:
            symbol = words.SYMBOLS[error.args[0]]
            raise InputError(
                f"the {symbol.kind} variable {symbol.name} is not in the problem"
            ) from None

    def decode(self, terms: Terms) -> Polynomial:
        shared = self._shared.__getitem__
        return Polynomial(
            accumulate({}, ((words.ordered(map(shared, w)), c) for w, c in terms.items()))
        )
