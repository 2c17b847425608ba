"""Checks of the options that the relaxations share."""

import math
from collections.abc import Sequence
from numbers import Real

from gramian.errors import InputError


def positive(value: object, name: str, *, or_zero: bool = False) -> float:
    """``value`` as a float, if it is a finite number above zero."""
    number = math.nan if isinstance(value, bool) or not isinstance(value, Real) else float(value)
    if not (0 < number < math.inf or (or_zero and number == 0)):
        least = "at least 0" if or_zero else "above 0"
        raise InputError(f"{name} must be a number {least}, but it is {value!r}")
    return number


def require_choice(value: object, name: str, choices: Sequence[object]) -> None:
    """Refuse a value that is not one of ``choices``."""
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
