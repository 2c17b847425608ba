"""A season: a pattern of zero mean that repeats, and may change slowly."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gramian.arrays import Floats, Numbers
from gramian.lds.components import blocks
from gramian.lds.components.component import VAGUE, Component, Tangent, block_of

# A longer season keeps this many harmonics, which give the detail of a year of weeks.
_MOST_HARMONICS = 26
_FIRST_GAIN = 0.15


@dataclass(frozen=True, eq=False)
class Season(Component):
    """Harmonics of ``period`` for each output, with their poles held on the unit circle.

    Each output has one gain, as in the method of Holt and Winters: an error corrects the step of
    the pattern that it fell on. So a few periods are enough to learn a season.
    """

    period: float

    @classmethod
    def of(cls, period: float, p: int, m: int, shorter: Sequence[float] = ()) -> Self:
        """The season, less the harmonics that ``shorter`` ones have."""
        shape = blocks.season(period, blocks.own_harmonics(period, shorter)[:_MOST_HARMONICS])
        C, G = np.kron(np.eye(p), shape.observation), np.kron(np.eye(p), shape.transition)
        K = _FIRST_GAIN * _corrections(C, G)
        return cls(block_of(C, G, np.zeros((len(G), m)), K), p, period)

    @property
    def structure(self) -> Hashable:
        return "season", self.period

    @property
    def features(self) -> dict[str, float]:
        return {"state": 1}

    @property
    def first_variances(self) -> Floats:
        """Each step of the pattern varies as much as the standardized output does."""
        return _shares(self.C, self.G)

    def _tangent(self) -> Tangent:
        p = self.p
        directions = np.zeros((*self.block.shape, p))
        directions[p:, -p:] = _corrections(self.C, self.G)[:, :, None] * np.eye(p)
        return Tangent(directions, np.full(p, VAGUE))


def _shares(C: Numbers, G: Numbers) -> Floats:
    """Each state's share in the variance of a pattern whose steps are independent."""
    paired = np.where(np.count_nonzero(G, axis=1) > 1, 2.0, 1.0)
    return np.asarray(paired / (len(G) / len(C) + 1))


def _corrections(C: Numbers, G: Numbers) -> Floats:
    """For each output, the next state's change when this step of its pattern rises by one."""
    return np.asarray(G @ (_shares(C, G)[:, None] * C.T))
