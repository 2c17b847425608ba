"""The default method."""

from collections.abc import Sequence

import numpy as np

from gramian.lds.data import Data
from gramian.lds.model import Model
from gramian.lds.result import Fit


def fit_auto(data: Data, dim: int | None, *, starts: Sequence[Model] = ()) -> Fit:
    """Realize a long ridge regression on the past, and choose the dimension by BIC."""
    y, u = data.y, data.u
    (steps, p), m = y.shape, u.shape[1]
    offset, level = np.nanmean(y, axis=0), u.mean(axis=0)
    scale = np.concatenate([np.nanstd(y, axis=0), u.std(axis=0) + 1e-300])
    z = np.nan_to_num(np.hstack([y - offset, u - level])) / scale
    lags = max(min(20, steps // 3), 2 * (dim or 1))
    padded = np.vstack([np.zeros((lags, p + m)), z])
    past = np.hstack([padded[lags - k : lags - k + steps] for k in range(1, lags + 1)] + [z[:, p:]])
    ridge = np.diag(np.concatenate([np.repeat(1.5 ** np.arange(lags), p + m), np.ones(m)]))
    theta = np.linalg.solve(past.T @ past + ridge, past.T @ z[:, :p]).T * scale[:p, None]
    errors = z[:, :p] * scale[:p] - past @ theta.T
    V = errors.T @ errors / steps
    D = theta[:, lags * (p + m) :] / scale[p:]
    h = np.hstack(
        [theta[:, : lags * (p + m)] / np.tile(scale, lags), np.zeros((p, lags * (p + m)))]
    )
    hankel = np.vstack([h[:, k * (p + m) : (k + lags) * (p + m)] for k in range(lags)])
    left, values, right = np.linalg.svd(hankel, full_matrices=False)
    models, evidence = {}, {}
    for n in range(min(5, lags)) if dim is None else [dim]:
        A = np.linalg.lstsq(left[:-p, :n], left[p:, :n])[0]
        K, B = np.hsplit((values[:n, None] * right[:n])[:, : p + m], [p])
        models[n] = Model(
            A + K @ left[:p, :n], left[:p, :n].T, V, K @ V @ K.T, S=K @ V, B=B + K @ D, D=D,
            offset=offset, input_offset=level,
        )  # fmt: skip
        fitted = models[n].log_likelihood(y, u if m else None)
        evidence[n] = fitted - n * (2 * p + m) * np.log(steps) / 2
    best = models[max(evidence, key=evidence.__getitem__)]
    reason = "no bound was computed"
    return Fit(best, method="auto", route="Hankel moments", reason=reason, evidence=evidence)
