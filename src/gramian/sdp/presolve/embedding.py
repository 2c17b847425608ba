"""Hermitian blocks as real ones: A + iB is semidefinite exactly when [[A, -B], [B, A]] is."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gramian.sdp.presolve.reduction import Reduction
from gramian.sdp.program import Program, Solution


def embed(program: Program) -> Reduction:
    """A real program. Only the blocks that have an imaginary part double their side."""
    if not np.iscomplexobj(program.entries):
        return Reduction(program)
    rows, _, values = program.terms
    sizes = program.sizes.copy()
    sizes[np.unique(np.searchsorted(program.starts, rows[values.imag != 0], "right") - 1)] *= 2
    layout = replace(program, sizes=sizes)
    block = np.repeat(np.arange(len(sizes)), np.diff(layout.starts))
    (row_half, i), (column_half, j) = (
        np.divmod(line - layout.offsets[block], program.sizes[block]) for line in layout.lines
    )
    high = np.maximum(i, j)
    source = program.starts[block] + high * (high + 1) // 2 + np.minimum(i, j)
    # Each new entry is the real part of an old one times 1, i or -i.
    turn = np.where(row_half == column_half, 1, 1j * np.sign(j - i))
    shape = (len(source), program.entries.shape[0])
    spread = sparse.csr_array((turn, source, np.arange(len(source) + 1)), shape=shape)
    entries = (spread @ program.entries).real.copy()
    entries.eliminate_zeros()

    def invert(solution: Solution) -> Solution:
        gathered = spread.T @ (layout.weights * solution.grams)
        return replace(solution, grams=gathered.conj() / program.weights)

    return Reduction(replace(layout, entries=entries), invert)
