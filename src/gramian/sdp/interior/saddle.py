"""The saddle-point matrix [[M, B'], [B, 0]]: assembled, regularised and factored."""

import numpy as np

from gramian.arrays import Floats
from gramian.sdp.interior.cholesky import eliminate, substitute
from gramian.sdp.interior.schur import assemble, gather_terms
from gramian.sdp.interior.structure import analyse
from gramian.sdp.program import Program

STATIC, NOISE, REPAIR, DELTA = 1e-15, 1e-15, 1e-12, 1e-12


class Saddle:
    def __init__(self, program: Program) -> None:
        structure = analyse(program)
        m, equations = program.variables, program.equations
        self.position, self.panels = position, panels = structure.position, structure.panels
        self.m, self.squared = m, structure.squared
        self.terms = gather_terms(program.sizes, program.entries, position)
        ones = np.ones(len(self.squared), np.int64)
        self.squares = gather_terms(ones, equations[self.squared], position)
        self.signs = np.ones(len(position) + 1)
        self.signs[position[m:]] = -1.0
        self.signs[-1] = self.signs.min()
        self.values = np.empty(panels.places[-1])
        self.scratch = np.empty(np.diff(panels.places).max(initial=0))
        self.B = equations[:, 1:]
        self.Bt = self.B.T
        self.edges = self.B.tocoo()
        self.diagonal = self._places(position, position)
        self.border = self._places(position[self.edges.col], position[m + self.edges.row])

    def _places(self, i, j):
        first, heads, rows, places, owner = self.panels
        row, column = np.maximum(i, j), np.minimum(i, j)
        s, height = owner[column], np.diff(heads)
        keys = np.repeat(np.arange(len(height)), height) * len(owner) + rows
        within = np.searchsorted(keys, s * len(owner) + row) - heads[s]
        return places[s] + (column - first[s]) * height[s] + within

    def factor(self, weight: Floats) -> None:
        values, m, edges = self.values, self.m, self.edges
        values.fill(0.0)
        assemble(self.terms, weight, self.panels, values)
        diagonal = values[self.diagonal[:m]]
        present = diagonal > 0
        typical = np.exp(np.log(diagonal[present]).mean()) if present.any() else 1.0
        mass = np.where(present, diagonal, typical)
        shift = np.where(present, STATIC, 1e-10) * mass
        if self.B.shape[0]:
            natural = np.bincount(edges.row, edges.data**2 / mass[edges.col], self.B.shape[0])
            natural[natural == 0] = 1.0
            self.penalty = np.zeros(len(natural))
            self.penalty[self.squared] = 1 / natural[self.squared]
            assemble(self.squares, np.sqrt(self.penalty[self.squared]), self.panels, values)
            values[self.border] = edges.data
            mass, shift = np.append(mass, natural), np.append(shift, -DELTA * natural)
        values[self.diagonal] += shift
        ordered = np.empty_like(mass)
        ordered[self.position] = mass
        count = len(self.panels.first) - 1
        self.repaired = eliminate(
            self.panels, values, self.signs, ordered, NOISE, REPAIR, self.scratch, 0, count
        )

    def solve(self, right: Floats) -> Floats:
        m = self.m
        x = np.empty(len(right))
        x[self.position] = right
        if len(right) > m:
            x[self.position[:m]] += self.Bt @ (self.penalty * right[m:])
        substitute(self.panels, self.values, self.signs, x)
        return x[self.position]
