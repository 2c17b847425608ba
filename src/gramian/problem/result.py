"""The checked answer of a relaxation."""

import cmath
import html
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gramian.algebra.polynomial import Polynomial, as_polynomial
from gramian.arrays import Numbers
from gramian.errors import InputError
from gramian.extraction.system import Point
from gramian.problem.ladder import Rung
from gramian.problem.multipliers import Multiplier, multiplier_of, squares_of
from gramian.problem.optimizers import Optimizers, find_optimizers, value_of
from gramian.problem.options import listed
from gramian.problem.source import Source
from gramian.relaxation.functional import Functional
from gramian.sdp.program import Solution, Status

_MEANINGS = {
    "infeasible": "the relaxation is infeasible, so the problem has no feasible point",
    "unbounded": "the relaxation is unbounded, so it gives no bound; "
    "a higher order, or bounds on the variables, may give one",
}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A bound, and the optimizers that could be extracted. Extraction runs when first needed.

    Attributes
    ----------
    seconds
        The time that `solve` took.

    Examples
    --------
    >>> import gramian
    >>> x = gramian.variable("x")
    >>> result = gramian.Problem(minimize=x**4 - 2 * x**2).solve()
    >>> result.status, round(result.bound, 6), result.tight
    ('optimal', -1.0, True)
    >>> [round(point["x"], 6) for point in result.optimizers]
    [-1.0, 1.0]
    >>> round(result.moment(x**2), 3)
    1.0
    """

    _source: Source
    _rung: Rung
    _solution: Solution
    seconds: float
    _note: str = ""
    _earlier: Sequence[Point] = ()

    @property
    def status(self) -> Status:
        """``optimal`` once our own check has passed; or ``inaccurate``, ``infeasible``,
        ``unbounded`` or ``failed``. It speaks of the relaxation; see `tight` for the problem."""
        return self._solution.status

    @property
    def bound(self) -> float:
        """A lower bound when minimising, an upper one when maximising; trust it if optimal."""
        return self._source.sign * float(self._solution.bound) + 0.0

    @cached_property
    def optimizers(self) -> list[dict[str, Any]]:
        """The best feasible points found, by variable name. They are proved optimal if `tight`."""
        letter = self._source.statement.alphabet.letter
        return [
            {
                symbol.name: value_of(symbol, point.values[letter[symbol]])
                for symbol in self._source.symbols
            }
            for point in self._found.points
        ]

    @property
    def states(self) -> list[Numbers | None]:
        """The unit vector psi of each optimizer; None for scalars and for a trace."""
        stateless = self._rung.statement.trace or self._rung.statement.alphabet.commutative
        return [None if stateless else point.state for point in self._found.points]

    @property
    def weights(self) -> list[float] | None:
        """The mass of each optimizer, when the moments are those of a measure on them."""
        return self._found.weights

    @property
    def attained(self) -> float | None:
        """The objective at the best optimizer, or None if there is none."""
        values = [point.objective for point in self._found.points]
        return self._source.sign * min(values) + 0.0 if values else None

    @property
    def gap(self) -> float | None:
        """How far `attained` can be from the true optimum: its distance from the bound."""
        if self.attained is None or not cmath.isfinite(self.bound):
            return None
        return abs(self.attained - self.bound)

    @property
    def tight(self) -> bool:
        """Whether the optimizers attain a checked bound, which proves them globally optimal."""
        return self.status == "optimal" and self._found.closed

    @property
    def flat(self) -> bool:
        """Whether the moment matrices have a rank loop."""
        return self._found.flat

    @property
    def reason(self) -> str:
        """Why the result is not `tight`; empty if it is."""
        if self.tight:
            return ""
        status = _MEANINGS.get(self.status, self._solution.reason)
        statement = self._rung.statement
        plain = any(not c.in_mean for c in statement.written)
        if self.status == "infeasible" and plain and not statement.alphabet.commutative:
            status += "; a constraint meant for the state alone is written with expectation(...)"
        return "; ".join(filter(None, [status, self._found.reason, self._note]))

    @property
    def order(self) -> int | None:
        """The degree of the standard basis, or None with a basis of your own."""
        return self._rung.plan.order

    @property
    def sparsity(self) -> str:
        """The sparsity that gave the bound."""
        return self._rung.sparsity

    @property
    def blocks(self) -> list[int]:
        """The side of each positive semidefinite block."""
        return self._rung.sizes

    @property
    def solver(self) -> str:
        """The name of the solver that gave the bound."""
        return self._solution.solver

    @property
    def iterations(self) -> int:
        """How many iterations it took."""
        return self._solution.iterations

    def moment(self, polynomial: Polynomial) -> Any:
        """The value of the optimal functional on a polynomial: a float, or a complex number."""
        encoded = self._encode(polynomial)
        value = self._solved_functional(encoded)
        if cmath.isnan(value):
            raise InputError(
                f"the relaxation does not determine the moment of {polynomial}; "
                'a higher order or sparsity="none" may'
            )
        hermitian = self._source.statement.alphabet.adjoint_terms(encoded) == encoded
        return value if value.imag and not hermitian else value.real

    def moment_matrix(self, basis: list[Polynomial]) -> Numbers:
        """The moments of ``adj(p) * q`` for p and q in ``basis``; NaN where undetermined."""
        return self._solved_functional.gram(list(map(self._encode, listed(basis, "the basis"))))

    def multiplier(self, constraint: Any) -> Multiplier:
        """The multiplier of a constraint, given as itself or by its position from 0."""
        self._require_solved()
        index = self._source.number_of(constraint)
        return multiplier_of(self._rung.assembly, self._solution, self._functional, index)

    def squares(self) -> list[Polynomial]:
        """The s in ``objective - bound = sum adj(s) * s + the constraints' terms``.

        When maximising, the left side is ``bound - objective``.
        """
        self._require_solved()
        return squares_of(self._rung.assembly, self._solution)

    def _encode(self, polynomial: Polynomial) -> Any:
        return self._source.statement.alphabet.encode(as_polynomial(polynomial, "the argument"))

    def _require_solved(self) -> None:
        if self.status not in ("optimal", "inaccurate"):
            raise InputError(f"there are no moments or multipliers: the status is {self.status}")

    @property
    def _solved_functional(self) -> Functional:
        self._require_solved()
        return self._functional

    @cached_property
    def _functional(self) -> Functional:
        return Functional(self._rung.assembly, self._solution.y, symmetric=self._rung.plan.lossless)

    @cached_property
    def _found(self) -> Optimizers:
        if self.status not in ("optimal", "inaccurate"):
            return Optimizers()
        return find_optimizers(self._rung, self._solution, self._earlier)

    @property
    def _settled(self) -> bool:
        """Whether no tighter relaxation could say more."""
        if self.status == "inaccurate" and self.gap is not None:  # the solver's doubt explains it
            return self.gap <= 2 * abs(self._solution.value - self._solution.bound)
        return self.status == "infeasible" or self.tight

    def _noting(self, note: str, seconds: float) -> "Result":
        copy = replace(self, _note=note, seconds=seconds)
        copy.__dict__["_found"] = self._found
        return copy

    def _or_better(self, looser: "Result") -> "Result":
        """This result, unless only the looser one passed the check."""
        if looser.status == "optimal" and self.status not in ("optimal", "infeasible"):
            note = f'the tighter relaxation with sparsity "{self.sparsity}" was {self.status}'
            return looser._noting(note, self.seconds)
        return self

    def _summary(self) -> dict[str, str]:
        side = "lower" if self._source.sign > 0 else "upper"
        rows = {"status": self.status, f"{side} bound": f"{self.bound:.9g}"}
        if self.attained is not None:
            proof = "globally optimal" if self.tight else "not proved optimal"
            count = len(self.optimizers)
            scalars = self._rung.statement.alphabet.commutative
            others = "; there may be others" * (self.tight and scalars and not self.flat)
            points = f"{count} point{'s' * (count > 1)}"
            rows["attained"] = f"{self.attained:.9g} at {points}, {proof}{others}"
        rows["relaxation"] = self._rung.describe()
        rows["solver"] = f"{self.solver}, {self.iterations} iterations, {self.seconds:.3g} s"
        return rows | ({"note": self.reason} if self.reason else {})

    def __repr__(self) -> str:
        return f"<Result: {self.status}, bound {self.bound:.9g}, {self._rung.describe()}>"

    def __str__(self) -> str:
        return "\n".join(f"{name:<12} {text}" for name, text in self._summary().items())

    def _repr_html_(self) -> str:
        rows = (
            f"<tr><th>{k}</th><td>{html.escape(v)}</td></tr>" for k, v in self._summary().items()
        )
        return f"<table>{''.join(rows)}</table>"
