"""Whether a model's one-step errors look like white noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.lds.checks import whole_number


@dataclass(frozen=True, eq=False)
class Whiteness:
    """The Ljung-Box test of each output's errors.

    Attributes
    ----------
    autocorrelation : ndarray
        Shape (lags, outputs), from lag 1 on.
    statistic, p_value : ndarray
        One entry for each output. Under a correct model the statistic is chi-squared,
        with a degree of freedom for each lag.
    """

    autocorrelation: Floats
    statistic: Floats
    p_value: Floats


def ljung_box(runs: Sequence[Floats], lags: int | None) -> Whiteness:
    """Test standardized errors, in which NaN marks a gap. No pair spans two runs."""
    from scipy.special import chdtrc

    steps = max(len(run) for run in runs)
    lags = whole_number(min(10, max(steps // 5, 1)) if lags is None else lags, "lags", least=1)
    if lags >= steps:
        raise InputError(f"a test of {lags} lag(s) needs more than {lags} rows; y has {steps}")
    gap = np.full((lags, runs[0].shape[1]), np.nan)
    errors = np.concatenate([part for run in runs for part in (run, gap)])
    seen = ~np.isnan(errors)
    count = seen.sum(axis=0)
    errors = np.where(seen, errors - np.nansum(errors, axis=0) / np.maximum(count, 1), 0.0)
    energy = np.maximum((errors**2).sum(axis=0), np.finfo(float).tiny)
    shifts = range(1, lags + 1)
    correlation = np.array([(errors[k:] * errors[:-k]).sum(axis=0) for k in shifts]) / energy
    pairs = np.array([(seen[k:] & seen[:-k]).sum(axis=0) for k in shifts])
    statistic = count * (count + 2.0) * (correlation**2 / np.maximum(pairs, 1)).sum(axis=0)
    return Whiteness(correlation, statistic, chdtrc(lags, statistic))
