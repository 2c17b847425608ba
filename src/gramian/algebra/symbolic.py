"""Polynomials to and from SymPy, which the engine itself never uses."""

import math
from fractions import Fraction
from typing import Any

from gramian.algebra.coefficients import gaussian
from gramian.algebra.polynomial import Polynomial, as_polynomial, constant, terms_of
from gramian.algebra.variables import variable
from gramian.algebra.words import SYMBOLS, Symbol
from gramian.errors import InputError


def to_sympy(polynomial: Polynomial) -> Any:
    """The SymPy expression of a polynomial, with operators from ``sympy.physics.quantum``.

    Examples
    --------
    >>> import gramian
    >>> gramian.to_sympy(gramian.variable("x") ** 2 / 3)
    x**2/3
    """
    import sympy
    from sympy.physics import quantum

    def factor(symbol: Symbol) -> Any:
        if symbol.scalar:
            scalar = sympy.Symbol(symbol.name, **{symbol.kind: True})
            return sympy.conjugate(scalar) if symbol.starred else scalar
        if symbol.self_adjoint:
            return quantum.HermitianOperator(symbol.name)
        operator = quantum.Operator(symbol.name)
        return quantum.Dagger(operator) if symbol.starred else operator

    terms = []
    for word, value in terms_of(as_polynomial(polynomial, "the argument")).items():
        number = sympy.sympify(value.real) + (sympy.I * value.imag if value.imag else 0)
        terms.append(sympy.Mul(number, *(factor(SYMBOLS[letter]) for letter in word)))
    return sympy.Add(*terms)


def from_sympy(expression: Any) -> Polynomial:
    """The polynomial of a SymPy expression.

    A commuting symbol is real unless it was made with ``complex=True``. A ``HermitianOperator``
    is Hermitian, and any other operator or noncommuting symbol is general.

    Examples
    --------
    >>> import gramian, sympy
    >>> gramian.from_sympy((sympy.Symbol("x") + sympy.Rational(1, 3)) ** 2)
    x^2 + 2/3*x + 1/9
    """
    import sympy
    from sympy.physics import quantum

    def convert(node: Any) -> Polynomial:
        if isinstance(node, sympy.adjoint | sympy.conjugate):
            return convert(node.args[0]).adjoint()
        if isinstance(node, quantum.Operator):
            hermitian = isinstance(node, quantum.HermitianOperator) or node.is_hermitian
            return variable(str(node), kind="hermitian" if hermitian else "operator")
        if node.is_Symbol and not node.is_commutative:
            return variable(node.name, kind="hermitian" if node.is_hermitian else "operator")
        if node.is_Symbol:
            return variable(
                node.name, kind="complex" if node.is_complex and not node.is_real else "real"
            )
        if node.is_Rational:
            return constant(gaussian(Fraction(node.p, node.q), 0))
        if node.is_Add:
            return sum(map(convert, node.args), constant(0))
        if node.is_Mul:
            return math.prod(map(convert, node.args), start=constant(1))
        if node.is_number:
            return as_polynomial(complex(node), "a coefficient")
        if node.is_Pow and node.exp.is_Integer and node.exp >= 0:
            return convert(node.base) ** int(node.exp)
        raise InputError(f"{node} is not a polynomial")

    if not isinstance(expression, sympy.Expr):
        raise InputError(f"expected a SymPy expression, not {type(expression).__name__}")
    return convert(expression)
