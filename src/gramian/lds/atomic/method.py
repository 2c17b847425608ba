"""``method="atomic"``."""

from dataclasses import replace
from typing import Any

import numpy as np

from gramian.errors import TooLargeError
from gramian.lds.atomic.knowledge import Knowledge
from gramian.lds.atomic.plant import LARGEST_DIM, fit_plant
from gramian.lds.auto import method as auto
from gramian.lds.certified.dimension_free.certificate import corrections, dimension_free
from gramian.lds.certified.dimension_free.predictors import Predictors
from gramian.lds.certified.dimension_free.realization import realizations
from gramian.lds.data import Data
from gramian.lds.model import Model
from gramian.lds.relaxations.poles import confined, real_within, within
from gramian.lds.result import Fit

_MEMORY = 0.9  # the radius of the predictors that a series without inputs starts from
_MOST_OUTPUTS = 20  # the truncation costs their cube


def fit_atomic(
    data: Data,
    dim: int | None,
    *,
    rho: float | None = None,
    gain: Any = None,
    monotone: bool = False,
    poles: str | None = None,
) -> Fit:
    """The optimum of a convex problem over systems of every dimension, as a small model.

    With inputs the loss is the simulation error, and without them the one-step error.
    """
    p, m = data.y.shape[1], data.u.shape[1]
    known = Knowledge.of((p, m), rho, gain, monotone, poles)
    if dim is not None and dim > LARGEST_DIM:
        raise TooLargeError(f"dim is {dim}, but method 'atomic' goes up to {LARGEST_DIM}")
    return fit_plant(data, dim, known) if m else _fit_series(data, dim, known)


def _fit_series(data: Data, dim: int | None, known: Knowledge) -> Fit:
    if data.y.shape[1] > _MOST_OUTPUTS:
        raise TooLargeError(
            f"y has {data.y.shape[1]} columns, but without inputs method 'atomic' takes up to "
            f"{_MOST_OUTPUTS}; use method 'auto'"
        )
    V, empty = np.diag(np.nanvar(data.y, axis=0)), np.zeros((0, 0))
    white = Model(empty, empty, V, empty, offset=np.nanmean(data.y, axis=0))
    predictors = Predictors.of(white, data, least_rho=_MEMORY)
    dims = range(min(max(dim or 0, len(data.y) // 5), LARGEST_DIM), -1, -1)
    start = next(realizations(white, data, predictors, corrections(predictors), dims))
    fit = auto.reduce(start, data, dim)
    model = confined(fit.model, data, (real_within if known.real else within)(known.rho))
    route = "convex optimum over atoms, truncated, and refined by likelihood"
    if model is not fit.model:
        notes = ("constraint: poles were moved to meet it, and the rest was fitted again",)
        fit = replace(fit, model=model, notes=notes)
    posterior = fit._posterior if known.rho == 1 and not known.real else None  # draws are not held
    fit = replace(fit, method="atomic", route=route, reason="", _posterior=posterior)
    return replace(fit, certificate=dimension_free(model, data))
