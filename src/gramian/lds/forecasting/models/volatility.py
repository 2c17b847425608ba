"""Shocks whose size changes: calm and stormy times, and single shocks that are very large.

A heat wave then says little of the level or the seasons, and intervals follow the recent weather.
"""

import numpy as np
from numpy.typing import NDArray

from gramian.arrays import Floats
from gramian.lds.forecasting.models.spectrum import from_cosines, smoothed_walk
from gramian.lds.forecasting.screening import robust

# Dividing by the spectrum to the power 1/2 would leave the errors of one step, and to the power 0
# the distances from the mean. Errors at longer horizons are between the two.
_WHITENING = 0.3
_TREND_COSINES = 16  # the first so many are the trend, whose height is no storm
_FEWEST_STEPS = 150  # a shorter series has its storms by chance
# A floor of this share of the mean size keeps a value near zero from making a time seem calm. The
# log of a normal size then moves by only 2/3 of the log of its scale, so the variance is its cube.
_FLOOR, _POWER = 0.3, 3
_FASTEST = 1.0  # the most that the volatility moves in a step, over the noise in measuring it
_RECENT_SHARE = 1 / 20  # of the series: its volatility goes on, and fades in as many steps
_CALM = 2.5  # standard deviations; the variance of a larger shock goes as the cube of its size


def turbulence(residual: Floats, spectrum: Floats, gaps: NDArray[np.bool_], ahead: int) -> Floats:
    """`Members.turbulence`, from the `cosines` of a series and their variances.

    A single large shock is put down to what passes, and not to the trend.
    """
    past, recent = _volatility(residual, spectrum), max(round(_RECENT_SHARE * len(gaps)), 1)
    future = 1 + (past[-recent:].mean() - 1) * np.exp(-np.arange(1, ahead + 2) / recent)
    shocks = np.where(gaps, np.nan, from_cosines(residual / np.sqrt(spectrum)) / np.sqrt(past))
    usual = max(robust.deviation(shocks), np.nanstd(shocks) / _CALM, 1e-12)
    spikes = np.fmax(np.abs(shocks) / (_CALM * usual), 1) ** 3
    return np.column_stack([np.append(past, future), np.append(past * spikes, future)])


def _volatility(residual: Floats, spectrum: Floats) -> Floats:
    """The variance at each step over its mean. Its logarithm is taken as a random walk."""
    if len(residual) < _FEWEST_STEPS:
        return np.ones(len(residual) + 1)
    shaped = residual / spectrum**_WHITENING
    shaped[:_TREND_COSINES] = 0
    sizes = np.abs(from_cosines(shaped))
    logs = np.log(sizes + _FLOOR * sizes.mean() + 1e-300)
    variances = np.exp(_POWER * smoothed_walk(logs, _FASTEST)[0])
    return np.asarray(variances / variances.mean())
