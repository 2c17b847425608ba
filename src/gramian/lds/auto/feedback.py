"""Whether the inputs answer the outputs, as they do under a controller.

A controller sets u_t from y_t, so u_t tells the very error that is to be predicted. A feedthrough
would absorb that and ruin the plant's response. Without one, the one-step loss is right in a closed
loop as in an open one (Ljung, "System Identification", chapter 13).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from gramian.arrays import Numbers
from gramian.lds.auto.arx import Regression, moments_of, usual_lags
from gramian.lds.auto.subspace import covariance_factor
from gramian.lds.estimation.likelihood import Aligned

_LAGS = 3  # of the outputs; a controller answers at once
_LEVEL = 1e-3
_MOST_ROWS, _MOST_OUTPUTS = 20_000, 20
_EXACT = 2e-3


def answers_outputs(runs: Sequence[Aligned]) -> Numbers:
    """For each input, whether past outputs help to predict it from past inputs (Granger's test)."""
    if not runs[0].u.shape[1]:
        return np.zeros(0, dtype=bool)
    runs = [
        replace(run, y=run.y[:_MOST_ROWS, :_MOST_OUTPUTS], u=run.u[:_MOST_ROWS]) for run in runs
    ]
    moments = moments_of(runs, usual_lags(runs))
    channels, p = moments.channels, moments.p
    m = channels - p
    places = np.arange(len(moments.means)).reshape(-1, channels)
    lags = int(np.clip(moments.count / (4 * m), 1, moments.lags))
    own, outputs = places[1 : lags + 1, :m].ravel(), places[1 : min(_LAGS, lags) + 1, m:].ravel()
    known = np.append(own, outputs)
    root = covariance_factor(moments.covariance[np.ix_(known, known)])
    explained = np.linalg.solve(root, moments.covariance[known, :m]) ** 2
    left = moments.covariance.diagonal()[:m] - explained.sum(axis=0)
    gained = explained[len(own) :].sum(axis=0) / (np.abs(left) + 1e-9)
    statistic = max(moments.count - len(known), 0.0) * np.log1p(gained)
    return np.asarray(chdtrc(len(outputs), statistic) < _LEVEL / m)


def opposes_response(fed: Regression, unfed: Regression) -> Numbers:
    """For each input, whether its feedthrough has the sign of a controller: against the plant's."""
    m = len(fed.feed_odds)
    response = unfed.weights[:, 1 : _LAGS + 1, :m].sum(axis=1)
    return np.asarray((fed.weights[:, 0, :m] * response).sum(axis=0) < 0)


def is_exact(fed: Regression, unfed: Regression) -> bool:
    """Whether a row's inputs leave next to nothing of an error that the past alone leaves large.

    So it is under a controller with no excitation, and for a plant with feedthrough and no noise.
    """
    ratios = np.linalg.svd(np.linalg.solve(unfed.L, fed.L), compute_uv=False)
    return bool(ratios.min() < _EXACT)
