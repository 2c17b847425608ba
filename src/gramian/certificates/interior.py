"""Positive definite Gram matrices, in floating point, that prove nearly the best bound.

Optimal Gram matrices are singular, so rounding them breaks them. We find a *centre*: Gram matrices
deep inside the cone, for a much weaker bound. The dual's equations are linear, so a mixture of the
optimum with a little of the centre satisfies them too, is definite, and loses little.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from gramian.arrays import Floats, Integers, Numbers, Sparse
from gramian.sdp.presolve.primal_face import primal_face
from gramian.sdp.program import Program, Settings
from gramian.sdp.solve import solve

# Where a diagonal moment must be zero, the best Gram matrices may be infinite. Letting moments be
# this negative keeps them finite.
_LEEWAY = 1e-12
# Beside the largest entry, what projection leaves of a residual, and a safely positive eigenvalue.
_CONSISTENT = 1e-11
_DEFINITE = 1e-13
# Each projection shrinks the residual by this factor, in at most so many steps.
_PROJECTIONS, _SHRINKAGE, _STEPS = 2, 1e-8, 2000


class Dual(NamedTuple):
    """Gram matrices, laid out like the rows of a program's entries, and multipliers."""

    grams: Numbers
    multipliers: Floats

    def towards(self, other: "Dual", share: float) -> "Dual":
        return Dual(*((1 - share) * a + share * b for a, b in zip(self, other, strict=True)))


@dataclass(frozen=True, eq=False)
class Metric:
    """A program, with a guess at the size of each entry of ``v`` and of the objective."""

    program: Program
    sizes: Floats
    level: float
    persistent: bool = True

    @cached_property
    def units(self) -> Floats:
        """Powers of two u for which entry (i, j) of a Gram matrix is at most about u_i u_j."""
        moments = abs(self.program.entries[self.program.diagonal]) @ self.sizes
        exponents = np.log2(self.level / np.where(moments > 0, moments, 1)) / 2
        return np.asarray(np.exp2(np.round(exponents)))

    @cached_property
    def block_units(self) -> list[Floats]:
        return np.split(self.units, self.program.offsets[1:])[:-1]

    @cached_property
    def entry_units(self) -> Floats:
        left, right = self.program.lines
        return self.units[left] * self.units[right]

    def bound(self, dual: Dual) -> float:
        return float(self.program.objective[0] - self.program.adjoint(*dual)[0])

    def centre(self, bound: float, tolerance: float) -> tuple[Dual, Numbers] | None:
        """The Gram matrices for ``bound`` whose least eigenvalue is greatest, and moment matrices
        that show it to be so. Where that eigenvalue is zero, they span the Gram's kernel."""
        diagonal, margin = self.program.diagonal, self._margin_program(bound)
        settings = Settings(tolerance=tolerance, persistent=self.persistent)
        solution = solve(margin, solver="interior", settings=settings)
        if solution.status not in ("optimal", "inaccurate"):
            return None
        grams = solution.grams[:-1].copy()
        grams[diagonal] += solution.multipliers[-1] / max(len(diagonal), 1)
        dual = Dual(grams * self.entry_units, solution.multipliers[:-1] * self._equation_units)
        return dual, self._scaled[: len(grams)] @ np.nan_to_num(solution.y[:-1])

    def projected(self, dual: Dual) -> Dual | None:
        """The nearest dual that matches the objective up to a constant, if there is one."""
        program, split = self.program, self.program.entries.shape[0]
        matrix, scales = self._projection
        for _ in range(_PROJECTIONS):
            residual = scales * self._residual(dual)
            step = lsqr(matrix, residual, atol=0, btol=_SHRINKAGE, conlim=0, iter_lim=_STEPS)[0]
            grams, multipliers, imaginary = np.split(step, [split, program.stacked.shape[0]])
            grams = grams + 1j * imaginary if len(imaginary) else grams
            dual = Dual(
                dual.grams + grams * self.entry_units / np.sqrt(program.weights),
                dual.multipliers + multipliers * self._equation_units,
            )
        error = np.abs(self._residual(dual)).max(initial=0)
        return dual if error <= _CONSISTENT * self.largest(dual) else None

    def largest(self, dual: Dual) -> float:
        """The largest entry in its unit, or the largest cost if that is greater."""
        costs = np.abs(self.program.objective * self.sizes)[1:].max(initial=0) / self.level
        return float(np.abs(dual.grams / self.entry_units).max(initial=costs or 1))

    def least_eigenvalue(self, dual: Dual) -> float:
        spectra = map(np.linalg.eigvalsh, self._stacks(dual, 0))
        return min((float(values.min()) for values in spectra), default=1.0)

    def is_definite(self, dual: Dual) -> bool:
        return self.least_eigenvalue(dual) > 2 * _DEFINITE * self.largest(dual)

    def least_share(self, optimum: Dual, centre: Dual) -> float:
        """How much of a definite centre a mixture needs to be safely definite."""
        least = 0.0
        stacks = (self._stacks(dual, _DEFINITE * self.largest(dual)) for dual in (optimum, centre))
        for outer, inner in zip(*stacks, strict=True):
            inverse = np.linalg.inv(np.linalg.cholesky(inner))
            pencil = inverse @ outer @ inverse.conj().swapaxes(1, 2)
            least = min(least, float(np.linalg.eigvalsh(pencil).min()))
        return -least / (1 - least)

    def _stacks(self, dual: Dual, shift: float) -> Iterator[Numbers]:
        """The Gram matrices in their units, less ``shift`` times the identity, stacked by size."""
        scaled, sizes = dual.grams / self.entry_units, self.program.sizes
        scaled[self.program.diagonal] -= shift
        for size in np.unique(sizes):
            rows, lower = packing(size)
            stack = scaled[self.program.starts[:-1][sizes == size, None, None] + rows]
            yield np.where(lower, stack.conj(), stack)

    def _residual(self, dual: Dual) -> Floats:
        residual = self.program.objective - self.program.adjoint(*dual)
        return (residual * self.sizes / self.level)[1:]

    @cached_property
    def _equation_units(self) -> Floats:
        terms = abs(self.program.equations) @ self.sizes
        return self.level / np.where(terms > 0, terms, 1)

    @cached_property
    def _scaled(self) -> Sparse:
        """The entries above the equations, with every row and variable in its unit."""
        rows = np.append(self.entry_units, self._equation_units) / self.level
        return sparse.diags_array(rows) @ self.program.stacked @ sparse.diags_array(self.sizes)

    @cached_property
    def _projection(self) -> tuple[Sparse, Floats]:
        """The dual's equations on real unknowns, and the factors that gave them unit length."""
        program, split = self.program, self.program.entries.shape[0]
        roots = np.append(np.sqrt(program.weights), np.ones(program.equations.shape[0]))
        rows = sparse.diags_array(roots) @ self._scaled[:, 1:]
        if np.iscomplexobj(rows.data):
            rows = sparse.vstack([rows.real, rows[:split].imag], format="csr")
        lengths = np.sqrt(rows.power(2).sum(axis=0))
        scales = 1 / np.where(lengths > 0, lengths, 1)
        return sparse.diags_array(scales) @ rows.T.tocsr(), scales

    def _margin_program(self, bound: float) -> Program:
        """Minimise L(objective - bound) + s over s >= 0 and functionals L, with L(1) free, whose
        blocks have the mean diagonal entry 1 - s. Its dual maximises the least eigenvalue."""
        program, split = self.program, self.program.entries.shape[0]
        diagonal, scaled = program.diagonal, self._scaled
        mean = sparse.csr_array(scaled[diagonal].sum(axis=0)[None].real / max(len(diagonal), 1))
        one = sparse.csr_array([[1.0]])
        stacked = sparse.block_array(
            [
                [None, scaled[:split], None],
                [None, None, one],
                [None, scaled[split:], None],
                [-one, mean, one],
            ],
            format="csr",
        )
        costs = np.append(program.objective[0] - bound, program.objective[1:])
        objective = np.concatenate([[0], costs * self.sizes / self.level, [1]])
        margin = Program.from_stacked(np.append(program.sizes, 1), stacked, objective)
        if primal_face(margin).program is margin:
            return margin
        leeway = (np.full(len(diagonal), _LEEWAY), (diagonal, 0 * diagonal))
        stacked += sparse.csr_array(leeway, stacked.shape)
        return Program.from_stacked(margin.sizes, stacked, objective)


def packing(size: int) -> tuple[Integers, Numbers]:
    """For each entry of a block: its row among the block's, and whether it is conjugated."""
    i, j = np.indices((size, size))
    high = np.maximum(i, j)
    return high * (high + 1) // 2 + np.minimum(i, j), i > j
