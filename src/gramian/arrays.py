"""Array types, and the check that every array from a user passes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gramian.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Numbers: TypeAlias = NDArray[Any]  # real or complex
Sparse: TypeAlias = Any  # a SciPy sparse array; SciPy ships no types


def finite_array(
    values: ArrayLike, name: str, *, ndim: int | None = None, real: bool = False
) -> Numbers:
    """A float or complex copy of ``values``, or an error that names the offending entry."""
    try:
        array = np.asarray(values)
        array = array.astype(complex if np.iscomplexobj(array) else float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if ndim is not None and array.ndim != ndim:
        raise InputError(f"{name} must have {ndim} dimension(s), but its shape is {array.shape}")
    if array.size == 0:
        raise InputError(f"{name} is empty")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{place} is {array[tuple(place)]}; every entry must be finite")
    if real and np.iscomplexobj(array):
        raise InputError(f"{name} must be real")
    return array
