"""The probability law of each future value."""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from scipy import special

from gramian.arrays import Floats
from gramian.lds.forecasting.screening.transforms import BoxCox

_SHAPE_POINTS = 25
_FEWEST_ERRORS = 150  # for a shape. In it, Student's law counts as this many of them
_BEYOND = 3  # errors lie past each end of a shape. From there on the tails are Student's
_NODES = 13  # of the Gauss-Hermite rule for the mean and the variance
_NEARLY_POISSON = 1 + 1e-6  # the least ratio of a count's variance to its mean


class Law(Protocol):
    """The marginal laws of the steps ahead."""

    def quantiles(self, p: Floats) -> Floats:
        """For probabilities of shape (rows, 1) or (rows, steps), values of shape (rows, steps)."""

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each step."""


@dataclass(frozen=True, eq=False)
class Certain:
    """Values with no spread."""

    values: Floats

    def quantiles(self, p: Floats) -> Floats:
        return self.values + np.zeros_like(p)

    def moments(self) -> tuple[Floats, Floats]:
        return self.values, np.zeros_like(self.values)


@dataclass(frozen=True, eq=False)
class Transformed:
    """Student's law in each transform. A quantile is the weighted mean of theirs.

    With a ``shape``, the first step has the law of the past errors, which may be skewed. Sums of
    errors are less so, and a later step keeps the shape by the first one's share of its variance.
    """

    transform: BoxCox
    shares: Floats  # (versions,)
    centre: Floats  # (versions, steps)
    scale: Floats  # (versions, steps)
    freedom: float
    shape: Floats | None = None  # from `shape_of`

    def quantiles(self, p: Floats) -> Floats:
        return self._at(special.stdtrit(self.freedom, p))

    def moments(self) -> tuple[Floats, Floats]:
        nodes, weights = _quadrature(self.freedom)
        values = self._at(nodes[:, None]) / self.transform.unit
        mean = weights @ values
        std = np.sqrt(weights @ (values - mean) ** 2)
        return mean * self.transform.unit, std * self.transform.unit

    def _at(self, t: Floats) -> Floats:
        parts = (
            share * self.transform.inverse(version, self.centre[version], self._away(version, t))
            for version, share in enumerate(self.shares)
        )
        return np.asarray(sum(parts))

    def _away(self, version: int, t: Floats) -> Floats:
        scale = self.scale[version]
        if self.shape is None:
            return np.asarray(t * scale)
        offsets = np.interp(t, self.shape[0], self.shape[1 + version])
        return np.asarray(scale * (t + offsets * np.minimum(scale[0] / scale, 1) ** 2))


def shape_of(errors: Floats, freedom: float) -> Floats | None:
    """Quantiles of Student's law, and what each row of standardized ``errors`` adds to them."""
    count = errors.shape[1]
    if count <= _FEWEST_ERRORS:
        return None
    p = special.ndtr(np.linspace(1, -1, _SHAPE_POINTS) * special.ndtri(_BEYOND / count))
    t, trust = special.stdtrit(freedom, p), 1 - _FEWEST_ERRORS / count
    return np.vstack([t, trust * (np.quantile(errors, p, axis=1).T - t)])


@dataclass(frozen=True, eq=False)
class Counts:
    """The negative binomial law with these moments, or Poisson's if that is wider."""

    mean: Floats
    std: Floats

    def quantiles(self, p: Floats) -> Floats:
        mean, std = self.moments()
        success = mean / std**2
        size = mean * success / (1 - success)
        # Bisection, from Cantelli's bound on a quantile.
        high = np.ceil(mean + std * np.sqrt(p / (1 - p)))
        low = np.full_like(high, -1.0)
        for _ in range(int(np.log2(high.max() + 1)) + 1):
            middle = np.ceil((low + high) / 2)
            enough = special.betainc(size, middle + 1, success) >= p
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.abs(high)  # never -0

    def moments(self) -> tuple[Floats, Floats]:
        return self.mean, np.maximum(self.std, np.sqrt(_NEARLY_POISSON * self.mean))


@dataclass(frozen=True, eq=False)
class Amounts:
    """Zero as often as a Poisson sum of exponentials with these moments, and else a gamma law."""

    mean: Floats
    std: Floats

    def quantiles(self, p: Floats) -> Floats:
        dispersion = (self.std / self.mean) ** 2
        some = -np.expm1(-2 / dispersion)
        shape = 1 / (some * dispersion + (some - 1))
        beyond = np.maximum(p - (1 - some), 0) / some
        return np.asarray(special.gammaincinv(shape, beyond) * self.mean / (some * shape))

    def moments(self) -> tuple[Floats, Floats]:
        return self.mean, self.std


@dataclass(frozen=True, eq=False)
class Closing:
    """A law that holds where ``open`` is 1. Where it is 0, so is the value."""

    law: Law
    open: Floats

    def quantiles(self, p: Floats) -> Floats:
        return self.law.quantiles(p) * self.open

    def moments(self) -> tuple[Floats, Floats]:
        mean, std = self.law.moments()
        return mean * self.open, std * self.open


@cache
def _quadrature(freedom: float) -> tuple[Floats, Floats]:
    """Values of Student's t and their weights."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    t = -np.sign(nodes) * special.stdtrit(freedom, special.ndtr(-np.abs(nodes)))
    return t, weights / weights.sum()
