"""From the atoms of the bound to models that a fit can start from."""

from collections.abc import Iterable, Iterator

import numpy as np

from gramian.arrays import Floats
from gramian.lds.certified.dimension_free.certificate import Correction
from gramian.lds.certified.dimension_free.predictors import Predictors
from gramian.lds.data import Data
from gramian.lds.model import Model

_QUIETEST = 1e-12  # the least variance of an error, relative to the output's
_FORGOTTEN = 1e-6  # a model's weights below this fraction of the largest are left out
_RANK = 1e-10  # singular values of a Hankel matrix below this fraction of the largest are zero


def truncations(weights: Floats, dims: Iterable[int]) -> Iterator[tuple[Floats, Floats, Floats]]:
    """(A, B, C) of each dimension with C A^k B near ``weights[k]``, by balanced truncation.

    The weights are taken as zero after their end, so every A is a contraction. Dimensions above
    the rank of their Hankel matrix are left out.
    """
    lags, p, q = weights.shape
    padded = np.concatenate([weights, np.zeros_like(weights)])
    hankel = padded[np.add.outer(*[np.arange(lags)] * 2)].transpose(0, 2, 1, 3)
    left, values, right = np.linalg.svd(hankel.reshape(lags * p, -1), full_matrices=False)
    for dim in dims:
        if dim and (dim > len(values) or values[dim - 1] <= _RANK * values[0]):
            continue
        seen = left[:, :dim]
        yield seen[:-p].T @ seen[p:], values[:dim, None] * right[:dim, :q], seen[:p]


def realizations(
    model: Model, data: Data, predictors: Predictors, solved: list[Correction], dims: Iterable[int]
) -> Iterator[Model]:
    """Models of the given dimensions whose predictors are near the best one in the class."""
    outputs, inputs = np.split(predictors.scales, [len(model.V)])
    weights, D = _best_predictor(model.D * inputs / outputs[:, None], predictors, solved)
    shrink = np.sqrt([each.attained / (each.loss or 1.0) for each in solved])
    cells = (~np.isnan(predictors.errors)).sum(axis=0).clip(1)
    errors = np.nan_to_num(predictors.errors) * shrink / np.sqrt(cells)
    V = errors.T @ errors + _QUIETEST * np.eye(len(outputs))
    return predictor_models(weights, D, V, data, predictors.scales, dims)


def predictor_models(
    weights: Floats, D: Floats, V: Floats, data: Data, scales: Floats, dims: Iterable[int]
) -> Iterator[Model]:
    """Innovation forms of a predictor between centred signals, divided by ``scales``."""
    p, m = D.shape
    outputs, inputs = np.split(scales, [p])
    for A, into, C in truncations(weights, dims):
        K, B = np.split(into, [p], axis=1)
        yield Model(
            A + K @ C,
            C.T * outputs,
            V * outputs * outputs[:, None],
            K @ V @ K.T,
            S=K @ V * outputs,
            B=(B + K @ D) / inputs,
            D=D * outputs[:, None] / inputs,
            offset=np.nanmean(data.y, axis=0),
            input_offset=data.u.mean(axis=0),
            observations=len(data.y),
            parameters=len(A) * (2 + m / p) + m + 1,
        )


def _best_predictor(
    feedthrough: Floats, predictors: Predictors, solved: list[Correction]
) -> tuple[Floats, Floats]:
    """The weights on the past and on the present inputs, between standardized signals."""
    p, m = feedthrough.shape
    lags, delayed = predictors.lags, np.flatnonzero(predictors.shifts)
    free = np.array([each.coefficients for each in solved])
    sizes = np.abs(predictors.weights).max(axis=(1, 2))
    memory = np.flatnonzero(sizes > _FORGOTTEN * sizes.max()).max(initial=0) + 1
    weights = np.zeros((max(lags + predictors.shifts.max(initial=0), memory), p, p + m))
    own = predictors.weights[: len(weights)]
    weights[: len(own)] = (1 + free[:, :1]) * own
    for output, each in enumerate(solved):
        reading = predictors.reading(output)
        past, driving, later = np.split(each.weights, reading.shape[1] + np.array([0, m]), axis=1)
        weights[:lags, output] += np.hstack([past @ reading.T, driving])
        for column, shift, values in zip(delayed, predictors.shifts[delayed], later.T, strict=True):
            weights[shift : shift + lags, output, p + column] += values
    return weights, (1 + free[:, :1]) * feedthrough + free[:, 1:-1]
