"""Seasons that swell and shrink as a whole, as a shop's busy hours do in the holidays.

Harmonics that each wander on their own learn such a change slowly. So a season's fitted pattern
is one more regressor, whose coefficient is a random walk.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from gramian.arrays import Floats
from gramian.lds.forecasting.models.design import Design, Season
from gramian.lds.forecasting.models.spectrum import smoothed_walk

_FEWEST_CYCLES = 8
# What changes faster than this, as a ratio of variances from cycle to cycle, does not last.
_FASTEST = 0.1


@dataclass(frozen=True, eq=False)
class Amplitude:
    """A seasonal pattern, and how its size has varied."""

    season: Season  # the longest of those in the pattern
    effects: Floats  # of the design's columns, which add up to the pattern
    part: Floats  # what the changes of its size have added to each step
    change: float  # the variance of a step of its coefficient


def amplitudes(design: Design, effects: Floats, rest: Floats) -> Iterator[Amplitude]:
    """From a regression's ``effects`` and its residual. A day and its week share one."""
    for season in design.seasons:
        if any(one.period > season.period and _nested(season, one) for one in design.seasons):
            continue
        parts = [one for one in design.seasons if _nested(one, season)]
        own = np.zeros_like(effects)
        for one in parts:
            own[one.columns] = effects[one.columns]
        pattern, cycle = design.columns[: len(rest)] @ own, round(parts[0].period)
        if len(rest) >= _FEWEST_CYCLES * cycle and (size := pattern.std()) > 0:
            path, change = _walk(rest, pattern / size, cycle)
            yield Amplitude(season, own / size, path * pattern / size, change)


def _nested(short: Season, long: Season) -> bool:
    return long.period % short.period == 0


def _walk(rest: Floats, pattern: Floats, cycle: int) -> tuple[Floats, float]:
    """Measure the coefficient in each cycle, and take those values as a random walk in noise."""
    count, first = divmod(len(rest), cycle)
    rest, pattern = (
        (one - uniform_filter1d(one, cycle))[first:].reshape(count, cycle)
        for one in (rest, pattern)
    )
    measured = (rest * pattern).sum(axis=1) / (pattern**2).sum(axis=1).mean()
    smoothed, change = smoothed_walk(measured, _FASTEST)
    centres = first + cycle * (np.arange(count) + 0.5)
    path = np.interp(np.arange(first + count * cycle), centres, smoothed)
    return path, change / cycle
