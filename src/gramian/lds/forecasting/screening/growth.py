"""Growth that slows as the level rises: a rate of growth that goes as level^-k."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from gramian.arrays import Floats
from gramian.lds.forecasting.screening import robust

_HIGHEST = 5.0  # of `heights`, so that no drift outweighs a diffuse level
_SPANS = 20  # into which a series is cut; the level is the mean over one


def heights(logs: Floats, horizon: int) -> Floats:
    """The smoothed logs about their mean; none unless the series has grown.

    Ahead they are those of a straight line that starts at their mean rate.
    """
    logs = uniform_filter1d(robust.filled(logs), len(logs) // _SPANS | 1)
    t = np.arange(len(logs)) - (len(logs) - 1) / 2
    if (rate := logs @ t / (t @ t)) <= 0:
        return np.empty(0)
    ahead = logs[-1] + np.log1p(rate * np.arange(1, horizon + 1))
    return np.asarray((np.append(logs, ahead) - logs.mean()).clip(-_HIGHEST, _HIGHEST))


def drift(x: Floats, heights: Floats, power: float) -> Floats:
    """The regressor of the drift that fits a long series best, in the transform with this power.

    It is a straight line in that transform, or in the plain values, or between the two.
    """
    span = max(len(x) // _SPANS, 1)
    drifts = np.exp(-np.outer(np.linspace(0, 1 - power, 3), heights)).cumsum(axis=1)
    rows = np.vstack([robust.filled(x), drifts[:, : len(x)]])[:, len(x) % span :]
    growth, *rates = np.diff(rows.reshape(len(rows), -1, span).mean(axis=2))
    return np.asarray(drifts[np.argmax([(rate @ growth) ** 2 / (rate @ rate) for rate in rates])])
