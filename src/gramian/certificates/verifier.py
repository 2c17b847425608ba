"""The exact check of a certificate.

Write L(p) for the value of p at a feasible point: ``<psi, p psi>``, or the normalised trace.
L is linear, L(1) = 1, and L(p*) is the conjugate of L(p). A certificate lists terms t, each with
Re L(t) >= 0 for a reason that is checked here. If ``objective - bound - sum of t`` plus its own
adjoint is the zero polynomial, then Re L(objective) >= bound. With -1 in place of
``objective - bound``, there is no such L.

Nothing is rewritten: words are equal only if they differ in the order of letters that commute.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, product

from flint import fmpz_mat

from gramian.algebra.coefficients import Coefficient, gaussian
from gramian.algebra.polynomial import Polynomial, terms_of
from gramian.algebra.words import SYMBOLS, Terms, Word, adjoint, graded
from gramian.certificates.claim import Claim
from gramian.certificates.identity import Commutator, Identity, Multiple, Squares, Total
from gramian.errors import InputError

_ONE: Terms = {(): 1}
_Sum = Iterable[tuple[Word, Coefficient]]


class CertificateError(InputError):
    """A certificate does not prove its claim, or none could be found. The message says why."""


def check(identity: Identity) -> None:
    """Return if the identity proves its claim, and raise `CertificateError` if not."""
    claim = identity.claim
    remainder = Total()

    def add(scale: Coefficient, terms: _Sum) -> None:
        for word, value in _collected(terms, claim).items():
            remainder[word] += scale * value

    if identity.bound is None:
        add(-1, _ONE.items())
    else:
        sign = 1 if claim.sense == "minimize" else -1
        add(sign, terms_of(claim.objective).items())
        add(-sign * identity.bound, _ONE.items())
    for number, squares in enumerate(identity.squares, 1):
        _require(squares.weight >= 0, f"item {number} of the squares has a negative weight")
        add(-squares.weight, _squares(squares, claim))
    for multiple in identity.multiples:
        add(-multiple.coefficient, _multiple(multiple, claim))
    for commutator in identity.commutators:
        add(-commutator.coefficient, _commutator(commutator, claim))

    doubled = _collected([*remainder.items(), *_adjoint(remainder).items()], claim)
    if wrong := [word for word, value in doubled.items() if value]:
        first = Polynomial({min(wrong, key=graded): 1})
        raise CertificateError(
            f"the identity is false: its sides differ in {len(wrong):,} term(s), "
            f"such as the coefficient of {first!r:.200}"
        )
    # Soundness does not rest on this. It shows an edit that happens to leave the claim true.
    _require(not identity.edited, "the problem was changed after the certificate was written")


def has_real_objective(claim: Claim) -> bool:
    """Whether the objective equals its adjoint as written, so that L of it is real."""
    terms = terms_of(claim.objective)
    negated = ((word, -value) for word, value in _adjoint(terms).items())
    return not any(_collected([*terms.items(), *negated], claim).values())


def _squares(squares: Squares, claim: Claim) -> _Sum:
    """L(s* g s) >= 0 if g >= 0. If only L(g) >= 0 is known, s must be a number."""
    lines = enumerate(squares.basis)
    parts = [(i, s, terms) for i, line in lines for s, terms in enumerate(line) if terms]
    matrix: Sequence[Sequence[Polynomial]] = [[Polynomial(_ONE)]]
    if squares.constraint is not None:
        constraint, name = claim.constraints[squares.constraint], squares.constraint + 1
        _require(not constraint.equality, f"squares multiply constraint {name}, an equality")
        if constraint.in_mean:
            _require_numbers([terms for _, _, terms in parts], name)
        matrix = constraint.matrix
    gram = gram_matrix(squares.rows, len(squares.basis))
    for i, s, terms in parts:
        left = _adjoint(terms)
        for j, t, right in parts:
            yield from _product(gram[i][j], left, terms_of(matrix[s][t]), right)


def _multiple(multiple: Multiple, claim: Claim) -> _Sum:
    """L(u h v) = 0 if h = 0. If only L(h) = 0 is known, u and v must be numbers."""
    constraint, name = claim.constraints[multiple.constraint], multiple.constraint + 1
    _require(constraint.equality, f"constraint {name} is used as an equality, and is not one")
    if constraint.in_mean:
        _require_numbers([multiple.left, multiple.right], name)
    return _product(1, multiple.left, terms_of(constraint.matrix[0][0]), multiple.right)


def _commutator(commutator: Commutator, claim: Claim) -> _Sum:
    """L(u v - v u) = 0 for a trace."""
    _require(claim.trace, "it uses commutators, which vanish only in a trace problem")
    yield from _product(1, commutator.left, _ONE, commutator.right)
    yield from _product(-1, commutator.right, _ONE, commutator.left)


def gram_matrix(rows: Sequence[Sequence[Coefficient]], side: int) -> list[list[Coefficient]]:
    """The sums of ``conj(row[i]) * row[j]`` over rows of whole, perhaps complex, numbers."""
    entries = [x for row in rows for x in (*row, *[0] * (side - len(row)))]
    a = fmpz_mat(len(rows), side, [x.real for x in entries])
    b = fmpz_mat(len(rows), side, [x.imag for x in entries])
    real, mixed = a.transpose() * a + b.transpose() * b, a.transpose() * b
    parts = zip(real.tolist(), (mixed - mixed.transpose()).tolist(), strict=True)
    return [[gaussian(int(x), int(y)) for x, y in zip(*pair, strict=True)] for pair in parts]


def _product(
    scale: Coefficient, left: Terms, middle: Terms, right: Terms
) -> Iterator[tuple[Word, Coefficient]]:
    for (u, a), (v, b), (w, c) in product(left.items(), middle.items(), right.items()):
        yield u + v + w, scale * a * c * b


def _adjoint(terms: Terms) -> Terms:
    return {adjoint(word): value.conjugate() for word, value in terms.items()}


def _collected(terms: _Sum, claim: Claim) -> Terms:
    total = Total()
    for word, value in terms:
        total[_arranged(word, claim.groups)] += value
    return total


def _arranged(word: Word, groups: dict[str, int]) -> Word:
    """Scalars, which have negative letters, move to the front. Operators move past those of
    other groups, since the sort is stable, but never past one that is in no group."""
    letters = sorted([letter for letter in word if letter < 0])
    operators = [letter for letter in word if letter >= 0]
    if not groups:
        return (*letters, *operators)
    for _, run in groupby(operators, lambda letter: SYMBOLS[letter].name in groups):
        letters += sorted(run, key=lambda letter: groups.get(SYMBOLS[letter].name, 0))
    return tuple(letters)


def _require_numbers(polynomials: list[Terms], name: int) -> None:
    _require(
        all(word == () for terms in polynomials for word in terms),
        f"constraint {name} holds only in expectation, so it can be multiplied by numbers only",
    )


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise CertificateError(fault)
