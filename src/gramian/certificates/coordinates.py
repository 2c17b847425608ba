"""A basis for a real polynomial that grows slowly along directions other than the axes.

The squares in (x - 3y)^4 + x^2 + y^2 can hold (x - 3y)^2 but no other quadratic form. Floating
point sees such kernels only dimly. In coordinates that include x - 3y, the Newton polytope shows
them exactly. So it does where the axes point at the flattest zeros of the leading form.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from math import comb, prod
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from gramian.algebra.alphabet import Alphabet
from gramian.algebra.polynomial import Polynomial, constant
from gramian.algebra.words import Terms
from gramian.certificates.zeros import flat_directions
from gramian.relaxation.newton import newton_bases
from gramian.relaxation.statement import state

_MAX_LETTERS = 20
_MAX_MONOMIALS = 20_000  # that a change of coordinates could give


def adapted_bases(objective: Polynomial, alphabet: Alphabet) -> Iterator[list[Terms]]:
    """For an exact real objective without constraints; none if monomials would do as well."""
    count = len(alphabet.symbols)
    if count > _MAX_LETTERS or comb(count + objective.degree, count) > _MAX_MONOMIALS:
        return
    ring, terms = fmpq_mpoly_ctx.get(("x", count), "lex"), alphabet.encode(objective)
    parts: defaultdict[int, dict[tuple[int, ...], Any]] = defaultdict(dict)
    for word, value in terms.items():
        exponents = tuple(map(word.count, range(count)))
        parts[len(word)][exponents] = fmpq(value.numerator, value.denominator)
    forms = [ring.from_dict(parts[degree]) for degree in sorted(parts, reverse=True)]
    if not forms:
        return
    factors = sorted(forms[0].factor()[1], key=lambda pair: (pair[0].total_degree(), -pair[1]))
    sources = [*(factor for factor, _ in factors), *forms[1:], *ring.gens()]
    whole = sum(forms, ring.from_dict({}))
    rows = _independent([row for source in sources for row in _directions(source, count)])
    yield from _basis_in(rows, whole, alphabet)
    axes = _independent(
        [*flat_directions(forms[0]), *([int(i == j) for i in range(count)] for j in range(count))]
    )
    yield from _basis_in(fmpq_mat(axes).transpose().inv().tolist(), whole, alphabet)


def _basis_in(rows: list[list[Any]], polynomial: Any, alphabet: Alphabet) -> Iterator[list[Terms]]:
    """The Newton basis in the coordinates that are these linear forms, unless they are the old."""
    if all(sum(map(bool, row)) == 1 for row in rows):
        return
    ring, count = polynomial.context(), len(rows)
    inverse = fmpq_mat(rows).inv().tolist()
    old = [sum(c * x for c, x in zip(row, ring.gens(), strict=True)) for row in inverse]
    changed = polynomial.compose(*old).to_dict()
    support = {sum(((x,) * k for x, k in enumerate(powers)), ()): 1 for powers in changed}
    statement = state(alphabet.decode(support), variables=alphabet.symbols)
    (words,) = newton_bases(statement, [tuple(range(count))])
    new = [
        alphabet.decode({(x,): Fraction(int(c.p), int(c.q)) for x, c in enumerate(row)})
        for row in rows
    ]
    yield [alphabet.encode(prod((new[x] for x in word), start=constant(1))) for word in words]


def _directions(form: Any, count: int) -> Iterator[list[Any]]:
    """The fewest linear forms in which a form can be written: they span its last derivatives."""
    derivatives: defaultdict[tuple[int, ...], list[Any]] = defaultdict(lambda: [0] * count)
    for powers, value in form.to_dict().items():
        for x, power in enumerate(powers):
            if power:
                derivatives[(*powers[:x], power - 1, *powers[x + 1 :])][x] = power * value
    if derivatives:
        echelon, rank = fmpq_mat(list(derivatives.values())).rref()
        yield from echelon.tolist()[:rank]


def _independent(rows: list[list[Any]]) -> list[list[Any]]:
    """The rows that are not combinations of those before them."""
    echelon, rank = fmpq_mat(rows).transpose().rref()
    return [rows[next(k for k, x in enumerate(line) if x)] for line in echelon.tolist()[:rank]]
