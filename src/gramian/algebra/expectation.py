"""Constraints on expectations, which are weaker than constraints on operators."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from gramian.algebra.coefficients import coefficient
from gramian.algebra.polynomial import Polynomial, as_polynomial
from gramian.errors import InputError
from gramian.pickling import Stored


@dataclass(frozen=True, eq=False)
class ExpectationConstraint(Stored):
    """``expectation(p) >= 0`` or ``expectation(p) == 0``, in the optimal state alone."""

    polynomial: Polynomial
    relation: Literal[">=", "=="]

    def __bool__(self) -> bool:
        raise InputError("a constraint has no truth value; write a <= x <= b as two constraints")

    def __repr__(self) -> str:
        return f"expectation({self.polynomial}) {self.relation} 0"


@dataclass(frozen=True, eq=False)
class Expectation:
    """A linear combination of expectations and numbers."""

    polynomial: Polynomial
    __array_ufunc__ = None  # NumPy's operators defer to ours

    def __add__(self, other: Any) -> Expectation:
        addend = other.polynomial if isinstance(other, Expectation) else _number(other)
        return Expectation(self.polynomial + addend)

    def __mul__(self, other: Any) -> Expectation:
        return Expectation(self.polynomial * _number(other))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Expectation:
        return Expectation(self.polynomial / _number(other))

    def __neg__(self) -> Expectation:
        return Expectation(-self.polynomial)

    def __sub__(self, other: Any) -> Expectation:
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> Expectation:
        return (-self).__add__(other)

    def __ge__(self, other: Any) -> ExpectationConstraint:
        return ExpectationConstraint((self - other).polynomial, ">=")

    def __le__(self, other: Any) -> ExpectationConstraint:
        return ExpectationConstraint((-self + other).polynomial, ">=")

    def __eq__(self, other: Any) -> ExpectationConstraint:  # type: ignore[override]
        return ExpectationConstraint((self - other).polynomial, "==")

    def __repr__(self) -> str:
        return f"expectation({self.polynomial})"


def _number(value: Any) -> Any:
    if coefficient(value) is None and not (isinstance(value, Polynomial) and value.degree == 0):
        raise InputError(
            f"an expectation cannot be combined with {value} in this way: "
            "expectations can be added to each other, and added to or scaled by numbers"
        )
    return value


def expectation(polynomial: Polynomial) -> Expectation:
    """The expectation of a polynomial in the state (or trace) that is optimized over.

    ``X == 0`` says that the operator vanishes, ``expectation(X) == 0`` only that its mean does.

    Examples
    --------
    >>> import gramian
    >>> X, Y = gramian.variables("X Y", kind="hermitian")
    >>> gramian.expectation(X) + gramian.expectation(Y) <= 1
    expectation(-X - Y + 1) >= 0
    """
    return Expectation(as_polynomial(polynomial, "the argument of expectation"))
