"""The cone operations on small blocks, eight of one size at a time.

A row of ``layout`` describes a batch: its side, where its interleaved factors lie, and then for
each lane where the block starts among packed triangles, full squares and eigenvalues. A short
batch repeats its last block. Matrices are stored row after row.
"""

from typing import TypeAlias

import numpy as np

from gramian.arrays import Floats, Integers
from gramian.runtime.compilation import kernel
from gramian.runtime.lanes import (
    LANES,
    gather,
    get,
    positive,
    put,
    root,
    scatter,
    signed,
    spread,
)

_Flag: TypeAlias = bool | np.bool_

_PACKED, _SQUARE, _FIRST = 2, 2 + LANES, 2 + 2 * LANES
_HALF_ROOT = 0.5**0.5
_YES, _NO = np.True_, np.False_  # Python's own would compile a kernel once for each value
_SWEEPS = 30  # Jacobi's method converges quadratically, and needs fewer than ten
_ORTHOGONAL = 2e-15  # the cosine that rounding leaves; any more would shift X by as much
_TINY = 1e-150  # keeps the angle defined between equal, orthogonal rows
_STEP_PRECISION = 1e-3  # steps stop further than this from the boundary anyway


@kernel
def _unpack(n: int, packed: Floats, starts: Integers, out: Floats) -> None:
    at = 0
    for j in range(n):
        for i in range(j):
            value = gather(packed, starts, at + i) * _HALF_ROOT
            put(out, j * n + i, value)
            put(out, i * n + j, value)
        put(out, j * n + j, gather(packed, starts, at + j))
        at += j + 1


@kernel
def _pack(n: int, lower: Floats, starts: Integers, packed: Floats) -> None:
    at = 0
    for j in range(n):
        for i in range(j):
            scatter(packed, starts, at + i, get(lower, j * n + i) * (2 * _HALF_ROOT))
        scatter(packed, starts, at + j, get(lower, j * n + j))
        at += j + 1


@kernel
def _multiply(
    n: int, a: Floats, flip_a: _Flag, b: Floats, flip_b: _Flag, c: Floats, lower: _Flag
) -> None:
    """C = A B, with either transposed, in tiles of two by two; perhaps the lower half only."""
    ai, ak = (1, n) if flip_a else (n, 1)
    bk, bj = (1, n) if flip_b else (n, 1)
    for i in range(0, n, 2):
        p = min(i + 1, n - 1)
        for j in range(0, i + 1 if lower else n, 2):
            q = min(j + 1, n - 1)
            ij = iq = pj = pq = spread(0.0)
            for k in range(n):
                top, bottom = get(a, i * ai + k * ak), get(a, p * ai + k * ak)
                left, right = get(b, k * bk + j * bj), get(b, k * bk + q * bj)
                ij, iq = ij + top * left, iq + top * right
                pj, pq = pj + bottom * left, pq + bottom * right
            put(c, i * n + j, ij)
            put(c, i * n + q, iq)
            put(c, p * n + j, pj)
            put(c, p * n + q, pq)


@kernel
def _cholesky(n: int, a: Floats, shift: float, out: Floats) -> bool:
    """The lower factor of A + shift I, if that is positive definite in every lane."""
    for j in range(n):
        pivot = get(a, j * n + j) + shift
        for k in range(j):
            pivot -= get(out, j * n + k) * get(out, j * n + k)
        if not positive(pivot):
            return False
        put(out, j * n + j, root(pivot))
        inverse = 1.0 / root(pivot)
        for i in range(j + 1, n):
            value = get(a, i * n + j)
            for k in range(j):
                value -= get(out, i * n + k) * get(out, j * n + k)
            put(out, i * n + j, value * inverse)
            put(out, j * n + i, 0.0)
    return True


@kernel
def _orthogonalise(n: int, a: Floats, norms: Floats) -> None:
    """Rotate pairs of rows until all are orthogonal (Jacobi), and give their squared norms."""
    settled = False
    for sweep in range(_SWEEPS + 1):
        for i in range(n):
            total = spread(0.0)
            for k in range(i * n, i * n + n):
                total += get(a, k) * get(a, k)
            put(norms, i, total)
        if settled or sweep == _SWEEPS:
            return
        settled = True
        # Pairs with one sum share no row, so the processor overlaps their rotations.
        for both in range(1, 2 * n - 2):
            for i in range(max(0, both - n + 1), (both + 1) // 2):
                j = both - i
                dot = spread(0.0)
                for k in range(n):
                    dot += get(a, i * n + k) * get(a, j * n + k)
                first, second = get(norms, i), get(norms, j)
                if positive(_ORTHOGONAL**2 * first * second - dot * dot):
                    continue
                settled = False
                half = (second - first) * 0.5
                tangent = dot / (half + signed(root(half * half + dot * dot) + _TINY, half))
                cosine = 1.0 / root(1.0 + tangent * tangent)
                sine = tangent * cosine
                put(norms, i, first - tangent * dot)
                put(norms, j, second + tangent * dot)
                for k in range(n):
                    x, y = get(a, i * n + k), get(a, j * n + k)
                    put(a, i * n + k, cosine * x - sine * y)
                    put(a, j * n + k, sine * x + cosine * y)


@kernel
def congruence(
    layout: Integers, room: Floats, factor: Floats, packed: Floats, back: bool, out: Floats
) -> None:
    """G' P G, or G P G' when going ``back``."""
    a, b = room[0], room[1]
    for k in range(len(layout)):
        n, g, starts = layout[k, 0], factor[layout[k, 1] :], layout[k, _PACKED:]
        _unpack(n, packed, starts, a)
        _multiply(n, g, not back, a, _YES, b, _NO)
        _multiply(n, b, _NO, g, back, a, _YES)
        _pack(n, a, starts, out)


@kernel
def product(layout: Integers, room: Floats, x: Floats, s: Floats, out: Floats) -> None:
    """(X S + S X) / 2."""
    a, b, c = room[0], room[1], room[2]
    for k in range(len(layout)):
        n, starts = layout[k, 0], layout[k, _PACKED:]
        _unpack(n, x, starts, a)
        _unpack(n, s, starts, b)
        _multiply(n, a, _NO, b, _YES, c, _NO)
        for j in range(n):
            for i in range(j):
                put(c, j * n + i, (get(c, j * n + i) + get(c, i * n + j)) * 0.5)
        _pack(n, c, starts, out)


@kernel
def reach(layout: Integers, room: Floats, direction: Floats, step: float) -> float:
    """The longest step, up to ``step``, that keeps I + step * direction positive definite."""
    a, b = room[0], room[1]
    for k in range(len(layout)):
        n = layout[k, 0]
        _unpack(n, direction, layout[k, _PACKED:], a)
        inside, trial = 0.0, step
        while step - inside > _STEP_PRECISION * step and step > _TINY:
            if _cholesky(n, a, 1 / trial, b):
                inside = trial
            else:
                step = trial
            trial = (inside + step) / 2
        step = inside
    return step


@kernel
def advance(
    layout: Integers,
    room: Floats,
    factor: Floats,
    x: Floats,
    s: Floats,
    weight: Floats,
    spectrum: Floats,
) -> bool:
    """With X = L L', S = R R' and R' L = U D V', multiply G by L V / sqrt(D)."""
    a, b, c = room[0], room[1], room[2]
    for k in range(len(layout)):
        n, g, starts = layout[k, 0], factor[layout[k, 1] :], layout[k, _PACKED:]
        squares, firsts = layout[k, _SQUARE:], layout[k, _FIRST:]
        _unpack(n, x, starts, a)
        _unpack(n, s, starts, b)
        if not (_cholesky(n, a, 0.0, a) and _cholesky(n, b, 0.0, b)):
            return False
        _multiply(n, b, _YES, a, _NO, c, _NO)
        _orthogonalise(n, c, b)
        for j in range(n):
            value = root(get(b, j))
            scatter(spectrum, firsts, j, value)
            scale = 1.0 / (value * root(value))
            for i in range(j * n, j * n + n):
                put(c, i, get(c, i) * scale)
        _multiply(n, g, _NO, a, _NO, b, _NO)
        _multiply(n, b, _NO, c, _YES, g, _NO)
        _multiply(n, g, _NO, g, _YES, a, _YES)
        for j in range(n):
            for i in range(n):
                scatter(weight, squares, j * n + i, get(a, max(i, j) * n + min(i, j)))
    return True
