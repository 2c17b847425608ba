"""Where the factor of the Newton matrix has entries.

The matrix is [[M, B'], [B, 0]]: M couples the variables that share a block, and B holds the
equations. Its columns are ordered and cut into panels, each dense on its own list of rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gramian.arrays import Floats, Integers, Sparse
from gramian.compiled import kernel
from gramian.sdp.interior.packing import offsets
from gramian.sdp.interior.ordering import elimination_stages
from gramian.sdp.program import Program

PANEL_WIDTH = 256  # wide enough for matrix products to run at full speed
_ALWAYS_DENSE = 100  # with fewer variables, an order costs more than it saves
_DENSE_SHARE = 0.8  # a block with this share of the variables leaves little to save
_SHORT_EQUATION = 100  # a clique of this size is harmless in any factor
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


@dataclass(frozen=True, eq=False)
class Structure:
    """The order of elimination, and the pattern of the factor.

    Attributes
    ----------
    position
        The column of each variable, then of each equation.
    squared
        The equations whose squares are added to M, which makes it definite where they bind.
    """

    position: Integers
    panels: Panels
    squared: Integers

    @cached_property
    def work(self) -> Floats:
        """The floating-point operations that each panel's elimination takes."""
        width, height = np.diff(self.panels.first), np.diff(self.panels.heads).astype(float)
        return np.asarray((height**3 - (height - width) ** 3) / 3)


def analyse(program: Program) -> Structure:
    """Order the Newton matrix of ``program`` and find the pattern of its factor."""
    m, p = program.variables, program.equations.shape[0]
    if m <= _ALWAYS_DENSE and p <= _ALWAYS_DENSE:
        return _dense(program, np.arange(p))
    blocks = incidence(program.entries, program.starts)
    equations = incidence(program.equations, np.arange(p + 1))
    counts = np.diff(blocks.indptr)
    squared = _affordable(np.diff(equations.indptr), counts)
    if m <= _ALWAYS_DENSE or counts.max(initial=0) >= _DENSE_SHARE * m:
        return _dense(program, squared)

    cliques = sparse.vstack([blocks, equations[squared]], format="csr")
    # Hubs are the variables that a large share of the blocks have in common.
    many = max(16, min(10 * np.sqrt(len(counts)), len(counts) / 4))
    hub = np.bincount(blocks.indices, minlength=m) > many
    stage = elimination_stages(cliques, np.flatnonzero(hub))
    _, panels = _panels(stage, cliques.indptr, cliques.indices, m)
    stage = _merge(panels)[stage]

    # An equation follows its variables, which keeps its pivot from vanishing. It does not wait
    # for hubs unless it has nothing else, or all equations would meet in one dense panel.
    edges = equations.tocoo()
    waits = np.full(p, -1)
    np.maximum.at(waits, edges.row, np.where(hub[edges.col], -1, stage[edges.col]))
    waits[waits < 0] = stage.max()
    position, panels = _panels(
        np.concatenate([2 * stage, 2 * waits + 1]),
        np.concatenate([cliques.indptr, cliques.nnz + 2 * np.arange(1, edges.nnz + 1)]),
        np.concatenate([cliques.indices, np.column_stack([edges.col, m + edges.row]).ravel()]),
        PANEL_WIDTH,
    )
    return Structure(position, panels, squared)


def incidence(matrix: Sparse, starts: Integers) -> Sparse:
    """Ones where a run of rows of ``matrix`` holds a variable."""
    shape = (len(starts) - 1, matrix.shape[1])
    runs = sparse.csr_array(
        (np.ones(matrix.nnz, np.int64), matrix.indices.copy(), matrix.indptr[starts]), shape=shape
    )
    runs.sum_duplicates()
    runs.data[:] = 1
    return runs[:, 1:]


def _affordable(lengths: Integers, counts: Integers) -> Integers:
    """The shortest equations, as long as their squares cost no more than the blocks do."""
    order = np.argsort(lengths, kind="stable")
    sorted_lengths = lengths[order].astype(float)
    budget = 4 * np.square(counts, dtype=float).sum() + _SHORT_EQUATION**3
    longest = max(_SHORT_EQUATION, 2 * counts.max(initial=0))
    return np.sort(order[(np.cumsum(sorted_lengths**2) <= budget) & (sorted_lengths <= longest)])


def _dense(program: Program, squared: Integers) -> Structure:
    """One clique. Variables with many entries lead, so that each meets only sparser ones."""
    m, p = program.variables, program.equations.shape[0]
    entries = np.bincount(program.entries.indices, minlength=m + 1)[1:]
    position = np.arange(m + p)
    position[np.argsort(-entries, kind="stable")] = np.arange(m)
    first = np.array([*range(0, m, PANEL_WIDTH), *range(m, m + p, PANEL_WIDTH), m + p])
    width, height = np.diff(first), m + p - first[:-1]
    heads = offsets(height)
    rows = np.arange(heads[-1]) - np.repeat(heads[:-1] - first[:-1], height)
    owner = np.repeat(np.arange(len(width)), width)
    return Structure(position, Panels(first, heads, rows, offsets(width * height), owner), squared)


def _panels(
    stage: Integers, starts: Integers, members: Integers, widest: int
) -> tuple[Integers, Panels]:
    """Each node's column, and the panels, when cliques are eliminated stage by stage."""
    order = np.argsort(stage, kind="stable")
    position = np.argsort(order)
    counts = np.bincount(stage)
    opens = (np.arange(len(stage)) - offsets(counts)[stage[order]]) % widest == 0
    first, owner = np.append(np.flatnonzero(opens), len(stage)), np.cumsum(opens) - 1
    heads, rows = _fill(first, owner, starts.astype(np.int64), position[members])
    rows = np.sort(np.repeat(first[:-1], np.diff(heads)) * len(stage) + rows) % len(stage)
    return position, Panels(first, heads, rows, offsets(np.diff(first) * np.diff(heads)), owner)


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
def _merge(panels: Panels) -> Integers:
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
