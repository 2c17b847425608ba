"""The negative eigenvalues of all the blocks of a program at once."""

import numpy as np

from gramian.arrays import Floats, Integers, Numbers
from gramian.runtime.compilation import kernel
from gramian.sdp.program import Program


def negative_part(program: Program, packed: Numbers, sizes: Floats) -> Numbers:
    """Semidefinite blocks N, zero where none is needed, that make ``packed + N`` semidefinite.

    N is least after each line is divided by the root of its entry in ``sizes``, so that a small
    line is not lost in the rounding errors of a large one.
    """
    left, right = program.lines
    roots = np.sqrt(np.where(sizes > 0, sizes, 1.0))
    scale = roots[left] * roots[right]
    scaled = packed / scale
    part: Numbers = np.zeros_like(scaled)
    suspect = np.arange(len(program.sizes))
    if not (np.iscomplexobj(scaled) or program.small):
        suspect = np.flatnonzero(_not_definite(scaled.copy(), program.starts, program.offsets))
    for side in set(program.sizes[suspect].tolist()):
        columns, rows = np.nonzero(np.tri(side, dtype=bool))
        places = program.starts[suspect[program.sizes[suspect] == side], None] + np.arange(
            len(rows)
        )
        matrices = np.zeros((len(places), side, side), scaled.dtype)
        matrices[:, rows, columns] = scaled[places]
        eigenvalues, vectors = np.linalg.eigh(matrices, UPLO="U")
        negative = vectors * np.maximum(-eigenvalues, 0)[:, None, :]
        part[places] = (negative @ vectors.conj().swapaxes(1, 2))[:, rows, columns]
    part *= scale
    return part


@kernel
def _not_definite(packed: Floats, starts: Integers, offsets: Integers) -> Integers:
    """Marks the blocks on which Cholesky's method, run in place, breaks down."""
    failed = np.zeros(len(starts) - 1, np.int64)
    for block in range(len(failed)):
        for j in range(offsets[block + 1] - offsets[block]):
            column = packed[starts[block] + j * (j + 1) // 2 :]
            for i in range(j + 1):
                other = packed[starts[block] + i * (i + 1) // 2 :]
                total = column[i]
                for k in range(i):
                    total -= column[k] * other[k]
                column[i] = np.sqrt(total) if i == j else total / other[i]
            if not column[j] > 0:
                failed[block] = 1
                break
    return failed
