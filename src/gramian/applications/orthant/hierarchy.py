"""The relaxations of Polya's hierarchy (Mai, Magron, Lasserre and Toh).

Writing x = u^2 turns the orthant into all of space, and a square of terms u^a of one parity b into
x^b q(x)^2. So the blocks are localizing matrices of the monomials x^b, in the problem's own x.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

from gramian.algebra.words import Terms, Word, accumulate
from gramian.errors import TooLargeError
from gramian.relaxation.assembly import Assembly, assemble
from gramian.relaxation.layout import Block, Equation, Layout
from gramian.relaxation.statement import Equality, Matrix, Statement

MAX_LETTERS = 750_000  # monomials times degree; each monomial is an unknown of the program
MAX_DEGREE = 200  # the coefficients of the denominator grow exponentially


def require_few_monomials(variables: int, degree: int) -> None:
    """Refuse a relaxation on all monomials up to ``degree`` if they are too many."""
    if degree > MAX_DEGREE:
        raise TooLargeError(f"the degree {degree} passes the limit of {MAX_DEGREE}; lower k")
    if (count := math.comb(variables + degree, degree)) * degree > MAX_LETTERS:
        raise TooLargeError(
            f"there are {count:,} monomials, and the limit at degree {degree} is "
            f"{MAX_LETTERS // degree:,}; lower k, or use fewer variables"
        )


def monomials_of(letters: Sequence[int], degrees: Iterable[int]) -> Iterator[Word]:
    for degree in degrees:
        yield from combinations_with_replacement(letters, degree)


def windows(
    monomials: Iterable[Word], s: int | None, localizer: Matrix, constraint: int | None = None
) -> list[Block]:
    """Group graded exponents by parity, and give a block to each run of ``s`` in a group."""
    groups: defaultdict[Word, list[Word]] = defaultdict(list)
    for word in monomials:
        odd: list[int] = []
        half: list[int] = []
        for letter in word:
            if odd and odd[-1] == letter:
                half.append(odd.pop())
            else:
                odd.append(letter)
        groups[tuple(odd)].append(tuple(half))
    blocks = []
    for parity, halves in groups.items():
        shifted = tuple(tuple(_times(g, [parity]) for g in row) for row in localizer)
        width = min(s or len(halves), len(halves))
        starts = range(len(halves) - width + 1)
        blocks += [Block(halves[start : start + width], shifted, constraint) for start in starts]
    return blocks


def times_power(terms: Terms, addends: Sequence[Word], k: int) -> Terms:
    """``terms`` times the k-th power of the sum of ``addends``."""
    for _ in range(k):
        terms = _times(terms, addends)
    return terms


def assemble_ratio(
    statement: Statement, numerator: Terms, denominator: Terms, layout: Layout
) -> Assembly:
    """Minimise L(numerator) with L(denominator) = 1, which becomes the first equation."""
    scale = Equation((), Equality(denominator, {}, True), (), 1.0)
    layout = replace(layout, equations=[scale, *layout.equations])
    return assemble(replace(statement, objective=numerator), layout, unital=False)


def _times(terms: Terms, addends: Sequence[Word]) -> Terms:
    return accumulate({}, ((tuple(sorted(w + v)), c) for v in addends for w, c in terms.items()))
