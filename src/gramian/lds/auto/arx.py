"""A long regression of the outputs on the past, with weights that are expected to decay.

The weight at lag k has the prior variance g lambda^k, in units of the noise. The data choose g and
lambda by marginal likelihood, and with them the scale and the delay of each input (Chen, Ohlsson
and Ljung, 2012, call this a diagonal kernel). The regression gives starting models, and its prior
shrinks their refinement.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gramian.arrays import Floats
from gramian.lds.components.innovations import NOISE_FLOOR, noise_factor
from gramian.lds.kalman.filter import triangular

Runs = Sequence[tuple[Floats, Floats]]

_DECAYS = (0.2, 0.35, 0.5, 0.62, 0.72, 0.8, 0.87, 0.92, 0.96, 0.99)
_GAINS = np.geomspace(0.03, 1e15, 56)
# Where weights are as many as rows, large gains must earn their place, or noise is interpolated.
_GAIN_LOG_PRIOR = -1.5 * np.log1p(_GAINS / 30)
_INPUT_SCALES = (1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0)
# The variance left to an input's weights before its delay, as a fraction of that after it.
_BEFORE_DELAY = 1e-4
# Nats of marginal likelihood that a delay must gain, since it is the best of many.
_DELAY_COST = 2.0
# The least deviation one lag after a channel's peak, as a fraction of the peak.
_TAIL = 0.2
_MOST_LAGS, _MOST_COLUMNS = 60, 160


@dataclass(frozen=True, eq=False)
class Regression:
    """y_t = weights @ [u_t, z_{t-1}, z_{t-2}, ...] + e_t about the means, where z = [y, u]."""

    weights: Floats
    tight: Floats  # prior deviation of each column of weights, for whitened y and e
    loose: Floats  # the same without the decay
    L: Floats  # a factor of the covariance of e
    spread: Floats  # a factor of the covariance of y
    moments: Floats  # R with R'R the covariance of [y_t, u_t, z_{t-1}, ...]
    means: Floats  # of the same vector
    lags: int
    count: float  # the rows, by weight


def regress(runs: Runs, least_lags: int) -> Regression:
    """Fit standardized runs. Rows count for less as far as they rest on values not observed."""
    p, m = runs[0][0].shape[1], runs[0][1].shape[1]
    longest, total = max(len(y) for y, _ in runs), sum(len(y) for y, _ in runs)
    lags = min(longest // 2, int(12 + 2 * np.sqrt(total)), _MOST_LAGS, _MOST_COLUMNS // (p + m))
    lags = max(min(lags, total // (p + m + 1)), least_lags, 2)
    filled = [_filled(y, u) for y, u in runs]
    rows = np.concatenate([_lagged(z, lags, 0.0) for z, _ in filled])
    doubt = np.concatenate([_lagged(variance, lags, 1.0) for _, variance in filled])
    usable = np.concatenate([~np.isnan(y).all(axis=1) for y, _ in runs])
    early = np.concatenate([np.arange(len(y)) < min(lags, len(y) // 4) for y, _ in runs])
    values, vectors = np.linalg.eigh(rows[:, :p].T @ rows[:, :p] / len(rows))
    spread = (vectors * np.sqrt(np.maximum(values, NOISE_FLOOR**2))) @ vectors.T
    first = usable & ~early if (usable & ~early).sum() > 2 else usable
    found = _weighted(rows[first], np.ones(first.sum()), spread, lags)
    if doubt[first].any():
        effects = np.linalg.solve(found.L, np.hstack([np.eye(p), found.weights]))
        trust = 1 / (1 + doubt[usable] @ (effects**2).mean(axis=0))
        found = _weighted(rows[usable], trust / trust.max(), spread, lags)
    return found


def _filled(y: Floats, u: Floats) -> tuple[Floats, Floats]:
    """[y, u] with its gaps interpolated, and a rough variance of each entry's error."""
    z = np.hstack([y, u])
    variance = np.zeros_like(z)
    for column in np.flatnonzero(np.isnan(y).any(axis=0)):
        gaps = np.isnan(y[:, column])
        seen = y[~gaps, column]
        rough = min(np.mean(np.diff(seen, 2) ** 2) / 4, 1.0) if len(seen) > 2 else 1.0
        known = np.flatnonzero(~gaps)
        z[gaps, column] = np.interp(np.flatnonzero(gaps), known, seen) if rough < 1 else 0.0
        variance[gaps, column] = rough
    return z, variance


def _lagged(z: Floats, lags: int, before: float) -> Floats:
    """The rows [z_t, z_{t-1}, ..., z_{t-lags}]."""
    padded = np.vstack([np.full((lags, z.shape[1]), before), z])
    return sliding_window_view(padded, lags + 1, axis=0)[:, :, ::-1].mT.reshape(len(z), -1)


def _weighted(rows: Floats, trust: Floats, spread: Floats, lags: int) -> Regression:
    """The posterior mean of the weights, under the posterior mean of their prior variances."""
    p, count = len(spread), float(trust.sum())
    channels = rows.shape[1] // (lags + 1)
    means = trust @ rows / count
    R = triangular((rows - means) * np.sqrt(trust)[:, None])
    whitener = np.eye(channels)
    whitener[:p, :p] = np.linalg.inv(spread)
    X = (R.reshape(len(R), lags + 1, channels) @ whitener).reshape(len(R), -1)[:, p:]
    Y = R[:, :p]
    deviations = np.sqrt(_prior_variances(X, Y, max(count - 1, 1.0), lags))
    left, values, right = np.linalg.svd(X * deviations, full_matrices=False)
    shrunk = (Y.T @ left * (values / (1 + values**2))) @ right
    errors = Y - X @ (shrunk * deviations).T
    covariance = (errors.T @ errors + shrunk @ shrunk.T) / max(count - 1, 1.0)
    weights = np.hstack([np.zeros((p, p)), shrunk * deviations]).reshape(p, lags + 1, channels)
    weights = (weights @ whitener).reshape(p, -1)[:, p:]
    L = noise_factor(covariance)
    return Regression(
        weights,
        *_priors(deviations, p, lags),
        L,
        spread,
        R / np.sqrt(count),
        means,
        lags,
        count,
    )


def _priors(deviations: Floats, p: int, lags: int) -> tuple[Floats, Floats]:
    """After each channel's peak, let the deviations fall no faster than 1 / lag, or not at all.

    A small system cannot end its weights abruptly, and must not be ruled out for its tail.
    """
    table = np.append(np.zeros(p), deviations).reshape(lags + 1, -1)
    after = np.arange(lags + 1)[:, None] - table.argmax(axis=0)
    flat = np.where(after > 0, _TAIL * table.max(axis=0), 0.0)
    tight, loose = np.maximum(table, flat / np.maximum(after, 1)), np.maximum(table, flat)
    return tight.ravel()[p:], loose.ravel()[p:]


def _prior_variances(X: Floats, Y: Floats, count: float, lags: int) -> Floats:
    """Choose the inputs' scales and delays one at a time, then average over g and lambda."""
    p = Y.shape[1]
    channels = (X.shape[1] + p) // (lags + 1)
    lag = np.arange(lags + 1)[:, None]
    scales, delays = np.ones(channels), np.zeros(channels)

    def profile(decay: float) -> Floats:
        shape = np.where(lag < delays, _BEFORE_DELAY, decay ** np.maximum(lag - delays - 1, 0))
        return np.asarray((shape * scales).ravel()[p:])

    def evidence(decay: float) -> Floats:
        cost = _DELAY_COST * int(np.count_nonzero(delays))
        return _evidence(X * np.sqrt(profile(decay)), Y, count) - cost

    def tune(setting: Floats, column: int, values: Sequence[float], decay: float) -> None:
        scores = []
        for value in values:
            setting[column] = value
            scores.append(np.logaddexp.reduce(evidence(decay)))
        setting[column] = values[int(np.argmax(scores))]

    table = np.array([evidence(decay) for decay in _DECAYS])
    if channels > p:
        decay = _DECAYS[int(table.max(axis=1).argmax())]
        for column in range(p, channels):
            tune(scales, column, _INPUT_SCALES, decay)
            tune(delays, column, _likely_delays(X, Y, profile(decay), count, column, lags), decay)
        table = np.array([evidence(decay) for decay in _DECAYS])
    posterior = np.exp(table - table.max())
    profiles = np.array([profile(decay) for decay in _DECAYS])
    return np.asarray(posterior @ _GAINS @ profiles / posterior.sum())


def _likely_delays(
    X: Floats, Y: Floats, variances: Floats, count: float, column: int, lags: int
) -> list[int]:
    """No delay, no feedthrough, and the first lag at which the input's weight is large."""
    p, scaled = Y.shape[1], X * np.sqrt(variances)
    gain = _GAINS[_evidence(scaled, Y, count).argmax()]
    left, values, right = np.linalg.svd(scaled, full_matrices=False)
    weights = (Y.T @ left * (values / (1 / gain + values**2))) @ right * np.sqrt(variances)
    sizes = np.linalg.norm(weights, axis=0)[column - p :: (X.shape[1] + p) // (lags + 1)]
    onsets = (int(np.argmax(sizes >= share * sizes.max())) for share in (0.1, 0.5))
    return sorted({0, 1, *onsets})


def _evidence(X: Floats, Y: Floats, count: float) -> Floats:
    """The log posterior of each prior gain, up to a constant and with the noise integrated out."""
    p = Y.shape[1]
    left, values, _ = np.linalg.svd(X, full_matrices=False)
    along = left.T @ Y
    rest = Y - left @ along
    growth = 1 + _GAINS[:, None] * values**2
    scatter = (along.T / growth[:, None]) @ along + rest.T @ rest
    scatter += count * NOISE_FLOOR**2 * np.eye(p)
    volume = p * np.log(growth).sum(axis=1) + count * np.linalg.slogdet(scatter)[1]
    return np.asarray(_GAIN_LOG_PRIOR * min(X.shape[1] / count, 1.0) - volume / 2)
