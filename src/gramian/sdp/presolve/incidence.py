"""The sign pattern of a program, as the flat arrays that facial reduction walks."""

from typing import NamedTuple

import numpy as np

from gramian.arrays import Integers
from gramian.runtime.compilation import compiled_unless, inlined, kernel
from gramian.sdp.program import Program


class Incidence(NamedTuple):
    """The terms of ``Program.stacked``, by row and by column.

    Row r owns the terms from ``row_starts[r]``, and column j those listed in ``by_column`` from
    ``column_starts[j]``. A complex term has sign 0. ``left`` and ``right`` give the lines that
    meet in each entry. A line has its ``diagonal`` row, and its block spans ``first`` to ``last``.
    """

    rows: Integers
    columns: Integers
    signs: Integers
    row_starts: Integers
    column_starts: Integers
    by_column: Integers
    left: Integers
    right: Integers
    diagonal: Integers
    first: Integers
    last: Integers


def incidence(program: Program) -> Incidence:
    rows, columns, values = program.terms
    signs = np.sign(values.real).astype(np.int64)
    if np.iscomplexobj(values):
        signs[values.imag != 0] = 0
    return Incidence(
        rows,
        columns,
        signs,
        program.stacked.indptr.astype(np.int64, copy=False),
        *compiled_unless(program.small, _group)(columns, len(program.objective)),
        *program.lines,
        program.diagonal,
        np.repeat(program.offsets[:-1], program.sizes),
        np.repeat(program.offsets[1:], program.sizes),
    )


@inlined
def meeting(diagonal: Integers, line: int, other: int) -> int:
    """The row of the entry where two lines of one block meet."""
    row: int = diagonal[max(line, other)] - abs(line - other)
    return row


@kernel
def _group(keys: Integers, count: int) -> tuple[Integers, Integers]:
    """A counting sort: where each key starts, and the positions in order of key."""
    starts = np.zeros(count + 2, np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    order = np.zeros(len(keys), np.int64)
    for position in range(len(keys)):
        order[starts[keys[position] + 1]] = position
        starts[keys[position] + 1] += 1
    return starts[:-1], order
