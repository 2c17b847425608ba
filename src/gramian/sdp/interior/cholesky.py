"""Supernodal factorization K = L diag(signs) L', in place, in single or double precision.

A dense matrix is the case in which every panel has all the later rows.
"""

from contextlib import nullcontext

import numpy as np

from gramian.arrays import Floats, Integers, Numbers
from gramian.compiled import kernel
from gramian.sdp.interior.blas import LOWER, PLAIN, RIGHT, TRANSPOSED, gemm, syrk, trsm
from gramian.sdp.interior.structure import Panels, Structure, locate
from gramian.sdp.interior.team import Team

_STRIP = 32  # columns eliminated by plain loops between two matrix products
_HEAVY = 2e7  # operations in a panel that BLAS can share among cores, and Ctrl-C need not wait for


class Factor:
    """A symmetric matrix in panels, and then its factor. Columns ``negative`` have sign -1."""

    def __init__(self, structure: Structure, negative: Integers, team: Team) -> None:
        self._panels, self._team = structure.panels, team
        first, heads, _, places, owner = structure.panels
        self._signs = np.ones(len(first) - 1)
        self._signs[owner[negative]] = -1.0
        self._memory = np.empty(places[-1])
        self._values: Numbers = self._memory
        self._scratch = np.empty(np.diff(heads).max(initial=0) * np.diff(first).max(initial=0))
        within = np.arange(len(owner)) - first[owner]
        self.diagonal = places[owner] + within * (np.diff(heads)[owner] + 1)
        heavy = np.flatnonzero(structure.work >= _HEAVY).tolist()
        cuts = sorted({0, *heavy, *(s + 1 for s in heavy), len(self._signs)})
        self._stretches = [(a, b, structure.work[a] >= _HEAVY) for a, b in zip(cuts, cuts[1:])]

    def find(self, i: Integers, j: Integers) -> Integers:
        """Where the entries (i, j) are stored."""
        first, heads, rows, places, owner = self._panels
        row, column = np.maximum(i, j), np.minimum(i, j)
        s, height = owner[column], np.diff(heads)
        keys = np.repeat(np.arange(len(height)), height) * len(owner) + rows
        within = np.searchsorted(keys, s * len(owner) + row) - heads[s]
        return places[s] + (column - first[s]) * height[s] + within

    def clear(self, single: bool) -> Numbers:
        """The storage, set to zero, for the caller to fill with the lower triangle."""
        self._values = self._memory.view(np.float32 if single else float)[: len(self._memory)]
        self._values.fill(0)
        return self._values

    def decompose(self, sizes: Floats, noise: float, repair: float) -> int:
        """Factor, and count the pivots that were raised from ``noise`` to ``repair`` times their size."""
        scratch, repaired = self._scratch.view(self._values.dtype), 0
        data = self._panels, self._values, self._signs, noise * sizes, repair * sizes, scratch
        for begin, end, heavy in self._stretches:
            with self._team.blas() if heavy else nullcontext():
                repaired += _eliminate(*data, begin, end)
        return repaired

    def solve(self, right: Floats) -> Floats:
        """The solution of K x = ``right``."""
        x = right.copy()
        _substitute(self._panels, self._values, self._signs, x)
        return x


@kernel
def _eliminate(
    panels: Panels,
    values: Numbers,
    signs: Floats,
    noise: Floats,
    repair: Floats,
    scratch: Numbers,
    begin: int,
    end: int,
) -> int:
    """Factor panels ``begin:end``, and subtract their products from the later ones."""
    first, heads, rows, places, owner = panels
    relative = np.empty(len(owner), np.uint32)
    repaired = 0
    for s in range(begin, end):
        width, height = first[s + 1] - first[s], heads[s + 1] - heads[s]
        panel, own, sign = values[places[s] : places[s + 1]], rows[heads[s] :], signs[s]
        if sign < 0:
            for i in range(len(panel)):
                panel[i] = -panel[i]
        repaired += _factor_panel(panel, width, height, noise[first[s] :], repair[first[s] :])
        top = width
        while top < height:
            t = owner[own[top]]
            stop = top
            while stop < height and own[stop] < first[t + 1]:
                stop += 1
            columns, below, stride = stop - top, height - top, heads[t + 1] - heads[t]
            p = heads[t]
            for i in range(below):
                p = locate(rows, p, heads[t + 1], own[top + i])
                relative[i] = p - heads[t]
            direct = p - heads[t] == relative[0] + below - 1
            if direct:
                out, lead, keep = values[places[t] + relative[0] * (stride + 1) :], stride, 1.0
            else:
                out, lead, keep = scratch, below, 0.0
            left, square = panel[top:], columns if columns > _STRIP else 0
            if square:
                syrk((LOWER, PLAIN, columns, width, -sign, left, height, keep, out, lead))
            if square < below:
                shape = (PLAIN, TRANSPOSED, below - square, columns, width, -sign)
                gemm((*shape, left[square:], height, left, height, keep, out[square:], lead))
            if not direct:
                for j in range(columns):
                    at, source = np.uint64(places[t] + relative[j] * stride), np.uint64(j * below)
                    for k in range(np.uint64(j), np.uint64(below)):
                        values[at + relative[k]] += scratch[source + k]
            top = stop
    return repaired


@kernel
def _factor_panel(panel: Numbers, width: int, height: int, noise: Floats, repair: Floats) -> int:
    repaired = 0
    for begin in range(0, width, _STRIP):
        strip, tall = min(_STRIP, width - begin), height - begin
        corner, left = panel[begin * (height + 1) :], panel[begin:]
        if begin:
            shape = (PLAIN, TRANSPOSED, tall, strip, begin, -1.0)
            gemm((*shape, left, height, left, height, 1.0, corner, height))
        for j in range(strip):
            at = np.uint64(j * height + j)
            for k in range(j):
                source = np.uint64(k * height + j)
                factor = corner[source]
                for i in range(np.uint64(strip - j)):
                    corner[at + i] -= factor * corner[source + i]
            if not corner[at] > noise[begin + j]:
                corner[at] = max(repair[begin + j], -corner[at])
                repaired += 1
            scale = 1 / np.sqrt(corner[at])
            for i in range(np.uint64(strip - j)):
                corner[at + i] *= scale
        if tall > strip:
            shape = (RIGHT, LOWER, TRANSPOSED, PLAIN, tall - strip, strip, 1.0)
            trsm((*shape, corner, height, corner[strip:], height))
    return repaired


@kernel
def _substitute(panels: Panels, values: Numbers, signs: Floats, x: Floats) -> None:
    """Overwrite ``x`` with the solution of K z = x."""
    first, heads, rows, places, _ = panels
    front = np.empty(len(x))
    for s in range(len(signs)):
        width, height, head = first[s + 1] - first[s], heads[s + 1] - heads[s], heads[s]
        for i in range(height):
            front[i] = x[rows[head + i]]
        for j in range(width):
            at = np.uint64(places[s] + j * height)
            value = front[j] / values[at + np.uint64(j)]
            for k in range(np.uint64(j + 1), np.uint64(height)):
                front[k] -= value * values[at + k]
            front[j] = value * signs[s]
        for i in range(height):
            x[rows[head + i]] = front[i]
    for s in range(len(signs) - 1, -1, -1):
        width, height, head = first[s + 1] - first[s], heads[s + 1] - heads[s], heads[s]
        for i in range(height):
            front[i] = x[rows[head + i]]
        for j in range(width - 1, -1, -1):
            at, value = np.uint64(places[s] + j * height), front[j]
            for k in range(np.uint64(j + 1), np.uint64(height)):
                value -= front[k] * values[at + k]
            front[j] = x[first[s] + j] = value / values[at + np.uint64(j)]
