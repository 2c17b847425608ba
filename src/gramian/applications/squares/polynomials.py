"""What it takes to write a sum-of-squares program: monomials and derivatives."""

import math
from collections.abc import Iterable
from itertools import combinations_with_replacement

from gramian.algebra.polynomial import Polynomial, as_polynomial, terms_of
from gramian.algebra.variables import symbol_of
from gramian.algebra.words import letter_of
from gramian.errors import InputError, TooLargeError
from gramian.lds.checks import whole_number

MAX_DEGREE = 200
MAX_MONOMIALS = 100_000


def monomials(variables: Iterable[Polynomial], degree: int, *, lowest: int = 0) -> list[Polynomial]:
    """The monomials in real variables with degrees from ``lowest`` to ``degree``.

    Examples
    --------
    >>> import gramian
    >>> monomials(gramian.variables("x y"), 2, lowest=1)
    [x, y, x^2, x*y, y^2]
    """
    letters = list(dict.fromkeys(map(_real_letter, variables)))
    degree = whole_number(degree, "degree", least=0)
    if degree > MAX_DEGREE or math.comb(len(letters) + degree, degree) > MAX_MONOMIALS:
        raise TooLargeError(
            f"the degree {degree} in {len(letters)} variable(s) is too high: the limits are "
            f"degree {MAX_DEGREE} and {MAX_MONOMIALS:,} monomials"
        )
    degrees = range(whole_number(lowest, "lowest", least=0), degree + 1)
    words = (word for each in degrees for word in combinations_with_replacement(letters, each))
    return [Polynomial({tuple(sorted(word)): 1}) for word in words]


def derivative(polynomial: Polynomial, variable: Polynomial) -> Polynomial:
    """The partial derivative by a real variable.

    Examples
    --------
    >>> import gramian
    >>> x, y = gramian.variables("x y")
    >>> derivative(x**3 * y + y, x)
    3*x^2*y
    """
    letter, terms = _real_letter(variable), {}
    for word, value in terms_of(as_polynomial(polynomial, "the first argument")).items():
        if letter in word:
            place = word.index(letter)
            terms[word[:place] + word[place + 1 :]] = word.count(letter) * value
    return Polynomial(terms)


def _real_letter(variable: Polynomial) -> int:
    symbol = symbol_of(variable, "the argument")
    if symbol.kind != "real":
        raise InputError(f"{symbol.name} must be a real variable, but it is {symbol.kind}")
    return letter_of(symbol)
