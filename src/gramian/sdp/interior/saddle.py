"""The saddle-point matrix [[M, B'], [B, 0]]: assembled, regularised and factored."""

from typing import NamedTuple

import numpy as np

from gramian.arrays import Floats, Integers
from gramian.sdp.interior.cholesky import Factor
from gramian.sdp.interior.schur import Schur
from gramian.sdp.interior.structure import analyse
from gramian.sdp.interior.team import Team
from gramian.sdp.program import Program


class _Regularisation(NamedTuple):
    """Shares of a pivot's natural size."""

    variable: float  # added to the diagonal of M
    equation: float  # taken from the diagonal of the zero block
    noise: float  # a pivot below this is rounding error
    repair: float  # and this replaces it


_DOUBLE = _Regularisation(1e-15, 1e-12, 1e-15, 1e-12)
_SINGLE = _Regularisation(3e-7, 1e-5, 1e-7, 1e-5)
_LOOSE = 1e-10
SINGLE = 6


class Saddle:
    def __init__(self, program: Program, team: Team) -> None:
        structure = analyse(program)
        m, equations = program.variables, program.equations
        self._position = position = structure.position
        self._variables, self._equations = position[:m], position[m:]
        self._squared, panels = structure.squared, structure.panels
        self._blocks = Schur(program.sizes, program.entries, position, panels, team)
        self._factor = Factor(structure, self._equations, team)
        if len(self._equations):
            ones = np.ones(len(self._squared), np.int64)
            self._squares = Schur(ones, equations[self._squared], position, panels, team)
            self._b = equations[:, 1:].tocoo()
            self._b.sum_duplicates()
            self._bt = self._b.T.tocsr()
            self._border = self._factor.find(
                self._variables[self._b.col], self._equations[self._b.row]
            )
        refinement = (
            16 * panels.places[-1]
            + 10 * (program.sizes.astype(float) ** 3).sum()
            + 300 * program.starts[-1]
            + 3e6
        )
        self.patience = min(int(structure.work.sum() / 2 / refinement), 30)
        self.single = self.patience >= SINGLE

    def factor(self, weight: Floats) -> None:
        """Factor the matrix for the scaling matrices W in ``weight``."""
        rule = _SINGLE if self.single else _DOUBLE
        values, diagonal = self._factor.clear(self.single), self._factor.diagonal
        self._blocks.add(weight, values)
        sizes = values[diagonal[self._variables]].astype(float)
        present = sizes > 0
        shift = rule.variable * sizes
        if not present.all():
            sizes[~present] = np.exp(np.log(sizes[present]).mean()) if present.any() else 1.0
            shift[~present] = max(_LOOSE, rule.variable) * sizes[~present]
        mass = np.empty(len(self._position))
        mass[self._variables] = sizes
        if len(self._equations):
            b, squared = self._b, self._squared
            natural = np.bincount(b.row, b.data**2 / sizes[b.col], len(self._equations)).astype(
                float
            )
            natural[natural == 0] = 1.0
            self._penalty = np.zeros(len(natural))
            self._penalty[squared] = 1 / natural[squared]
            self._squares.add(np.sqrt(self._penalty[squared]), values)
            values[self._border] = b.data
            values[diagonal[self._equations]] = -rule.equation * natural
            mass[self._equations] = natural
        values[diagonal[self._variables]] += shift
        self.repaired = self._factor.decompose(mass, rule.noise, rule.repair)

    def solve(self, right: Floats) -> Floats:
        """An approximate solution. Variables come first, and then equations."""
        x = np.empty(len(right))
        x[self._position] = right
        if len(self._equations):
            x[self._variables] += self._bt @ (self._penalty * right[len(self._variables) :])
        return self._factor.solve(x)[self._position]
