"""The value of a polynomial at numbers and matrices."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from gramian.algebra.coefficients import inexact
from gramian.algebra.words import SYMBOLS, Symbol, Terms
from gramian.arrays import Numbers, finite_array
from gramian.errors import InputError

# Rounding leaves a computed Hermitian matrix this far from its adjoint, relative to its size.
_SELF_ADJOINT_TOLERANCE = 1e-8


def evaluate(terms: Terms, values: Mapping[str, ArrayLike]) -> float | complex | Numbers:
    """A matrix if some operator in ``terms`` is given one, and a number otherwise."""
    letters = {letter for word in terms for letter in word}
    table = {letter: _value(SYMBOLS[letter], values) for letter in letters}
    shapes = {value.shape for letter, value in table.items() if letter >= 0}
    if len(shapes) > 1:
        raise InputError(f"the operators' values must have one shape, but have {sorted(shapes)}")
    shape = shapes.pop() if shapes else ()
    identity = np.eye(shape[0]) if shape else np.ones(())
    total = 0 * identity
    for word, value in terms.items():
        total = total + inexact(value) * reduce(np.dot, map(table.__getitem__, word), identity)
    return total if shape else inexact(total.item())


def _value(symbol: Symbol, values: Mapping[str, ArrayLike]) -> Numbers:
    if symbol.name not in values:
        raise InputError(f"no value is given for {symbol.name}")
    value = finite_array(values[symbol.name], symbol.name)
    if value.ndim and (symbol.scalar or value.shape != (len(value), len(value))):
        wanted = "a number" if symbol.scalar else "a square matrix"
        raise InputError(f"{symbol.name} must be {wanted}, but its shape is {value.shape}")
    adjoint = value.conj().T
    if symbol.self_adjoint:
        if abs(value - adjoint).max() > _SELF_ADJOINT_TOLERANCE * abs(value).max():
            raise InputError(f"{symbol.name} is declared {symbol.kind}, but its value is not")
        return value
    return adjoint if symbol.starred else value
