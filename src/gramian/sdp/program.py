"""The data of a block semidefinite program, and of its solution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from gramian.arrays import Floats, Integers, Numbers, Sparse
from gramian.pickling import Stored

_SMALL_TERMS, _SMALL_LINES = 600, 40

Status: TypeAlias = Literal["optimal", "inaccurate", "infeasible", "unbounded", "failed"]


def sum_by(groups: Integers, values: Floats, count: int) -> Floats:
    """The sum of the values in each of ``count`` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def max_by(groups: Integers, values: Floats, count: int) -> Floats:
    """The largest of the nonnegative values in each of ``count`` groups, or zero."""
    largest = np.zeros(count)
    np.maximum.at(largest, groups, values)
    return largest


@dataclass(frozen=True, eq=False)
class Program(Stored):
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

    @classmethod
    def from_stacked(cls, sizes: Integers, stacked: Sparse, objective: Floats) -> "Program":
        """The program whose entries and equations are the rows of one CSR matrix."""
        split = int(np.sum(sizes * (sizes + 1) // 2))
        data, indices, pointers = stacked.data, stacked.indices, stacked.indptr
        cut, width = pointers[split], len(objective)
        entries = data[:cut], indices[:cut], pointers[: split + 1]
        equations = np.ascontiguousarray(data[cut:].real), indices[cut:], pointers[split:] - cut
        return cls(
            sizes,
            sparse.csr_array(entries, shape=(split, width)),
            objective,
            sparse.csr_array(equations, shape=(len(pointers) - 1 - split, width)),
        )

    @property
    def variables(self) -> int:
        return len(self.objective) - 1

    @property
    def small(self) -> bool:
        """Whether compiling a kernel for it would take far longer than doing without."""
        terms = self.entries.nnz + self.equations.nnz
        return bool(terms <= _SMALL_TERMS and self.offsets[-1] <= _SMALL_LINES)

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

    @cached_property
    def diagonal(self) -> Integers:
        """The row of ``entries`` that holds each line's diagonal entry."""
        return np.flatnonzero(self.weights == 1)

    @cached_property
    def stacked(self) -> Sparse:
        """``entries`` above ``equations``: CSR, with sorted 64-bit indices and no stored zero."""
        top, bottom = self.entries, self.equations
        pointers = [top.indptr, bottom.indptr[1:].astype(np.int64) + top.nnz]
        parts = (
            np.concatenate([top.data[: top.nnz], bottom.data, np.zeros(0)]),
            np.concatenate([top.indices[: top.nnz], bottom.indices], dtype=np.int64),
            np.concatenate(pointers, dtype=np.int64),
        )
        matrix = sparse.csr_array(parts, shape=(len(parts[2]) - 1, len(self.objective)))
        matrix.sum_duplicates()
        if not matrix.data.all():
            matrix.eliminate_zeros()
        return matrix

    @cached_property
    def terms(self) -> tuple[Integers, Integers, Numbers]:
        """The row, column and value of each coefficient in ``stacked``."""
        matrix = self.stacked
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return rows, matrix.indices.astype(np.int64, copy=False), matrix.data

    def adjoint(self, grams: Numbers, multipliers: Floats) -> Floats:
        """The coefficients of ``v`` in ``<X, entries @ v> + l @ equations @ v``."""
        rows, columns, values = self.terms
        dual = np.concatenate([self.weights * grams.conj(), multipliers])
        return sum_by(columns, (values * dual[rows]).real, len(self.objective))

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
    """What a solver aims for, and when it gives up. Unless ``persistent``, there is one try."""

    tolerance: float = 1e-8
    max_iterations: int | None = None
    time_limit: float | None = None
    progress: Callable[[Progress], None] | None = None
    persistent: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Stored):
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
    doubt
        About how far the bound may be from the optimum.
    work
        About how many microseconds all tries take on a nominal core: counted, never timed.
    residual
        What the dual leaves unproved: every feasible point has an objective of at least
        ``bound - residual @ abs(v)``. When infeasible, each has ``residual @ abs(v) >= 1``.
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
    doubt: float = 0.0
    work: float = 0.0
    residual: Floats | None = None

    @property
    def point(self) -> Floats:
        """The vector ``v``: ``(1, y)``, or ``(0, y)`` for an improving direction."""
        return np.concatenate([[float(self.status != "unbounded")], self.y])


def blank_solution(program: Program, status: Status, reason: str = "") -> Solution:
    """A solution of the right shape whose dual is zero, and whose variables are NaN."""
    level = {"infeasible": np.inf, "unbounded": -np.inf}.get(status, np.nan)
    return Solution(
        status=status,
        value=level,
        bound=level,
        y=np.full(program.variables, np.nan),
        grams=np.zeros(program.entries.shape[0]),
        multipliers=np.zeros(program.equations.shape[0]),
        reason=reason,
    )
