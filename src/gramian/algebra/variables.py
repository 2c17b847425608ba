"""Declaring variables."""

import numbers
import re
from collections.abc import Iterable

from gramian.algebra.polynomial import Polynomial, terms_of
from gramian.algebra.words import KINDS, SYMBOLS, Kind, Symbol, letter_of
from gramian.errors import InputError, TooLargeError

NAME = r"[^\W\d]\w*"
FUNCTIONS = ("adj", "conj", "sqrt", "expectation")
_MAX_NAME_LENGTH = 100
_MAX_COUNT = 1_000_000


def variables(
    names: str | Iterable[str], count: int | None = None, *, kind: Kind = "real"
) -> tuple[Polynomial, ...]:
    """Declare variables. Two with the same name and kind are the same variable.

    Parameters
    ----------
    names
        Names, in a list or separated by spaces or commas.
    count
        Number each name from 1 to ``count``.
    kind
        ``"real"`` or ``"complex"`` scalars, or the noncommuting ``"hermitian"`` or general
        ``"operator"``.

    Examples
    --------
    >>> import gramian
    >>> gramian.variables("x", 3)
    (x1, x2, x3)
    >>> a, b = gramian.variables("a b", kind="operator")
    >>> (a * b).adjoint()
    adj(b)*adj(a)
    """
    if not isinstance(names, Iterable):
        raise InputError(f'give the names first, as in variables("x", 3), not {names!r:.50}')
    listed = names.replace(",", " ").split() if isinstance(names, str) else list(names)
    if count is not None:
        if not isinstance(count, numbers.Integral) or count < 0:
            raise InputError(f"count must be a whole number, not {count!r}; the kind is kind=...")
        if count > _MAX_COUNT:
            raise TooLargeError(f"{count:,} variables pass the limit of {_MAX_COUNT:,}")
        listed = [f"{name}{index}" for name in listed for index in range(1, count + 1)]
    return tuple(variable(name, kind=kind) for name in listed)


def variable(name: str, *, kind: Kind = "real") -> Polynomial:
    """Declare one variable; see `variables`.

    Examples
    --------
    >>> import gramian
    >>> z = gramian.variable("z", kind="complex")
    >>> z * z.conjugate()
    z*conj(z)
    """
    if kind not in KINDS:
        raise InputError(f"unknown kind of variable {kind!r}; the kinds are {', '.join(KINDS)}")
    if not isinstance(name, str) or len(name) > _MAX_NAME_LENGTH or not re.fullmatch(NAME, name):
        raise InputError(
            f"{name!r:.120} cannot name a variable: use at most {_MAX_NAME_LENGTH} letters, "
            "digits and underscores, and no digit first"
        )
    if name in FUNCTIONS:
        raise InputError(f"{name!r} cannot name a variable: it is the name of a function")
    return Polynomial({(letter_of(Symbol(name, kind)),): 1})


def symbol_of(variable: object, role: str) -> Symbol:
    """The symbol of a polynomial that is one variable. ``role`` names it in the error."""
    if isinstance(variable, Polynomial) and len(terms := terms_of(variable)) == 1:
        ((word, value),) = terms.items()
        if len(word) == 1 and value == 1:
            return SYMBOLS[word[0]]._replace(starred=False)
    raise InputError(f"{role} must hold variables, but holds {variable!r}")
