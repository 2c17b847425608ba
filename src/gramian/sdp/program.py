"""The data of a block semidefinite program, and of its solution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from gramian.arrays import Floats, Integers, Numbers, Sparse

Status: TypeAlias = Literal["optimal", "inaccurate", "infeasible", "unbounded", "failed"]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``objective @ v`` over real ``y``, where ``v = (1, y)``, subject to

    every block of ``entries @ v`` being positive semidefinite, and ``equations @ v == 0``.

    The dual maximises ``bound`` over positive semidefinite blocks X and multipliers l with
    ``objective @ v - bound == <X, entries @ v> + l @ equations @ v`` for all ``y``,
    where ``<X, S> = trace(X S)``.

    Attributes
    ----------
    sizes
        The side of each block. A block of side 1 is a linear inequality.
    entries
        CSR, real or complex. The rows are the blocks' upper triangles, one block after another;
        entry (i, j), i <= j, of block k is row ``starts[k] + j (j + 1) / 2 + i``, unscaled.
        A block is Hermitian if one of its rows is complex, and symmetric otherwise.
    objective
        The constant, then the cost of each variable.
    equations
        CSR, real. Rows may be redundant or contradict each other.
    """

    sizes: Integers
    entries: Sparse
    objective: Floats
    equations: Sparse

    @property
    def variables(self) -> int:
        return len(self.objective) - 1

    @cached_property
    def starts(self) -> Integers:
        """The first row of each block, and the number of rows last."""
        return np.concatenate([[0], np.cumsum(self.sizes * (self.sizes + 1) // 2)])

    @cached_property
    def offsets(self) -> Integers:
        """The first line of each block, and the number of lines last.

        The *lines* are the rows, or equally the columns, of the block-diagonal matrix.
        """
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @cached_property
    def lines(self) -> tuple[Integers, Integers]:
        """The lines (i, j), i <= j, that meet in each row of ``entries``."""
        each = np.arange(self.offsets[-1])
        heights = each - np.repeat(self.offsets[:-1], self.sizes) + 1
        right = np.repeat(each, heights)
        return right + np.arange(1, len(right) + 1) - np.cumsum(heights)[right], right

    @cached_property
    def weights(self) -> Floats:
        """How often each row of ``entries`` occurs in its block: once or twice."""
        left, right = self.lines
        return np.where(left == right, 1.0, 2.0)

    def block(self, packed: Numbers, index: int) -> Numbers:
        """One full matrix from a vector that is laid out like the rows of ``entries``."""
        size = self.sizes[index]
        columns, rows = np.tril_indices(size)
        triangle = packed[self.starts[index] : self.starts[index + 1]]
        matrix = np.empty((size, size), packed.dtype)
        matrix[columns, rows] = triangle.conj()
        matrix[rows, columns] = triangle
        return matrix


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a solver after one iteration."""

    iteration: int
    seconds: float
    value: float
    bound: float
    error: float


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What a solver aims for, and when it gives up."""

    tolerance: float = 1e-8
    max_iterations: int | None = None
    time_limit: float | None = None
    progress: Callable[[Progress], None] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """A solver's answer.

    Attributes
    ----------
    status
        ``infeasible`` and ``unbounded`` speak of the minimisation over ``y``.
    value, bound
        The objectives of the minimisation and of its dual: +inf when infeasible, -inf when
        unbounded, NaN when failed.
    y
        The variables; NaN for one that presolve showed to play no part in the bound.
        When unbounded, an improving direction.
    grams, multipliers
        The dual's X, laid out like the rows of ``entries``, and l. When infeasible, a ray
        that proves it.
    reason
        Why the status is not ``optimal``.
    """

    status: Status
    value: float
    bound: float
    y: Floats
    grams: Numbers
    multipliers: Floats
    solver: str = ""
    iterations: int = 0
    reason: str = ""
