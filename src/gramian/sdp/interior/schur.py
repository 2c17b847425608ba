"""The Schur complement M[i, j] = sum over blocks of trace(A_i W A_j W)."""

from typing import NamedTuple

import numpy as np

from gramian.arrays import Floats, Integers, Numbers, Sparse
from gramian.compiled import kernel
from gramian.sdp.interior.blas import PLAIN, TRANSPOSED, gemm
from gramian.sdp.interior.cones import coordinates, offsets
from gramian.sdp.interior.structure import Panels


class Terms(NamedTuple):
    sizes: Integers
    squares: Integers
    blocks: Integers
    column: Integers
    starts: Integers
    left: Numbers
    right: Numbers
    value: Floats


def gather_terms(sizes: Integers, entries: Sparse, position: Integers) -> Terms:
    block, left, right = coordinates(sizes)
    row = np.repeat(np.arange(len(block)), np.diff(entries.indptr))
    kept = np.flatnonzero(entries.indices)
    span = len(position) + 1
    key = block[row[kept]] * span + position[entries.indices[kept] - 1]
    order = np.argsort(key, kind="stable")
    key, kept = key[order], kept[order]
    row = row[kept]
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    return Terms(
        sizes,
        offsets(sizes * sizes),
        np.searchsorted(key[starts], np.arange(len(sizes) + 1) * span),
        key[starts] % span,
        np.append(starts, len(key)),
        left[row].astype(np.uint32),
        right[row].astype(np.uint32),
        entries.data[kept] * np.where(left == right, 0.5, 1.0)[row],
    )


@kernel
def assemble(terms: Terms, weight: Floats, panels: Panels, values: Numbers) -> None:
    sizes, squares, blocks, column, starts, left, right, value = terms
    first, heads, rows, places, owner = panels
    side, longest = 0, 0
    for k in range(len(sizes)):
        side = max(side, sizes[k])
        longest = max(longest, starts[blocks[k + 1]] - starts[blocks[k]])
    relative = np.empty(len(owner), np.int64)
    sums = np.empty(longest)
    u, v, g = np.empty(side * side), np.empty(side * side), np.empty(side * side)
    slot = np.zeros(side, np.int64)
    for k in range(len(sizes)):
        n, w, begin, end = sizes[k], weight[squares[k] :], blocks[k], blocks[k + 1]
        s = -1
        for j in range(begin, end):
            if owner[column[j]] != s:
                s = owner[column[j]]
                p = heads[s] + column[j] - first[s]
                for i in range(j, end):
                    while rows[p] < column[i]:
                        p += 1
                    relative[i - begin] = p - heads[s]
            count, rest = starts[j + 1] - starts[j], starts[end] - starts[j]
            a, b = left[starts[j] :], right[starts[j] :]
            if count * rest < rest + 100 + n * n * (0.25 + 0.05 * min(count, n)):
                for f in range(rest):
                    sums[f] = 0.0
                for e in range(count):
                    x, y, c = w[a[e] * n :], w[b[e] * n :], value[starts[j] + e]
                    for f in range(rest):
                        sums[f] += c * (x[a[f]] * y[b[f]] + x[b[f]] * y[a[f]])
            else:
                used = 0
                for e in range(count):
                    if not slot[b[e]]:
                        for i in range(n):
                            u[used * n + i], v[used * n + i] = w[b[e] * n + i], 0.0
                        used += 1
                        slot[b[e]] = used
                    x, y, c = w[a[e] * n :], v[(slot[b[e]] - 1) * n :], value[starts[j] + e]
                    for i in range(n):
                        y[i] += c * x[i]
                for e in range(count):
                    slot[b[e]] = 0
                gemm((PLAIN, TRANSPOSED, n, n, used, 1.0, u, n, v, n, 0.0, g, n))
                for f in range(rest):
                    sums[f] = g[a[f] * n + b[f]] + g[b[f] * n + a[f]]
            at = places[s] + (column[j] - first[s]) * (heads[s + 1] - heads[s])
            for i in range(j, end):
                total = 0.0
                for f in range(starts[i], starts[i + 1]):
                    total += value[f] * sums[f - starts[j]]
                values[at + relative[i - begin]] += 2 * total
