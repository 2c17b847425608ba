"""The pattern of a Cholesky factor, as panels of columns that are dense on shared rows."""

from typing import NamedTuple

import numpy as np

from gramian.arrays import Floats, Integers
from gramian.runtime.compilation import kernel
from gramian.sdp.solvers.interior.cones.packing import offsets, runs

WIDEST = 256  # wide enough for matrix products to run at full speed
_PADDING = 0.1  # the share of zeros that merging two panels may add to a column


class Panels(NamedTuple):
    """Panel s holds columns ``first[s]:first[s + 1]`` on ``rows[heads[s]:heads[s + 1]]``.

    Its rows are sorted and start with its own columns. Its values lie column after column from
    ``places[s]``. ``owner`` gives each column's panel.
    """

    first: Integers
    heads: Integers
    rows: Integers
    places: Integers
    owner: Integers


def find_panels(stage: Integers, starts: Integers, members: Integers) -> tuple[Integers, Panels]:
    """Each node's column, and a panel for each stage of the elimination.

    Clique e of the matrix's pattern has the nodes ``members[starts[e]:starts[e + 1]]``.
    """
    order = np.argsort(stage, kind="stable")
    position = np.argsort(order)
    opens = np.diff(stage[order], prepend=-1) > 0
    first, owner = np.append(np.flatnonzero(opens), len(stage)), np.cumsum(opens) - 1
    heads, rows = _fill(first, owner, starts.astype(np.int64), position[members])
    rows = np.sort(np.repeat(first[:-1], np.diff(heads)) * len(stage) + rows) % len(stage)
    return position, _panels(first, heads, rows)


def dense_panels(*widths: int) -> Panels:
    """Panels of the given widths that have every later row."""
    first = offsets(np.array([width for width in widths if width], np.int64))
    heights = first[-1] - first[:-1]
    panel, index = runs(heights)
    return _panels(first, offsets(heights), first[panel] + index)


def narrowed(panels: Panels) -> Panels:
    """The same pattern with wide panels cut up, so that their upper triangles take little room."""
    first, heads, rows, _, _ = panels
    widths = np.diff(first)
    if widths.max(initial=0) <= WIDEST:
        return panels
    parent, piece = runs(-(-widths // WIDEST))
    tops = heads[parent] + piece * WIDEST
    heights = heads[parent + 1] - tops
    panel, index = runs(heights)
    starts = np.append(first[parent] + piece * WIDEST, first[-1])
    return _panels(starts, offsets(heights), rows[tops[panel] + index])


def work(panels: Panels) -> Floats:
    """The floating-point operations that each panel's elimination takes."""
    width, height = np.diff(panels.first), np.diff(panels.heads).astype(float)
    return np.asarray((height**3 - (height - width) ** 3) / 3)


def _panels(first: Integers, heads: Integers, rows: Integers) -> Panels:
    widths = np.diff(first)
    return Panels(first, heads, rows, offsets(widths * np.diff(heads)), runs(widths)[0])


@kernel
def _fill(
    first: Integers, owner: Integers, starts: Integers, members: Integers
) -> tuple[Integers, Integers]:
    """The unsorted rows of each panel: its columns, its cliques and what its children leave."""
    count, cliques = len(first) - 1, len(starts) - 1
    pool = [members[p] for p in range(len(members))]
    heads = np.zeros(count + 1, np.int64)
    # Linked lists, from 1, of the cliques and then the panels that each panel takes over.
    newest, older = np.zeros(count, np.int64), np.zeros(cliques + count, np.int64)
    seen = np.zeros(len(owner), np.int64)
    for e in range(cliques):
        s = count
        for p in range(starts[e], starts[e + 1]):
            s = min(s, owner[members[p]])
        if s < count:
            older[e], newest[s] = newest[s], e + 1
    base = len(pool)
    for s in range(count):
        for i in range(first[s], first[s + 1]):
            pool.append(i)
        parent, e = count, newest[s] - 1
        while e >= 0:
            if e < cliques:
                begin, end = starts[e], starts[e + 1]
            else:
                begin, end = base + heads[e - cliques], base + heads[e - cliques + 1]
            for p in range(begin, end):
                i = pool[p]
                if owner[i] > s and seen[i] <= s:
                    seen[i] = s + 1
                    parent = min(parent, owner[i])
                    pool.append(i)
            e = older[e] - 1
        heads[s + 1] = len(pool) - base
        if parent < count:
            older[cliques + s], newest[parent] = newest[parent], cliques + s + 1
    rows = np.empty(heads[count], np.int64)
    for p in range(len(rows)):
        rows[p] = pool[base + p]
    return heads, rows


@kernel
def merged(panels: Panels) -> Integers:
    """The panel that each panel joins: its parent's, where that adds few zeros."""
    first, heads, rows, _, owner = panels
    count = len(first) - 1
    target, height = np.empty(count, np.int64), np.empty(count, np.int64)
    for s in range(count - 1, -1, -1):
        width = first[s + 1] - first[s]
        target[s], height[s] = s, heads[s + 1] - heads[s]
        below = height[s] - width
        if below:
            parent = target[owner[rows[heads[s] + width]]]
            if height[parent] - below <= _PADDING * height[s] + 4:
                target[s] = parent
                height[parent] += width
    return target


@kernel
def locate(rows: Integers, begin: int, end: int, row: int) -> int:
    """Where ``row`` is in the sorted ``rows[begin:end]``, quickly if it is near the start."""
    stride = 1
    while rows[begin] < row:
        if begin + stride < end and rows[begin + stride] <= row:
            begin += stride
            stride *= 2
        else:
            stride //= 2
    return begin
