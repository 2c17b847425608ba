"""A small program in rational numbers, with its equations and dependent lines removed exactly."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from gramian.arrays import Floats, Integers, Numbers
from gramian.sdp.program import Program

Rationals = NDArray[Any]

_ROUNDING = 1e-14  # a singular value that only the rounding of the data keeps from zero


class Coefficients(NamedTuple):
    """The two parts of ``Program.stacked``, and the objective, as dense arrays of ``fmpq``."""

    real: Rationals
    imaginary: Rationals
    objective: Rationals

    @classmethod
    def of(cls, program: Program) -> "Coefficients":
        """The program's floats, as the rational numbers that they are."""
        stacked = program.stacked.toarray()
        return cls(*map(rationals, (stacked.real, stacked.imag, program.objective)))


def rationals(values: Floats) -> Rationals:
    """The exact value of each float."""
    distinct, places = np.unique(values, return_inverse=True)
    table = np.empty(len(distinct), object)
    table[:] = [fmpq(*value.as_integer_ratio()) for value in distinct.tolist()]
    return table[places].reshape(values.shape)


@dataclass(frozen=True, eq=False)
class RationalProgram:
    """Minimise ``objective @ (1, z)`` with each block's ``C + sum z_j A_j`` semidefinite.

    Attributes
    ----------
    basis, columns
        ``v = basis @ (1, z)``, and z is the part of v in ``columns``.
    lines
        For each block, the program's lines that it holds. Those of a Hermitian block come again,
        plus the number of all lines, for the second half of its real form.
    """

    blocks: list[Rationals]
    objective: Rationals
    basis: Rationals
    columns: Integers
    lines: list[Integers]

    def packed(self, program: Program, grams: list[Floats]) -> Numbers:
        """The blocks of a dual, laid out like the rows of the program's entries."""
        count, (left, right) = program.offsets[-1], program.lines
        whole = np.zeros((2 * count, 2 * count))
        for lines, gram in zip(self.lines, grams, strict=True):
            whole[np.ix_(lines, lines)] = gram
        real = whole[left, right] + whole[left + count, right + count]
        imaginary = whole[left + count, right] - whole[left, right + count]
        return np.asarray(real + 1j * imaginary if imaginary.any() else real)


def rational_program(program: Program, data: Coefficients, kept: Numbers) -> RationalProgram | None:
    """The program on the ``kept`` lines.

    None if its equations clash, or differ only by rounding, or if a free variable has a cost.
    """
    split = program.entries.shape[0]
    if (solved := _solutions(data.real[split:])) is None:
        return None
    basis, columns = solved
    real, imaginary = (_product(part[:split], basis) for part in (data.real, data.imaginary))
    blocks, lines = [], []
    for index, (first, side) in enumerate(zip(program.offsets, program.sizes, strict=False)):
        own = np.flatnonzero(kept[first : first + side])
        rows = program.block(np.arange(split), index)[np.ix_(own, own)]
        block, own = real[rows].transpose(2, 0, 1), first + own
        if (twist := imaginary[rows].transpose(2, 0, 1) * np.sign(own - own[:, None])).any():
            block = np.block([[block, -twist], [twist, block]])
            own = np.append(own, own + program.offsets[-1])
        if block.size and len(independent := _echelon(block.reshape(-1, len(own)))[1]):
            blocks.append(block[:, independent][:, :, independent])
            lines.append(own[independent])
    if not blocks:
        return None
    objective = _product(data.objective[None], basis)[0]
    flat = np.hstack([block.reshape(len(block), -1) for block in blocks]).T[:, 1:]
    echelon, used = _echelon(flat)
    if not len(used) or (objective[1:][used] @ echelon != objective[1:]).any():
        return None
    chosen = np.append(0, 1 + used)
    blocks = [block[chosen] for block in blocks]
    return RationalProgram(blocks, objective[chosen], basis[:, chosen], columns[used], lines)


def _solutions(equations: Rationals) -> tuple[Rationals, Integers] | None:
    """A basis as in `RationalProgram`. The last variables, the highest moments, go first."""
    width = equations.shape[1]
    echelon, pivots = _echelon(equations[:, ::-1])
    echelon, pivots = echelon[:, ::-1], width - 1 - pivots
    if 0 in pivots or len(pivots) > _numerical_rank(equations.astype(float)):
        return None
    free = np.setdiff1d(np.arange(width), pivots)
    basis = rationals(np.eye(width)[:, free])
    basis[pivots] = -echelon[:, free]
    return basis, free[1:]


def _numerical_rank(matrix: Floats) -> int:
    for axis in (1, 0, 1):
        largest = np.abs(matrix).max(axis=axis, keepdims=True, initial=0)
        matrix = matrix / np.where(largest > 0, largest, 1)
    return int(np.linalg.matrix_rank(matrix, _ROUNDING)) if matrix.size else 0


def _echelon(matrix: Rationals) -> tuple[Rationals, Integers]:
    """The rows of the reduced echelon form that are not zero, and their pivots' columns."""
    reduced, rank = _flint(matrix).rref()
    rows = _array(reduced)[:rank]
    return rows, np.array([np.flatnonzero(row)[0] for row in rows], np.int64)


def _product(left: Rationals, right: Rationals) -> Rationals:
    return _array(_flint(left) * _flint(right))


def _flint(matrix: Rationals) -> Any:
    return fmpq_mat(*matrix.shape, matrix.ravel().tolist())


def _array(matrix: Any) -> Rationals:
    return np.fromiter(matrix.entries(), object).reshape(matrix.nrows(), matrix.ncols())
