"""Single values that disagree with the rows on both sides of them.

The test is that of de Jong and Penzer (1998) for an additive outlier, scaled by the record's own
typical value. A shock that the system goes on to answer, or a shift of level, is no outlier: there
the one-step errors stand out more than the smoothed ones (Tsay, 1988).
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from gramian.arrays import Floats, Numbers
from gramian.lds.kalman.filter import Stacked

# Robust standard deviations. Gaussian noise gets there once in five hundred million values.
THRESHOLD = 6.0
# The share of the largest one-step error nearby that the smoothed error must reach.
_ISOLATED = 0.9
_NEARBY = 5  # rows
_FEWEST_VALUES = 15
# The scale comes from this quantile, which is 1.28 deviations for Gaussian noise. Unlike the
# median it is not zero for a signal that is coarsely rounded.
_QUANTILE, _GAUSSIAN = 0.8, 1.2816
_TAIL, _GAUSSIAN_TAIL = 0.99, 2.576
_MOST = 0.15  # of an output's values; more than that are its nature
_ROUNDS = 8


def outliers(form: Stacked, y: Floats, u: Floats, floor: float) -> tuple[Numbers, float]:
    """A mask of the outliers in a run, and the share of the squared errors that they caused.

    Errors below ``floor`` times an output's deviation never count.
    """
    y, found, share = y.copy(), np.zeros(y.shape, dtype=bool), 0.0
    counts = (~np.isnan(y)).sum(axis=0)
    observed, deviations = y.copy(), None
    for _ in range(_ROUNDS):
        smoothed, seen = form.smoothed(y, u), ~np.isnan(y)
        if np.nanmax(np.abs(smoothed.whitened), initial=0.0) < 2.5:
            break
        sizes, steps = _standard(smoothed.scores, seen), _standard(smoothed.whitened, seen)
        new = (sizes > THRESHOLD) & (counts >= _FEWEST_VALUES)
        if (
            new.any()
        ):  # where the ordinary errors have a heavy tail, an outlier must stand clear of it
            tail = _quantile(np.where(new, 0.0, sizes), seen & ~new, _TAIL) / _GAUSSIAN_TAIL
            new &= sizes > THRESHOLD * np.maximum(tail, 1.0) ** 2
        if not new.any():
            break
        # One outlier raises the smoothed errors of its neighbours, in time and among the outputs.
        strongest = maximum_filter1d(sizes, _NEARBY, axis=0)
        new &= (sizes >= strongest) & (sizes > 0.5 * sizes.max(axis=1, keepdims=True))
        new &= sizes > _ISOLATED * maximum_filter1d(steps, _NEARBY, axis=0)
        if not new.any():
            break
        share = share or float((steps[new] ** 2).sum() / (steps**2).sum())
        y[new], found = np.nan, found | new
    if found.any():
        deviations = np.abs(observed - form.smoothed(y, u).filled)
        found &= deviations > floor * np.nanstd(y, axis=0)
        found[:, found.sum(axis=0) > _MOST * counts] = False
        found[:, np.nanmax(y, axis=0) == np.nanmin(y, axis=0)] = False
    return found, share


def _standard(errors: Floats, seen: Numbers) -> Floats:
    """The sizes of errors in robust standard deviations of each column, and zero in the gaps."""
    sizes = np.where(seen, np.abs(np.nan_to_num(errors)), 0.0)
    scale = _quantile(sizes, seen, _QUANTILE) / _GAUSSIAN
    return np.asarray(sizes / np.where(scale > 0, scale, np.inf))


def _quantile(sizes: Floats, seen: Numbers, share: float) -> Floats:
    """Of each column's sizes that were seen. The others are zero."""
    rank = len(sizes) - 1 - np.ceil((1 - share) * seen.sum(axis=0)).astype(int)
    return np.asarray(np.sort(sizes, axis=0)[rank, np.arange(sizes.shape[1])])
