"""Supernodal factorization K = L diag(signs) L', in place, in single or double precision."""

import numpy as np

from gramian.arrays import Floats, Numbers
from gramian.compiled import kernel
from gramian.sdp.interior.blas import LOWER, PLAIN, RIGHT, TRANSPOSED, gemm, gemv, syrk, trsm
from gramian.sdp.interior.structure import Panels

_STRIP = 32  # columns eliminated by plain loops between two matrix products


@kernel
def eliminate(
    panels: Panels,
    values: Numbers,
    signs: Floats,
    mass: Floats,
    noise: float,
    repair: float,
    scratch: Numbers,
    begin: int,
    end: int,
) -> int:
    """Factor panels ``begin:end``, update the later ones, and count the pivots repaired."""
    first, heads, rows, places, owner = panels
    relative = np.empty(len(owner), np.int64)
    repaired = 0
    for s in range(begin, end):
        width, height = first[s + 1] - first[s], heads[s + 1] - heads[s]
        panel, own, sign = values[places[s] : places[s + 1]], rows[heads[s] :], signs[first[s]]
        if sign < 0:
            for i in range(len(panel)):
                panel[i] = -panel[i]
        repaired += _factor_panel(panel, width, height, mass[first[s] :], noise, repair)
        top = width
        while top < height:
            t = owner[own[top]]
            stop = top
            while stop < height and own[stop] < first[t + 1]:
                stop += 1
            columns, below, stride = stop - top, height - top, heads[t + 1] - heads[t]
            p = 0
            for i in range(below):
                while rows[heads[t] + p] < own[top + i]:
                    p += 1
                relative[i] = p
            direct = p - relative[0] == below - 1
            if direct:
                out, lead, keep = values[places[t] + relative[0] * (stride + 1) :], stride, 1.0
            else:
                out, lead, keep = scratch, below, 0.0
            left = panel[top:]
            syrk((LOWER, PLAIN, columns, width, -sign, left, height, keep, out, lead))
            if stop < height:
                shape = (PLAIN, TRANSPOSED, below - columns, columns, width, -sign)
                gemm((*shape, panel[stop:], height, left, height, keep, out[columns:], lead))
            if not direct:
                for j in range(columns):
                    at = places[t] + relative[j] * stride
                    for i in range(j, below):
                        values[at + relative[i]] += scratch[j * below + i]
            top = stop
        if signs[len(owner)] < 0:
            for j in range(width):
                for i in range(width, height):
                    mass[own[i]] += panel[j * height + i] ** 2
    return repaired


@kernel
def _factor_panel(
    panel: Numbers, width: int, height: int, mass: Floats, noise: float, repair: float
) -> int:
    repaired = 0
    for begin in range(0, width, _STRIP):
        strip, tall = min(_STRIP, width - begin), height - begin
        corner, left = panel[begin * (height + 1) :], panel[begin:]
        if begin:
            shape = (PLAIN, TRANSPOSED, tall, strip, begin, -1.0)
            gemm((*shape, left, height, left, height, 1.0, corner, height))
        for j in range(strip):
            for k in range(j):
                factor = corner[k * height + j]
                for i in range(j, strip):
                    corner[j * height + i] -= factor * corner[k * height + i]
            pivot = corner[j * height + j]
            if not pivot > noise * mass[begin + j]:
                pivot = max(repair * mass[begin + j], -pivot)
                repaired += 1
            root = np.sqrt(pivot)
            corner[j * height + j] = root
            for i in range(j + 1, strip):
                corner[j * height + i] /= root
        if tall > strip:
            shape = (RIGHT, LOWER, TRANSPOSED, PLAIN, tall - strip, strip, 1.0)
            trsm((*shape, corner, height, corner[strip:], height))
    return repaired


@kernel
def substitute(panels: Panels, values: Numbers, signs: Floats, x: Numbers) -> None:
    """Overwrite ``x`` with the solution of K z = x."""
    first, heads, rows, places, _ = panels
    front = np.empty_like(x)
    for s in range(len(first) - 1):
        width, height, head = first[s + 1] - first[s], heads[s + 1] - heads[s], heads[s]
        for i in range(height):
            front[i] = x[rows[head + i]]
        for j in range(width):
            column = values[places[s] + j * height + j :]
            rest = front[j:]
            value = rest[0] / column[0]
            for i in range(height - j):
                rest[i] -= value * column[i]
            rest[0] = value * signs[first[s]]
        for i in range(height):
            x[rows[head + i]] = front[i]
    for s in range(len(first) - 2, -1, -1):
        width, height, head = first[s + 1] - first[s], heads[s + 1] - heads[s], heads[s]
        for i in range(height):
            front[i] = x[rows[head + i]]
        for j in range(width - 1, -1, -1):
            column = values[places[s] + j * height + j + 1 :]
            rest = front[j + 1 :]
            value = front[j]
            for i in range(height - j - 1):
                value -= rest[i] * column[i]
            front[j] = x[first[s] + j] = value / values[places[s] + j * height + j]
