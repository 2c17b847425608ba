"""The Nesterov-Todd scaling of a product of semidefinite cones.

A factor G per block takes both iterates to one diagonal matrix: G' S G = inv(G) X inv(G)' = D.
Only G and D are kept. Each step multiplies G by a well-conditioned matrix, so X = G D G' stays
positive definite however close to singular it comes. Symmetric matrices are packed triangles
with their off-diagonal entries times sqrt(2), so that dot products are trace inner products.
"""

import numpy as np

from gramian.arrays import Floats, Integers
from gramian.compiled import kernel
from gramian.sdp.interior.blas import LOWER, PLAIN, TRANSPOSED, VECTORS, gemm, potrf, syevd

ROOT2 = 2.0**0.5


@kernel
def _unpack(n, packed, at, out):
    for j in range(n):
        for i in range(j):
            out[j * n + i] = out[i * n + j] = packed[at + i] * (1 / ROOT2)
        out[j * n + j] = packed[at + j]
        at += j + 1


@kernel
def _pack(n, full, packed, at):
    for j in range(n):
        for i in range(j):
            packed[at + i] = (full[j * n + i] + full[i * n + j]) * (1 / ROOT2)
        packed[at + j] = full[j * n + j]
        at += j + 1


@kernel
def _mul(n, ta, a, tb, b, c):
    gemm((ta, tb, n, n, n, 1.0, a, n, b, n, 0.0, c, n))


@kernel
def _congruence(layout, factor, packed, out, back):
    side = layout[:, 0].max() if len(layout) else 0
    a, b = np.empty(side * side), np.empty(side * side)
    for k in range(len(layout)):
        n, at, square = layout[k, 0], layout[k, 1], layout[k, 2]
        g = factor[square:]
        _unpack(n, packed, at, a)
        _mul(n, PLAIN, a, TRANSPOSED if back else PLAIN, g, b)
        _mul(n, PLAIN if back else TRANSPOSED, g, PLAIN, b, a)
        _pack(n, a, out, at)


@kernel
def _product(layout, x, s, out):
    side = layout[:, 0].max() if len(layout) else 0
    a, b, c = np.empty(side * side), np.empty(side * side), np.empty(side * side)
    for k in range(len(layout)):
        n, at = layout[k, 0], layout[k, 1]
        _unpack(n, x, at, a)
        _unpack(n, s, at, b)
        _mul(n, PLAIN, a, PLAIN, b, c)
        _pack(n, c, out, at)


@kernel
def _reach(layout, relative, step):
    side = layout[:, 0].max() if len(layout) else 0
    a, w = np.empty(side * side), np.empty(side)
    work, iwork = np.empty(70 * side), np.empty(1, np.int32)
    for k in range(len(layout)):
        n, at = layout[k, 0], layout[k, 1]
        _unpack(n, relative, at, a)
        for i in range(n):
            a[i * n + i] += 1 / step
        if potrf((LOWER, n, a, n, 0)):
            _unpack(n, relative, at, a)
            syevd((PLAIN, LOWER, n, a, n, w, work, len(work), iwork, 1, 0))
            if w[0] * step < -1:
                step = -1 / w[0]
    return step


@kernel
def _advance(layout, factor, weight, x, s, spectrum):
    side = layout[:, 0].max() if len(layout) else 0
    a, b, c = np.empty(side * side), np.empty(side * side), np.empty(side * side)
    work, iwork = np.empty(2 * side * side + 70 * side), np.empty(5 * side + 3, np.int32)
    for k in range(len(layout)):
        n, at, square, first = layout[k, 0], layout[k, 1], layout[k, 2], layout[k, 3]
        g, w = factor[square:], spectrum[first:]
        _unpack(n, x, at, a)
        if potrf((LOWER, n, a, n, 0)):
            return False
        for j in range(n):
            for i in range(j):
                a[j * n + i] = 0.0
        _unpack(n, s, at, b)
        _mul(n, PLAIN, b, PLAIN, a, c)
        _mul(n, TRANSPOSED, a, PLAIN, c, b)
        info = syevd((VECTORS, LOWER, n, b, n, w, work, len(work), iwork, len(iwork), 0))
        if info or not w[0] > 0:
            return False
        for j in range(n):
            w[j] = np.sqrt(w[j])
            scale = 1 / np.sqrt(w[j])
            for i in range(n):
                b[j * n + i] *= scale
        _mul(n, PLAIN, g, PLAIN, a, c)
        _mul(n, PLAIN, c, PLAIN, b, g)
        _mul(n, PLAIN, g, TRANSPOSED, g, weight[square:])
    return True


def offsets(counts: Integers) -> Integers:
    """Where each of consecutive runs starts, and their total last."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def coordinates(sizes: Integers) -> tuple[Integers, Integers, Integers]:
    """The block, row and column of each packed entry."""
    block = np.repeat(np.arange(len(sizes)), sizes)
    column = np.arange(len(block)) - offsets(sizes)[block]
    lengths = column + 1
    starts = offsets(lengths)
    row = np.arange(starts[-1]) - np.repeat(starts[:-1], lengths)
    return np.repeat(block, lengths), row, np.repeat(column, lengths)


class Cones:
    """The scaling at the current iterate."""

    def __init__(self, sizes: Integers) -> None:
        squares, firsts = offsets(sizes * sizes), offsets(sizes)
        starts = offsets(sizes * (sizes + 1) // 2)
        self.layout = np.column_stack([sizes, starts[:-1], squares[:-1], firsts[:-1]])
        block, row, column = coordinates(sizes)
        self.identity = (row == column).astype(float)
        self.stretch = np.where(row == column, 1.0, ROOT2)
        self._row, self._column = firsts[block] + row, firsts[block] + column
        self.factor = np.zeros(squares[-1])
        self.factor[squares[block] + row * sizes[block] + column] = self.identity
        self.weight = self.factor.copy()
        self.spectrum = np.ones(firsts[-1])
        self._refresh()

    def _refresh(self) -> None:
        left, right = self.spectrum[self._row], self.spectrum[self._column]
        self.point = left * self.identity
        self.mean = (left + right) / 2
        self._whiten = 1 / np.sqrt(left * right)

    def scale(self, packed: Floats) -> Floats:
        out = np.empty_like(packed)
        _congruence(self.layout, self.factor, packed, out, False)
        return out

    def unscale(self, packed: Floats) -> Floats:
        out = np.empty_like(packed)
        _congruence(self.layout, self.factor, packed, out, True)
        return out

    def product(self, x: Floats, s: Floats) -> Floats:
        out = np.empty_like(x)
        _product(self.layout, x, s, out)
        return out

    def reach(self, direction: Floats, limit: float) -> float:
        return _reach(self.layout, direction * self._whiten, limit)

    def advance(self, x: Floats, s: Floats) -> bool:
        inside = _advance(self.layout, self.factor, self.weight, x, s, self.spectrum)
        if inside:
            self._refresh()
        return inside
