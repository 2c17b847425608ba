"""The poles that a spectrum supports, and draws from the posterior around its modes.

The same power can be put down to the trend, to the slow pair or to a free one. Such modes fit
alike and forecast differently, so the members come from all that fit well.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from gramian.arrays import Floats
from gramian.lds.forecasting.models.members import resampled
from gramian.lds.forecasting.models.spectrum import NO_PAIR, TREND, Whittle

_MOST_PAIRS = 3  # beside the slow one
_SWEEPS = 80  # of Metropolis' algorithm
# In nats. No model is right, so a mode's weight falls by e only for this much more loss.
_TEMPERATURE = 4.0
_SAME = 0.3  # modes whose losses are this close are one


@dataclass(frozen=True, eq=False)
class Mode:
    """Parameters that are locally the most probable."""

    problem: Whittle
    point: Floats
    loss: float  # with Schwarz's allowance for the free poles


def modes(problem: Whittle) -> list[Mode]:
    """The best comes first. Pairs of poles are added while they pay, and one is always there."""
    problem = replace(problem, pairs=0)
    best, found = Mode(problem, problem.mode(problem.prior[0])[1], np.inf), list[Mode]()
    while best.problem.pairs == problem.pairs < _MOST_PAIRS:
        problem = replace(problem, pairs=problem.pairs + 1)
        for loss, point in map(problem.mode, _further_poles(best.problem, best.point)):
            mode = Mode(problem, point, loss + problem.pairs * np.log(problem.count))
            if all(abs(mode.loss - other.loss) > _SAME for other in found):
                found.append(mode)
        best = min(found, key=lambda mode: mode.loss)
    return sorted(found, key=lambda mode: mode.loss)


def _further_poles(problem: Whittle, point: Floats) -> Iterator[Floats]:
    """Starts with one more pair."""
    yield _real_pole(problem, point)
    yield _cycle(problem, point)
    if len(point[problem.slow]):
        yield _handed_over(problem, point)


def _real_pole(problem: Whittle, point: Floats) -> Floats:
    """It takes over from the level."""
    pole = 1.0 + 1.5 * problem.pairs
    start = np.append(point, [np.logaddexp(point[1] + 2 * pole - 2, -3), pole, 0.0])
    start[1] -= 3
    return start


def _cycle(problem: Whittle, point: Floats) -> Floats:
    """At the frequency that is least explained."""
    spectrum, count = problem.spectra(point[:, None])[0], problem.count
    width, bands = max(count // 50, 3), np.repeat(np.arange(len(spectrum)), problem.widths)
    unexplained = (problem.power / spectrum - problem.freedom) / problem.widths
    excess = uniform_filter1d(unexplained[bands], width)
    peak = bands[excess.argmax()]
    variance = max(excess.max(), 0.1) * spectrum[peak] * width / count
    first = np.arctanh(np.cos(problem.frequencies[peak]) * 0.995)
    return np.append(point, [np.log(variance), first, -1.2])


def _handed_over(problem: Whittle, point: Floats) -> Floats:
    """The slow pair may have stood in for a missing one. It and the trend start afresh."""
    start, means = np.append(point, point[problem.slow]), problem.prior[0]
    start[1:TREND], start[problem.slow] = means[1:TREND], means[problem.slow]
    return start


def posterior_draws(found: list[Mode], count: int) -> Floats:
    """The ends of ``count`` Metropolis chains from the modes. The seed is fixed."""
    weights = np.exp([(found[0].loss - mode.loss) / _TEMPERATURE for mode in found])
    numbers = resampled(weights / weights.sum(), count)
    problem = max((found[i].problem for i in numbers), key=lambda one: one.pairs)
    size = problem.prior.shape[1]
    draws, roots = np.empty((size, count)), np.zeros((count, size, size))
    for i in np.unique(numbers):
        mode, own = found[i], len(found[i].point)
        absent = np.tile(NO_PAIR, problem.pairs - mode.problem.pairs)
        draws[:, numbers == i] = np.append(mode.point, absent)[:, None]
        covariance = np.linalg.inv(mode.problem.curvature(mode.point)[1])
        roots[numbers == i, :own, :own] = np.linalg.cholesky(covariance) * 1.5 / np.sqrt(own)
    random, losses = np.random.default_rng(0), problem.losses(draws)
    for _ in range(_SWEEPS):
        trials = draws + (roots @ random.normal(size=(count, size, 1)))[..., 0].T
        tried = problem.losses(trials)
        taken = tried - losses < random.exponential(size=count)
        draws, losses = np.where(taken, trials, draws), np.where(taken, tried, losses)
    return draws
