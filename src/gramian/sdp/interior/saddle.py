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


_LADDER = (
    _Regularisation(3e-7, 1e-4, 1e-7, 1e-3),
    _Regularisation(1e-15, 1e-9, 1e-15, 1e-7),
    _Regularisation(3e-14, 1e-8, 1e-15, 1e-7),
    _Regularisation(1e-12, 1e-7, 1e-15, 1e-7),
)
ENV = 1
_LOOSE = 1e-10
SINGLE, PAT, F = 24, 40, 0.25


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
        cubes = (program.sizes.astype(float) ** 3).sum()
        refinement = 16 * panels.places[-1] + 10 * cubes + 300 * program.starts[-1] + 3e6
        self.worth = (structure.work.sum() + self._blocks.flops + 40 * cubes) / refinement
        self._saving = structure.work.sum() / refinement
        self._level = 0 if self._saving >= SINGLE else 1

    @property
    def patience(self):
        return min(PAT, int(self._saving)) if self._level == 0 else PAT

    def note(self, steps):
        if self._level == 0 and steps > min(PAT / 2, F * self._saving):
            self._tired = True

    def retreat(self):
        if self._level == 0 or (self._repaired and self._level + 1 < len(_LADDER)):
            self._level += 1
            return True
        return False

    _tired = False

    def factor(self, weight: Floats) -> None:
        """Factor the matrix for the scaling matrices W in ``weight``."""
        self._level = max(self._level, int(self._tired))
        rule = _LADDER[self._level]
        values, diagonal = self._factor.clear(self._level == 0), self._factor.diagonal
        self._blocks.add(weight, values)
        sizes = np.maximum(values[diagonal], ENV * self._blocks.magnitudes(weight))[self._variables]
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
        self._repaired = self._factor.decompose(mass, rule.noise, rule.repair)

    def solve(self, right: Floats) -> Floats:
        """An approximate solution. Variables come first, and then equations."""
        x = np.empty(len(right))
        x[self._position] = right
        if len(self._equations):
            x[self._variables] += self._bt @ (self._penalty * right[len(self._variables) :])
        return self._factor.solve(x)[self._position]
