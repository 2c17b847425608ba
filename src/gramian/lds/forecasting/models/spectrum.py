"""The spectrum of a structural model, and its posterior under Whittle's likelihood.

The cosine transform makes the values of such a series nearly independent, and exactly so for a
random walk in noise. A likelihood then costs one pass over them, however many states there are.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import dct, idct

from gramian.arrays import Floats, Integers
from gramian.lds.forecasting.models.members import Pair, poles, trend
from gramian.runtime.compilation import kernel

# Normal priors, as (mean, standard deviation). Variances are logarithms, and relative to that of a
# change from one value to the next.
_NOISE = (-3.0, 4.0)  # variance of the observation
_POLES = [
    (-1.0, 4.0),  # variance of an AR(2) process
    (1.0, 1.5),  # atanh of its first partial autocorrelation
    (0.0, 1.0),  # and of its second
]
# Real series have memory on every scale. So one pair is slow: it fades in about a twentieth of the
# series, and takes from the level what would otherwise be thought to last for ever.
_SLOW_VARIANCE, _SLOW_SHARE, _SLOW_SPREADS = (0.0, 2.0), 1 / 20, (0.7, 0.3)
_SLOW_FROM = 10  # steps; a pair that fades sooner is not slow, and would only blur the free ones
# A trend bends over a tenth of the series, however many steps that is. The variances that its level
# and its slope add over the series and over that span are relative to the variance of the series.
_LEVEL, _SLOPE, _SLOPE_SHARE, _FADING_SPREAD = (-2.0, 3.0), (-3.0, 3.0), 1 / 10, 0.7
TREND = 4  # parameters: those three variances, and the log of the odds 1 / damping - 1
_CHANGE = (-10.0, 4.0)  # variance of a step of a season
_LARGEST = 25.0  # no parameter is further from 0
_LARGEST_ATANH = 7.0
NO_PAIR = (-_LARGEST, 0.0, 0.0)  # the parameters of a pair that adds nothing
_RATIOS = 30  # that `smoothed_walk` weighs
_ITERATIONS, _CONVERGED = 30, 0.05  # nats
# Across a band, the log of a season's spectrum or of a smooth trend's, which falls as the fourth
# power of the frequency, changes by at most this. A sharp cycle needs narrow bands everywhere.
_BAND_CHANGE, _STEEPEST, _FEWEST_BANDS = 0.5, 4.0, 600


def cosines(x: Floats) -> Floats:
    """The cosine transform down the rows, without the mean."""
    return np.asarray(dct(x, axis=0, norm="ortho")[1:])


def from_cosines(coefficients: Floats) -> Floats:
    """The series of mean 0 that has these `cosines`."""
    return np.asarray(idct(np.append(0, coefficients), norm="ortho"))


def walk_spectrum(steps: int) -> Floats:
    """The variances of the `cosines` of a random walk whose steps have variance 1."""
    return np.asarray(1 / (4 * np.sin(np.pi * np.arange(1, steps) / (2 * steps)) ** 2))


def smoothed_walk(x: Floats, fastest: float) -> tuple[Floats, float]:
    """Take ``x`` as a random walk in noise: the walk about its mean, and the variance of its steps.

    The ratio of that variance to the noise's is integrated over, up to ``fastest``.
    """
    count, measured = len(x), cosines(x)
    ratios = np.geomspace(count**-2.0, fastest, _RATIOS)
    spectra = 1 + np.outer(ratios, walk_spectrum(count))
    noise = (measured**2 / spectra).mean(axis=1) + 1e-300
    logs = -(np.log(spectra).sum(axis=1) + (count - 1) * np.log(noise)) / 2
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    path = from_cosines(measured * (weights @ (1 - 1 / spectra)))
    return path, float(np.exp(weights @ np.log(ratios * noise)))


@dataclass(frozen=True, eq=False)
class Whittle:
    """Squared cosine coefficients of a series, summed in bands, and the models to explain them.

    The parameters are those of the `TREND`, one for each row of ``changes``, and three for each
    pair of poles: the slow one, if any, and ``pairs`` more. A matrix has a column for each model.
    """

    frequencies: Floats
    widths: Integers  # the number of coefficients in each band
    power: Floats
    freedom: Floats  # what a regression has left of their degrees of freedom
    changes: Floats  # (kinds, bands): spectra of seasons that change
    pairs: int = 1

    @classmethod
    def of(cls, power: Floats, freedom: Floats, changes: Floats) -> "Whittle":
        """From every coefficient but the first. Within a band, no spectrum changes much."""
        numbers = np.arange(1, len(power) + 1)
        shapes = np.log(np.vstack([numbers**_STEEPEST, changes + 1e-300]))
        moves = np.abs(np.diff(shapes, prepend=shapes[:, :1])).max(axis=0) / _BAND_CHANGE
        bands = np.cumsum(np.maximum(moves, _FEWEST_BANDS / len(power))).astype(int)
        firsts = np.flatnonzero(np.diff(bands, prepend=-1))
        widths, frequencies = np.diff(firsts, append=len(power)), np.pi * numbers / (len(power) + 1)
        sums = np.add.reduceat(np.vstack([frequencies, power, freedom, changes]), firsts, axis=1)
        return cls(
            sums[0] / widths, widths, sums[1], sums[2], np.ascontiguousarray(sums[3:] / widths)
        )

    @property
    def count(self) -> int:
        return int(self.widths.sum())

    @cached_property
    def prior(self) -> Floats:
        """The means and the standard deviations."""
        size, span = np.log(self.power.sum() / self.count), np.log(_SLOPE_SHARE * self.count)
        level = (_LEVEL[0] + size - np.log(self.count), _LEVEL[1])
        own = [_NOISE, level, (_SLOPE[0] + size - 2 * span, _SLOPE[1]), (-span, _FADING_SPREAD)]
        time, slow = _SLOW_SHARE * self.count, []
        if time >= _SLOW_FROM:
            pole = np.log(2 * time) / 2  # atanh(1 - 1 / time)
            slow = [_SLOW_VARIANCE, *zip((pole, 0.0), _SLOW_SPREADS, strict=True)]
        return np.array(own + [_CHANGE] * len(self.changes) + slow + _POLES * self.pairs).T

    @cached_property
    def _differences(self) -> Floats:
        """|1 - z|^2 at each frequency. In terms of it, nothing cancels near z = 1."""
        return np.asarray(4 * np.sin(self.frequencies / 2) ** 2)

    @property
    def slow(self) -> slice:
        """The parameters of the slow pair, if there is one."""
        return slice(TREND + len(self.changes), self.prior.shape[1] - len(_POLES) * self.pairs)

    def parts(self, parameters: Floats) -> tuple[Floats, list[Pair], Floats]:
        """The variance of the observation, the pairs of states, and the sizes of the changes."""
        sizes, first = np.exp(parameters.clip(-_LARGEST, _LARGEST)), TREND + len(self.changes)
        correlations = np.tanh(parameters.clip(-_LARGEST_ATANH, _LARGEST_ATANH))
        pairs = [trend(sizes[1], sizes[2], 1 / (1 + sizes[3]))]
        for i in range(first, len(parameters), len(_POLES)):
            pairs.append(poles(sizes[i], correlations[i + 1], correlations[i + 2]))
        return sizes[0], pairs, sizes[TREND:first]

    def spectra(self, parameters: Floats, *, changing: bool = True) -> Floats:
        """A row for each model."""
        changes = self.changes if changing else np.zeros_like(self.changes)
        return _spectra(np.ascontiguousarray(parameters.T), self._differences, changes)

    def spectrum(self, point: Floats, *, changing: bool = True) -> Floats:
        """That of one model, at every coefficient."""
        return np.repeat(self.spectra(point[:, None], changing=changing)[0], self.widths)

    def losses(self, parameters: Floats) -> Floats:
        """Minus the log posterior of each model."""
        spectra, (means, deviations) = self.spectra(parameters), self.prior
        surprise = (((parameters.T - means) / deviations) ** 2).sum(axis=1)
        twice = np.log(spectra) @ self.freedom + (1 / spectra) @ self.power + surprise
        return np.asarray(twice / 2)

    def curvature(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient of the loss, and Fisher's information with the prior's."""
        step, (means, deviations) = 1e-5, self.prior
        spectra = self.spectra(point[:, None] + step * np.eye(len(point), len(point) + 1, 1))
        slopes = (spectra[1:] / spectra[0] - 1) / step
        gradient = slopes @ (self.freedom - self.power / spectra[0]) / 2
        information = slopes * self.freedom @ slopes.T / 2 + np.diag(deviations**-2.0)
        return gradient + (point - means) / deviations**2, information

    def mode(self, point: Floats) -> tuple[float, Floats]:
        """The least loss near ``point`` and its place, by Fisher's scoring, variously damped."""
        loss = self.losses(point[:, None])[0]
        for _ in range(_ITERATIONS):
            gradient, information = self.curvature(point)
            damped = information + np.multiply.outer([0, 1, 10, 100, 1e3], np.eye(len(point)))
            steps = np.linalg.solve(damped, gradient[:, None])[..., 0].T
            trials = point[:, None] - steps / np.maximum(np.abs(steps).max(axis=0) / 2, 1)
            losses = self.losses(trials)
            gain = loss - losses.min()
            if gain > 0:
                loss, point = losses.min(), trials[:, losses.argmin()]
            if not gain > _CONVERGED:
                break
        return float(loss), point


@kernel
def _spectra(parameters: Floats, s: Floats, changes: Floats) -> Floats:
    """For each row of ``parameters``, the spectrum of its `Whittle.parts` where |1 - z|^2 = s."""
    spectra, first = np.empty((len(parameters), len(s))), TREND + len(changes)
    sizes, correlations = np.empty(parameters.shape[1]), np.empty(parameters.shape[1])
    for model in range(len(parameters)):
        total = spectra[model]
        for i, x in enumerate(parameters[model]):
            sizes[i] = np.exp(min(max(x, -_LARGEST), _LARGEST))
            correlations[i] = np.tanh(min(max(x, -_LARGEST_ATANH), _LARGEST_ATANH))
        noise, step, damping = sizes[0], sizes[1], 1 / (1 + sizes[3])
        push = sizes[2] * (1 - damping**2)
        for k in range(len(s)):
            total[k] = noise + (step + push / ((1 - damping) ** 2 + damping * s[k])) / s[k]
        for i in range(TREND, first):
            size, shape = sizes[i], changes[i - TREND]
            for k in range(len(s)):
                total[k] += size * shape[k]
        for i in range(first, len(sizes), 3):
            b = correlations[i + 2]
            a, push = correlations[i + 1] * (1 - b), sizes[i] * (1 - b**2)
            push *= 1 - correlations[i + 1] ** 2
            for k in range(len(s)):
                gain = (1 - a - b) ** 2 + s[k] * (a * (1 - b) + 4 * b - b * s[k])
                total[k] += push / max(gain, 1e-14)
    return spectra
