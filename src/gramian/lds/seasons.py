"""Starting systems with a season of whole period, whose poles are held at the roots of unity."""

import numpy as np
from scipy.linalg import block_diag

from gramian.lds.filtering import Stacked
from gramian.lds.innovations import System, noise_factor
from gramian.lds.regression import Runs

_LONGEST_PERIOD = 53  # weeks in a year
# Nats that a period must gain in the screening below, since it is the best of many.
_LEAST_GAIN = 3.0


def likely_period(runs: Runs) -> int:
    """The period whose means best explain a single output beyond its last value, or 0."""
    if runs[0][0].shape[1] > 1:
        return 0
    series = [y[:, 0] for y, _ in runs]
    memory = np.nansum(np.concatenate([y[1:] * y[:-1] for y in series]))
    memory = np.clip(memory / (np.nansum(np.concatenate(series) ** 2) or 1.0), 0, 1)
    changes = [y[1:] - memory * y[:-1] for y in series]
    values = np.concatenate(changes)
    seen = ~np.isnan(values)
    run = np.repeat(np.arange(len(runs)), [len(each) for each in changes])[seen]
    time = np.concatenate([np.arange(len(each)) for each in changes])[seen]

    def loss(period: int) -> float:
        cells = run * period + time % period
        counts = np.bincount(cells)
        errors = values[seen] - (np.bincount(cells, values[seen]) / np.maximum(counts, 1))[cells]
        return (
            float(len(errors) * np.log(errors @ errors + 1e-12) + np.log(1 + 2 * counts).sum()) / 2
        )

    longest = min(_LONGEST_PERIOD, int(seen.sum() / len(runs) / 2.5))
    losses = {period: loss(period) for period in range(3, longest + 1)}
    best = min(losses, key=losses.__getitem__, default=0)
    return best if best and losses[best] < loss(1) - _LEAST_GAIN else 0


def seasonal(runs: Runs, period: int, *, walk: bool) -> System:
    """A pattern that sums to zero over a period and changes slowly, on a level that may wander."""
    cycle = np.eye(period - 1, k=-1)
    cycle[0] = -1.0
    G = block_diag(np.eye(int(walk)), cycle)
    n, m = len(G), runs[0][1].shape[1]
    H = (np.arange(n) <= walk).astype(float)
    matrix = np.hstack([np.vstack([H, G]), np.zeros((n + 1, m + 1))])
    noise = np.zeros((n + 1, 3))
    noise[0, 0], noise[1, 1], noise[1 + walk, 2] = 1.0, 0.5 * walk, 0.2
    K = Stacked(matrix, noise, np.zeros(n), np.eye(n)).settled()[0]
    yearly = np.concatenate([y[period:] - y[:-period] for y, _ in runs])
    yearly = yearly[~np.isnan(yearly)]
    L = noise_factor(np.array([[yearly.var() / 2 if yearly.size else 1.0]]))
    return System(matrix, K, L, walks=int(walk), period=period, loose=True)
