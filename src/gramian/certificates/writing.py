"""A problem and its decomposition, as the plain data of a certificate."""

import functools
from fractions import Fraction
from typing import Any

from gramian.algebra.alphabet import Alphabet
from gramian.algebra.coefficients import Coefficient
from gramian.algebra.rewriting import Proof
from gramian.algebra.words import Terms, Word
from gramian.certificates.claim import digest_of
from gramian.certificates.identity import FORMAT, VERSION, Squares
from gramian.certificates.rounding import Decomposition


def document_of(
    problem: dict[str, Any], bound: Fraction | None, proof: Decomposition, alphabet: Alphabet
) -> dict[str, Any]:
    @functools.cache
    def spelt(*pairs: tuple[Word, Coefficient]) -> str:
        return repr(alphabet.decode(dict(pairs)))

    def text(terms: Terms) -> str:
        return spelt(*terms.items())

    def squares(item: Squares) -> dict[str, Any]:
        return ({} if item.constraint is None else {"constraint": item.constraint + 1}) | {
            "weight": str(item.weight),
            "basis": [list(map(text, v)) if len(v) > 1 else text(v[0]) for v in item.basis],
            "rows": [list(map(_number, row)) for row in item.rows],
        }

    def product(value: Coefficient, left: Terms, right: Terms) -> dict[str, Any]:
        return {"coefficient": _number(value), "left": text(left), "right": text(right)}

    return {
        "format": FORMAT,
        "version": VERSION,
        "bound": None if bound is None else str(bound),
        "problem": problem,
        "digest": digest_of(problem),
        "squares": [squares(item) for item in proof.squares if item.weight],
        "multiples": [
            {"constraint": index + 1} | product(value, {left: 1}, {right: 1})
            for (index, left, right), value in _unstarred(proof.multiples, alphabet).items()
            if value
        ],
        "commutators": [product(*commutator) for commutator in proof.commutators],
    }


def _unstarred(proof: Proof, alphabet: Alphabet) -> dict[tuple[int, Word, Word], Coefficient]:
    """A term and its adjoint count the same, so u h* v becomes v* h u*."""
    total: dict[tuple[int, Word, Word], Coefficient] = {}
    for (left, index, starred, right), value in proof.items():
        if starred:
            left, right, value = alphabet.adjoint(right), alphabet.adjoint(left), value.conjugate()
        if alphabet.commutative:
            left, right = left + right, ()
        key = (index, alphabet.arrange(left), alphabet.arrange(right))
        total[key] = total.get(key, 0) + value
    return total


def _number(value: Coefficient) -> str | list[str]:
    return [str(value.real), str(value.imag)] if value.imag else str(value.real)
