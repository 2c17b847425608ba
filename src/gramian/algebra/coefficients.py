"""Coefficients: exact where they were given exactly, floating-point otherwise."""

from __future__ import annotations

import cmath
import numbers
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from gramian.errors import InputError
from gramian.pickling import call

# An int, Fraction, Gaussian, float or complex. They mix freely, which no union can express.
Coefficient: TypeAlias = Any


@dataclass(frozen=True, slots=True, eq=False)
class Gaussian:
    """A complex number with rational parts. Build it with `gaussian`."""

    real: int | Fraction
    imag: int | Fraction

    def conjugate(self) -> Gaussian:
        return Gaussian(self.real, -self.imag)

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)

    def __abs__(self) -> float:
        return abs(complex(self))

    def __eq__(self, other: Coefficient) -> bool:
        if not isinstance(other, Gaussian | numbers.Number):
            return NotImplemented
        return bool(self.real == other.real and self.imag == other.imag)  # type: ignore[union-attr]

    def __hash__(self) -> int:
        return hash(complex(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return call("Gaussian", self.real, self.imag)

    def __neg__(self) -> Gaussian:
        return Gaussian(-self.real, -self.imag)

    def __add__(self, other: Coefficient) -> Coefficient:
        if isinstance(other, float | complex):
            return complex(self) + other
        if not isinstance(other, int | Fraction | Gaussian):
            return NotImplemented
        return gaussian(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: Coefficient) -> Coefficient:
        if isinstance(other, float | complex):
            return complex(self) * other
        if not isinstance(other, int | Fraction | Gaussian):
            return NotImplemented
        return gaussian(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: Coefficient) -> Coefficient:
        return self + -other

    def __rsub__(self, other: Coefficient) -> Coefficient:
        return -self + other


def gaussian(real: int | Fraction, imag: int | Fraction) -> Coefficient:
    """The exact number ``real + i imag``, in the simplest type that holds it."""
    return Gaussian(_simplest(real), _simplest(imag)) if imag else _simplest(real)


def _simplest(value: int | Fraction) -> int | Fraction:
    return value.numerator if value.denominator == 1 else value


def coefficient(value: object) -> Coefficient | None:
    """``value`` as a coefficient, or None if it is not a number."""
    if type(value) is int or isinstance(value, Fraction | Gaussian):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if not isinstance(value, numbers.Complex | Decimal):
        return None
    number = complex(value)
    if not cmath.isfinite(number):
        raise InputError(f"a coefficient is {value}; coefficients must be finite")
    if isinstance(value, Decimal):
        return _simplest(Fraction(value))
    if not number.imag:
        return number.real
    if number.real.is_integer() and number.imag.is_integer():  # so that 1j stays exact
        return gaussian(int(number.real), int(number.imag))
    return number


def exact(value: Coefficient) -> Coefficient:
    """The exact number that ``value`` prints as: the float 0.1 gives 1/10."""
    if isinstance(value, float | complex):
        return gaussian(Fraction(repr(float(value.real))), Fraction(repr(float(value.imag))))
    return value


def inexact(value: Coefficient) -> float | complex:
    """``value`` as a float, or as a complex number if it is not real."""
    return complex(value) if value.imag else float(value.real)


def reciprocal(value: Coefficient) -> Coefficient:
    """``1 / value``, exact if ``value`` is."""
    if isinstance(value, float | complex):
        return 1 / value
    norm = Fraction(value.real**2 + value.imag**2)
    return gaussian(value.real / norm, -value.imag / norm)
