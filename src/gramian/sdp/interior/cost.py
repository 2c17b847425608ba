"""What the interior-point method would spend on a program."""

from dataclasses import dataclass

import numpy as np

from gramian.sdp.interior.structure import analyse
from gramian.sdp.program import Program

_PRODUCT_FLOPS = 100  # per cubed side: some thirty matrix products and the eigenvalue problems
_PAIR_FLOPS = 10  # per pair of a block's entries, counted at the speed of a matrix product
_VECTORS = 50  # the arrays as long as the blocks' triangles that are alive at once
_ENTRY_BYTES = 100  # per nonzero of the data, while it is sorted


@dataclass(frozen=True, kw_only=True)
class Cost:
    """Floating-point operations per iteration, and peak memory."""

    flops: float
    bytes: float


def estimate(program: Program) -> Cost:
    """The cost of solving ``program``, from its pattern alone."""
    structure = analyse(program)
    sides = program.sizes.astype(float)
    entries = np.diff(program.entries.indptr[program.starts]).astype(float)
    variables = np.minimum(entries, program.variables)
    schur = np.minimum(_PAIR_FLOPS * entries**2, variables * (2 * sides**3 + _PAIR_FLOPS * entries))
    numbers = structure.panels.places[-1] + _VECTORS * program.starts[-1]
    return Cost(
        flops=float(structure.work.sum() + schur.sum() + _PRODUCT_FLOPS * (sides**3).sum()),
        bytes=float(8 * numbers + _ENTRY_BYTES * (program.entries.nnz + program.equations.nnz)),
    )
