"""Matrices of polynomials as single polynomials, and the words that their squares can use.

Each row gets a scalar letter t_i, its *tag*. Then P = sum q* q over rows q of polynomials exactly
when t* P t is a sum of squares that are linear in t. Matrices with different tags share no
moment, so one functional serves any number of them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from gramian.algebra.polynomial import Constraint, Polynomial, constant, terms_of
from gramian.algebra.rewriting import inexact_terms
from gramian.algebra.words import SYMBOLS, Symbol, Terms, Word, accumulate, degree
from gramian.errors import InputError
from gramian.relaxation import newton
from gramian.relaxation.bases import letters_of, normal_words
from gramian.relaxation.layout import Layout
from gramian.relaxation.statement import Matrix, Statement, state
from gramian.relaxation.symmetry import Symmetry

Entries: TypeAlias = tuple[tuple[Polynomial, ...], ...]


@dataclass(frozen=True, eq=False)
class Form:
    """The polynomial t* P t of a matrix P. A matrix that is alone and of side 1 has the tag ()."""

    statement: Statement
    matrix: Matrix
    tags: Sequence[Word]

    @property
    def terms(self) -> Terms:
        return self.tagged(self.matrix)

    def tagged(self, matrix: Matrix) -> Terms:
        alphabet, total = self.statement.alphabet, dict[Word, Any]()
        for left, row in zip(map(alphabet.adjoint, self.tags), matrix, strict=True):
            for right, entry in zip(self.tags, row, strict=True):
                accumulate(total, alphabet.sandwich(left, inexact_terms(entry), right).items())
        return total

    def untagged(self, terms: Terms) -> Terms:
        """The terms without their tags. Of those that then coincide, the largest stays."""
        tags = {self.statement.alphabet.variable[letter] for tag in self.tags for letter in tag}
        variable, ordered = (
            self.statement.alphabet.variable,
            sorted(terms, key=lambda w: abs(terms[w])),
        )
        return {tuple(x for x in word if variable[x] not in tags): terms[word] for word in ordered}

    def basis(self, rows: Iterable[Iterable[Word]]) -> list[Word]:
        """Each row's words, times its tag."""
        arrange = self.statement.alphabet.arrange
        return [arrange(t + w) for t, words in zip(self.tags, rows, strict=True) for w in words]

    def row(self, terms: Terms) -> list[Polynomial]:
        """The coefficients of the tags in a polynomial that is linear in them."""
        decode = self.statement.alphabet.decode
        return [
            decode({tuple(x for x in w if (x,) != t): c for w, c in terms.items() if {*t} <= {*w}})
            for t in self.tags
        ]

    def square(self, terms: Terms) -> Any:
        """A square as users get it: a polynomial, or for a matrix a row of them."""
        row = self.row(terms)
        return row if len(row) > 1 else row[0]


def forms_of(
    matrices: Sequence[Entries], role: str, *, others: Iterable[Symbol] = (), trace: bool = False
) -> list[Form]:
    """Hermitian matrices, in one alphabet that also holds ``others`` and has no relations.

    ``role`` names a lone polynomial in an error.
    """
    terms = [terms_of(entry) for matrix in matrices for row in matrix for entry in row]
    real = all(SYMBOLS[x].kind == "real" for each in terms for word in each for x in word)
    real = real and not any(value.imag for each in terms for value in each.values())
    tags = [  # no variable can have these names
        [Symbol(f"row {i} of {j}", "real" if real else "complex") for i in range(len(matrix))]
        for j, matrix in enumerate(matrices)
    ]
    if len(terms) == 1:
        try:
            statement = state(matrices[0][0][0], variables=others, trace=trace)
        except InputError as error:
            raise type(error)(str(error).replace("the objective", role)) from None
        return [Form(statement, ((statement.objective,),), [()])]
    constraints = [Constraint(matrix, ">=") for matrix in matrices]
    variables = [*others, *(tag for row in tags for tag in row)]
    stated = state(constant(0), constraints, variables=variables, trace=trace)
    statement, letter = replace(stated, inequalities=(), written=()), stated.alphabet.letter
    return [
        Form(statement, condition.matrix, [(letter[tag],) for tag in row])
        for condition, row in zip(stated.written, tags, strict=True)
    ]


def half_words(statement: Statement, support: Iterable[Word]) -> list[Word]:
    """Words that are enough for the squares of any polynomial with this support."""
    support = dict.fromkeys(support, 1)
    if not support:
        return []
    alphabet, shape = statement.alphabet, replace(statement, objective=support)
    clique = tuple(sorted(alphabet.variables_in(support)))
    if newton.applies(shape):
        (words,) = newton.newton_bases(shape, [clique])
    else:
        letters = letters_of(alphabet, clique, conjugates=False)
        words = normal_words(statement.rewriter, letters, degree(support) // 2)
    shortest = min(map(len, support))
    return [word for word in words if 2 * len(word) >= shortest]


def split_by_signs(statement: Statement, layout: Layout, words: Iterable[Word]) -> Layout:
    """Split the blocks by the symmetries that leave each of ``words`` unchanged."""
    layout = replace(layout, blocks=[block for block in layout.blocks if block.basis])
    return Symmetry(replace(statement, objective=dict.fromkeys(words, 1))).split(layout)
