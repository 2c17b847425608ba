"""The answer to a sum-of-squares program."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gramian.algebra import words
from gramian.algebra.polynomial import Polynomial, as_polynomial, terms_of
from gramian.algebra.words import Symbol, accumulate
from gramian.errors import InputError
from gramian.sdp.program import Status


@dataclass(frozen=True, eq=False, kw_only=True)
class SosSolution:
    """The unknowns, with the identities that they satisfy.

    Attributes
    ----------
    status
        ``optimal`` once the bound has passed the solver's check and the identities attain it;
        ``inaccurate`` if they hold but may fall short of the optimum; or ``infeasible``,
        ``unbounded`` or ``failed``. All but the first have a ``reason``.
    value, values
        The objective, and the unknowns by name.
    squares, multipliers
        Constraint j is ``sum adj(q) * q`` over q in ``squares[j]``, plus ``multipliers[j][i]``
        times each condition i of its set. For a matrix, q is a row and a multiplier is a matrix.
    residual
        The largest error of a coefficient in those identities, beside the largest coefficient.
        It is at most 1e-10.
    radius
        The size of the variables up to which those errors stay below 1e-6 of the value, or of the
        given terms of lowest degree. The constraints are checked only that far.
    """

    status: Status
    value: float = np.nan
    values: dict[str, float] = field(default_factory=dict)
    squares: list[list[Any]] = field(default_factory=list, repr=False)
    multipliers: list[list[Any]] = field(default_factory=list, repr=False)
    residual: float | None = None
    reason: str = ""
    radius: float = math.inf

    def substitute(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial with the values found in place of the unknowns."""
        if self.residual is None:
            raise InputError(f"the unknowns have no values: the status is {self.status}")
        known = {words.letter_of(Symbol(name, "real")): x for name, x in self.values.items()}
        terms = (
            (tuple(x for x in w if x not in known), c * math.prod(known.get(x, 1) for x in w))
            for w, c in terms_of(as_polynomial(polynomial, "the argument")).items()
        )
        return Polynomial(accumulate({}, terms))
