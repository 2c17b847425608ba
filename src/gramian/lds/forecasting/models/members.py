"""The members of a mixture: structural models that differ only in their parameters.

    y = level + free poles + design . coefficients + noise

The level has a damped slope, each pair of free poles is a stationary AR(2) process, and each
coefficient is a random walk. The first coefficient is a drift. Variances are relative, since the
scale is estimated afterwards.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gramian.arrays import Floats, Integers
from gramian.lds.components import blocks
from gramian.lds.forecasting.models.kernel import filter_models
from gramian.runtime.lanes import aligned

DIFFUSE = 1e7  # the variance of a state of which nothing is known


@dataclass(frozen=True, eq=False)
class Pair:
    """Two states, of which the output sees the first. The last axis runs over the members."""

    transition: Floats  # (2, 2, members)
    process: Floats  # (2, members)
    initial: Floats  # (2, members)
    within: Floats  # (members,): their covariance at the first step


def trend(level: Floats, slope: Floats, damping: Floats) -> Pair:
    """A level that a step changes with variance ``level``, and a slope of variance ``slope``."""
    still, kept = blocks.trend(0.0), blocks.trend(1.0)
    change = (kept.transition - still.transition)[..., None] * damping
    return Pair(
        still.transition[..., None] + change,
        kept.noise @ np.array([level, slope * (1 - damping**2)]),
        np.array([np.full_like(level, DIFFUSE), slope]),
        np.zeros_like(level),
    )


def poles(variance: Floats, first: Floats, second: Floats) -> Pair:
    """An AR(2) process with these partial autocorrelations, in companion form."""
    zero = np.zeros_like(variance)
    return Pair(
        np.array([[first * (1 - second), second], [zero + 1, zero]]),
        np.array([variance * (1 - first**2) * (1 - second**2), zero]),
        np.array([variance, variance]),
        variance * first,
    )


@dataclass(frozen=True, eq=False)
class Members:
    """The arrays of `filter_models`. The states are the pairs, then the coefficients."""

    transitions: Floats
    noise: Floats
    process: Floats
    initial: Floats
    within: Floats
    # For each step and one more, factors on the variances of the shocks to the trend, and of those
    # that pass. Empty for none.
    turbulence: Floats = field(default_factory=lambda: np.empty((0, 2)))
    # For each step and member, a factor on the slope and the drift. Empty for none.
    pace: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def of(
        cls, noise: Floats, pairs: Sequence[Pair], initial: Floats, process: Floats
    ) -> "Members":
        """``initial`` and ``process`` are the variances of the coefficients."""
        return cls(
            np.array([pair.transition for pair in pairs]),
            np.ascontiguousarray(noise),
            np.ascontiguousarray(np.vstack([*(pair.process for pair in pairs), process])),
            np.ascontiguousarray(np.vstack([*(pair.initial for pair in pairs), initial])),
            np.array([pair.within for pair in pairs]),
        )

    def picked(self, numbers: Integers) -> "Members":
        """Some of the members, in a multiple of `LANES`."""
        arrays = (one.take(numbers, axis=-1) for one in self._arrays)
        pace = self.pace.take(numbers, axis=-1) if len(self.pace) else self.pace
        return replace(Members(*arrays), turbulence=self.turbulence, pace=pace)

    @property
    def _arrays(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        return self.transitions, self.noise, self.process, self.initial, self.within

    def factors(self, steps: int) -> Floats:
        """The turbulence of so many steps and one more."""
        return self.turbulence if len(self.turbulence) else np.ones((steps + 1, 2))

    def rows(self, columns: Floats) -> Floats:
        """The observation row of each step, for the regressors ``columns``."""
        rows = np.empty((len(columns), len(self.initial)))
        rows[:, : 2 * len(self.within)] = np.tile([1.0, 0.0], len(self.within))
        rows[:, 2 * len(self.within) :] = columns
        return rows

    def matrices(self, columns: Floats) -> tuple[Floats, Floats]:
        """The transitions and the observation rows that each member has at each step."""
        transitions, rows = self.transitions[None], self.rows(columns)[..., None]
        if len(self.pace):
            transitions, rows = transitions.repeat(len(rows), 0), rows.repeat(len(self.noise), 2)
            transitions[:-1, 0, 1, 1] *= self.pace[1:] / self.pace[:-1]
            rows[1:, 2 * len(self.within)] += np.cumsum(self.pace[:-1] - 1, axis=0)
        return np.broadcast_to(transitions, (len(rows), *self.transitions.shape)), rows

    def filter(
        self, z: Floats, columns: Floats, *, gains: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """`filter_models` on each row of ``z``, and then on through the rest of ``columns``."""
        y = np.full((len(z), len(columns)), np.nan)
        y[:, : z.shape[1]] = z
        states = len(self.initial)
        memory = aligned(states * (states + len(z) + 2))
        rows, factors = self.rows(columns), self.factors(len(columns))
        return filter_models(y, rows, *self._arrays, factors, self.pace, gains, memory)


def resampled(weights: Floats, count: int) -> Integers:
    """The numbers of ``count`` members that stand for all, by systematic resampling."""
    return np.searchsorted(np.cumsum(weights)[:-1], (np.arange(count) + 0.5) / count)
