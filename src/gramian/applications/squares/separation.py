"""Linear functionals that separate a polynomial from the sums of squares."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gramian.algebra.polynomial import Polynomial, as_polynomial, semidefinite
from gramian.algebra.words import Terms, Word
from gramian.applications.squares.balance import Balance
from gramian.applications.squares.forms import Entries, Form
from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.relaxation.assembly import Assembly
from gramian.sdp.program import Program, Solution
from gramian.sdp.solve import solve
from gramian.sdp.verify.spectra import negative_part

_MARGIN = 1e-12  # beside the size of its terms, a sum this far from zero has a sure sign


@dataclass(frozen=True, eq=False, repr=False)
class SeparatingFunctional:
    """A linear L that is negative on the polynomial, and on no square that it could hold.

    Call it on a polynomial, or on a matrix of them if the question was about a matrix.
    """

    _form: Form
    _balance: Balance
    _assembly: Assembly
    _y: Floats

    def __call__(self, polynomial: Any) -> Any:
        entries, side = entries_of(polynomial), len(self._form.tags)
        if len(entries) != side:
            raise InputError(f"the functional takes matrices of side {side}, not {len(entries)}")
        encode = self._form.statement.alphabet.encode
        terms = self._form.tagged(tuple(tuple(map(encode, row)) for row in entries))
        value = sum(self._summands(terms))
        return value if value.imag else value.real

    def _summands(self, terms: Terms) -> list[complex]:
        return [c * self._balance.unit(word) * self._moment(word) for word, c in terms.items()]

    def _moment(self, word: Word) -> complex:
        """Moments outside the program are zero."""
        form = self._assembly.moments.form(word)
        return sum([c * float(self._y[k - 1]) for k, c in form.items() if k <= len(self._y)], 0.0)

    @property
    def _separates(self) -> bool:
        program = self._assembly.program
        summands, blocks = self._summands(self._form.terms), program.entries @ np.append(1, self._y)
        diagonal = blocks[program.diagonal].real
        blocks[program.diagonal] -= _MARGIN * diagonal
        definite = not blocks.any() or not negative_part(program, blocks, diagonal).any()
        return definite and sum(summands).real < -_MARGIN * sum(map(abs, summands))

    def __repr__(self) -> str:
        return f"<SeparatingFunctional on {len(self._y)} moment(s)>"


def entries_of(polynomial: Any) -> Entries:
    """A square matrix of polynomials, or one polynomial as a matrix of side 1."""
    if isinstance(polynomial, Polynomial | str) or not np.iterable(polynomial):
        return ((as_polynomial(polynomial, "the argument"),),)
    return semidefinite(polynomial).matrix


def loose_direction(program: Program) -> Floats:
    """Moments that are negative on the terms which no product of two basis words gives."""
    direction = -program.objective
    direction[program.entries.indices] = 0
    return direction[1:] / (abs(direction).max() or 1)


def interior_points(program: Program, solution: Solution) -> Iterator[Floats]:
    """The solver's moments, which may be just outside the cone; then a step towards its centre."""
    yield np.nan_to_num(solution.y)
    centre = solve(replace(program, objective=np.zeros(len(program.objective)))).y
    costs = program.objective[1:]
    share = -solution.value / (2 * abs(costs @ centre) - solution.value)
    yield np.nan_to_num(solution.y + share * centre)
