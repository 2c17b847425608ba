"""From the coefficients (a, c) of a predictor to a state-space model, and back."""

from dataclasses import replace

import numpy as np

from gramian.arrays import Floats
from gramian.lds.data import Data
from gramian.lds.model import Model


def realize(a: Floats, c: Floats, variance: float, data: Data) -> Model:
    """The innovation form, with a_1, ..., a_n in the first column of G, and gain K = a + c."""
    n, m = len(c) - 1, data.u.shape[1]
    F, b = np.eye(n, 1), a[n:].reshape(n + 1, m)
    G, K = np.eye(n, k=1) + a[:n, None] * F.T, (a[:n] + c[1:])[:, None]
    B, V, level = b[1:] + a[:n, None] * b[0], np.array([[variance]]), data.u.mean(axis=0)
    # The default prior of the first state assumes inputs of about size one.
    scale = np.abs(data.u - level).mean(axis=0)
    model = Model(G, F, V, K @ V @ K.T, S=K @ V, B=B * scale, D=b[:1])
    return replace(
        model,
        B=B,
        offset=np.nanmean(data.y, axis=0),
        input_offset=level,
        parameters=len(a) + n + 1,
        observations=int(np.isfinite(data.y).sum()),
    )


def coefficients(model: Model) -> tuple[Floats, Floats]:
    """The (a, c) of the settled filter of a model with one output.

    The characteristic polynomial of G, times the responses to the innovation and to the inputs,
    gives c and the inputs' part of a.
    """
    steps = model.dim + 1
    characteristic = np.atleast_1d(np.poly(model.poles).real)
    responses = model.impulse_response(steps, source="noise")[:, 0]
    if model.B.shape[1]:
        responses = np.hstack([responses, model.impulse_response(steps, source="inputs")[:, 0]])
    products = np.array([np.convolve(characteristic, each)[:steps] for each in responses.T])
    return np.concatenate([-characteristic[1:], products[1:].T.ravel()]), products[0]
