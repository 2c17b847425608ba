"""Random systems for the identification benchmark, and the peers' one-step predictions."""

import warnings

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.stats import ortho_group

from gramian.lds import Model

FAMILIES = ("plain", "slow", "arma", "input", "multi")


def _transition(random, dim, *, slow):
    """Poles of radius 0.6 to 0.98, in a random orthogonal basis."""
    blocks, left = [], dim
    while left:
        radius = random.uniform(0.6, 0.98)
        if left > 1 and random.random() < 0.65:
            angle = random.uniform(0.1, 1.3 if slow else 3.0)
            cos, sin = np.cos(angle), np.sin(angle)
            blocks.append(radius * np.array([[cos, -sin], [sin, cos]]))
        else:
            blocks.append(np.array([[radius if slow or random.random() < 0.6 else -radius]]))
        left -= len(blocks[-1])
    basis = ortho_group.rvs(dim, random_state=random) if dim > 1 else np.eye(1)
    return basis @ block_diag(*blocks) @ basis.T


def draw(family, steps, seed):
    """A system of dimension 1 to 4 with unknown level and scale, its outputs and its inputs.

    plain: one output, any pole angle. slow: low frequencies only. arma: one noise drives both
    equations. input: one coloured input with feedthrough. multi: three outputs, up to two inputs.
    """
    random = np.random.default_rng([seed, FAMILIES.index(family)])
    n = int(random.integers(1, 5))
    p = 3 if family == "multi" else 1
    m = {"input": 1, "multi": int(random.integers(3))}.get(family, 0)
    scale = 10 ** random.uniform(-2, 2, p)
    G, F = _transition(random, n, slow=family == "slow"), random.normal(size=(n, p)) * scale
    process, sensor = random.uniform(0.1, 0.9, 2)
    V, W, S = np.diag((sensor * scale) ** 2), process**2 * np.eye(n), np.zeros((n, p))
    if family == "arma":
        gain = process * random.normal(size=(n, 1))
        W, S = gain @ gain.T, gain * sensor * scale
    D = random.normal(size=(p, m)) * scale[:, None] * random.integers(2)
    offset = 5 * scale * random.normal(size=p)
    model = Model(G, F, V, W, S=S, B=random.normal(size=(n, m)), D=D, offset=offset)
    u = None
    if m:
        colour = random.uniform(0, 0.8) * np.eye(m)
        source = Model(colour, np.eye(m), np.zeros((m, m)), np.eye(m) - colour**2)
        u = source.simulate(steps, seed=random)
    return model, model.simulate(steps, u, seed=random), u


def statsmodels_search(y, u=None, *, largest=4):
    """ARMA(n, n) with n lags of the input, for the n of least BIC. Returns a predictor."""
    from statsmodels.tsa.arima.model import ARIMA

    def lagged(u, n):
        if u is None:
            return None
        u = u.reshape(len(u), -1)
        return np.hstack([np.vstack([u[:1].repeat(k, 0), u[: len(u) - k]]) for k in range(n + 1)])

    level, scale, found = y.mean(), y.std(), {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for n in range(largest + 1):
            try:
                found[n] = ARIMA((y - level) / scale, lagged(u, n), (n, 0, n), trend="c").fit()
            except np.linalg.LinAlgError:  # its stationary start can be singular
                continue
    n = min(found, key=lambda n: found[n].bic)

    def predict(y, u=None):
        applied = found[n].apply((y - level) / scale, exog=lagged(u, n))
        return (level + scale * applied.fittedvalues.ravel()).reshape(y.shape)

    return predict


def n4sid_model(y, u, dim, *, rows=None):
    """nfoursid's model of the given dimension."""
    from nfoursid.nfoursid import NFourSID

    y = y.reshape(len(y), -1)
    u = np.empty((len(y), 0)) if u is None else u.reshape(len(y), -1)
    p, both = y.shape[1], np.hstack([y, u])
    level, scale = both.mean(axis=0), both.std(axis=0)
    frame = pd.DataFrame((both - level) / scale).rename(columns=str)
    rows = rows or max(-(-dim // p) + 1, min(10, len(y) // (4 * both.shape[1] + 2)))
    names = list(frame.columns)
    identifier = NFourSID(frame, names[:p], names[p:] or None, num_block_rows=rows)
    identifier.subspace_identification()
    space, noise = identifier.system_identification(rank=dim)
    own, m = scale[:p], u.shape[1]
    return Model(
        space.a,
        space.c.T * own,
        noise[:p, :p] * own * own[:, None],
        noise[p:, p:],
        S=noise[p:, :p] * own,
        B=space.b[:, :m] / scale[p:],
        D=space.d[:, :m] * own[:, None] / scale[p:],
        offset=level[:p],
        input_offset=level[p:],
    )
