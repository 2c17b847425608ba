"""What a relaxation and its result keep of the problem that they came from."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from gramian.algebra.expectation import ExpectationConstraint
from gramian.algebra.polynomial import Constraint
from gramian.algebra.words import Symbol
from gramian.errors import InputError
from gramian.pickling import Stored
from gramian.relaxation.statement import Statement


@dataclass(frozen=True, eq=False)
class Source(Stored):
    """``statement`` minimises ``sign`` times the objective of ``problem``."""

    statement: Statement
    sign: int
    constraints: tuple[Constraint | ExpectationConstraint, ...]
    symbols: tuple[Symbol, ...]
    problem: Any

    def number_of(self, constraint: object) -> int:
        """The position of a constraint that is given as itself, rewritten, or by position."""
        if isinstance(constraint, Integral) and int(constraint) in range(len(self.constraints)):
            return int(constraint)
        if constraint in self.constraints:
            return self.constraints.index(constraint)
        texts = list(map(repr, self.constraints))
        if repr(constraint) not in texts:
            raise InputError(f"{constraint!r} is not a constraint of the problem")
        return texts.index(repr(constraint))
