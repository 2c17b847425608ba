"""The part of a model that has no state: the level of the outputs, and the feedthrough."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from gramian.arrays import Floats
from gramian.lds.components.component import VAGUE, Component, Tangent, entries


@dataclass(frozen=True, eq=False)
class Direct(Component):
    """D u_t + level. Only the inputs that ``feeds`` marks have a column in D."""

    feeds: tuple[bool, ...]
    has_level: bool

    @classmethod
    def of(cls, matrix: Floats, feeds: tuple[bool, ...], has_level: bool) -> Self:
        """The component with the allowed columns of ``matrix`` = [D, level]."""
        p = len(matrix)
        block = np.zeros((p, len(feeds) + 1 + p))
        block[:, :-p] = matrix * np.array([*feeds, has_level])
        return cls(block, p, feeds, has_level)

    @property
    def structure(self) -> Hashable:
        return self.feeds

    @property
    def features(self) -> dict[str, float]:
        return {"feedthrough": any(self.feeds)}

    def feeding(self, feeds: tuple[bool, ...]) -> Self:
        """The component with feedthrough from other inputs."""
        return self.of(self.block[:, : -self.p], feeds, self.has_level)

    def raised(self, amount: Floats) -> Self:
        """The component with ``amount`` added to its level, if it has one."""
        block = self.block.copy()
        block[:, self.m] += self.has_level * amount
        return replace(self, block=block)

    def _tangent(self) -> Tangent:
        return _tangent(self.p, (*self.feeds, self.has_level))


@lru_cache(maxsize=16)
def _tangent(p: int, columns: tuple[bool, ...]) -> Tangent:
    directions = entries(np.tile([*columns, *[False] * p], (p, 1)))
    return Tangent(directions, np.full(directions.shape[2], VAGUE))
