"""Box-Cox transforms, which turn growth and noise in proportion to the level into sums."""

from dataclasses import dataclass

import numpy as np

from gramian.arrays import Floats

# Past this multiple of both the record and the median, an interval grows linearly. A logarithm
# would otherwise give Student's tails an infinite mean.
_KNEE = 2.0
_LEAST_SHARE = 1e-3  # of the least value so far: where a series that is above zero stops falling


@dataclass(frozen=True)
class BoxCox:
    """z = ((y / unit)^p - 1) / p for each of the ``powers`` p, and log(y / unit) for p = 0."""

    powers: tuple[float, ...]
    unit: float
    floor: float  # no value is below it
    record: float  # the largest value so far

    @classmethod
    def of(cls, y: Floats, powers: tuple[float, ...], *, bounded: bool) -> "BoxCox":
        """Those of the ``powers`` that the values allow. A ``bounded`` series keeps its sign."""
        low, high = float(np.nanmin(y)), float(np.nanmax(y))
        allowed = tuple(p for p in powers if p == 1 or low > 0 or (low == 0 and p > 0))
        floor = _LEAST_SHARE * low if bounded and low >= 0 else -np.inf
        return cls(allowed, max(high, -low) or 1.0, floor, high)

    def forward(self, y: Floats) -> Floats:
        """A row for each power."""
        x = y / self.unit
        return np.array([(x**power - 1) / power if power else np.log(x) for power in self.powers])

    def log_slopes(self, y: Floats) -> Floats:
        """log dz/dy for each power, but for a constant. A zero counts as half the least value."""
        if self.powers == (1.0,):
            return np.zeros((1, len(y)))
        x = np.maximum(y, np.min(y, where=y > 0, initial=self.unit) / 2 * (y == 0)) / self.unit
        return np.outer(np.array(self.powers) - 1, np.log(x))

    def inverse(self, version: int, centre: Floats, deviation: Floats | float = 0.0) -> Floats:
        """The values whose transform number ``version`` is ``centre + deviation``."""
        power, z = self.powers[version], centre + deviation
        if power == 1:
            return np.maximum(self.unit * (z + 1), self.floor)
        top = _KNEE * np.maximum(_raised(centre, power), self.record / self.unit)
        knee = (top**power - 1) / power if power else np.log(top)
        x = _raised(np.minimum(z, knee), power) + np.maximum(z - knee, 0) * top ** (1 - power)
        return np.maximum(self.unit * x, self.floor if power else np.finfo(float).tiny)


def _raised(z: Floats, power: float) -> Floats:
    if power:
        return np.asarray(np.maximum(1 + power * z, 0) ** (1 / power))
    return np.exp(np.minimum(z, 200.0))  # so that its square is still a float


def steadiest(transform: BoxCox, y: Floats) -> int:
    """The version in which the changes from value to value are likeliest to have one size."""
    seen = y[~np.isnan(y)]
    changes = np.diff(transform.forward(seen), axis=1)
    sizes = np.abs(changes - changes.mean(axis=1, keepdims=True)).mean(axis=1)
    return int(np.argmax(transform.log_slopes(seen).mean(axis=1) - np.log(sizes + 1e-300)))
