"""A fill-reducing order for a matrix whose pattern is a union of cliques."""

import heapq

import numpy as np

from gramian.arrays import Integers, Sparse
from gramian.runtime.compilation import kernel


def elimination_stages(cliques: Sparse, last: Integers) -> Integers:
    """The stage at which each column of the incidence matrix ``cliques`` is eliminated.

    Columns of one stage have the same pattern in the factor. The columns ``last`` are left out of
    the search, where their long lists would take quadratic time, and share the final stage.
    """
    count, size = cliques.shape
    # Columns that lie in the same cliques have the same sum of tags, and act as one node.
    tags = np.random.default_rng(0).integers(1 << 62, size=count)
    rest = np.setdiff1d(np.arange(size), last, assume_unique=True)
    _, chosen, node, weights = np.unique(
        (tags @ cliques)[rest], return_index=True, return_inverse=True, return_counts=True
    )
    rank = np.argsort(chosen)  # ties go by the caller's order, which keeps memory access local
    by_clique = cliques[:, rest[chosen[rank]]]
    by_node = by_clique.tocsc()
    lists = (by_clique.indptr, by_clique.indices, by_node.indptr, by_node.indices)
    starts, members, heads, owners = (part.astype(np.int64) for part in lists)
    stage = np.full(len(rank), -1)
    _minimum_degree(starts, members, heads, owners, weights[rank], stage)
    stages = np.full(size, stage.max(initial=-1) + 1)
    stages[rest] = stage[np.argsort(rank)[node]]
    return stages


@kernel
def _minimum_degree(
    starts: Integers,
    members: Integers,
    heads: Integers,
    cliques: Integers,
    weights: Integers,
    stage: Integers,
) -> None:
    """Approximate minimum degree (Amestoy, Davis and Duff), started from the cliques.

    Eliminating a node replaces its cliques by their union, so the graph is never formed.
    """
    nodes, count = len(weights), len(starts) - 1
    bounds = np.empty(count + nodes + 1, np.int64)
    mass = np.zeros(count + nodes, np.int64)  # the weight of a clique; 0 once it is absorbed
    outside = np.zeros(count + nodes, np.int64)  # its weight outside the newest clique
    visited = np.zeros(count + nodes, np.int64)
    ends = np.zeros(nodes, np.int64)
    degree = np.zeros(nodes, np.int64)
    joined = np.zeros(nodes, np.int64)
    pool = [members[p] for p in range(len(members))]
    bounds[0] = 0
    for e in range(count):
        bounds[e + 1] = starts[e + 1]
        for p in range(starts[e], starts[e + 1]):
            mass[e] += weights[members[p]]
    for i in range(nodes):
        ends[i] = heads[i + 1]
        for p in range(heads[i], ends[i]):
            degree[i] += mass[cliques[p]] - weights[i]
    heap = [degree[i] * nodes + i for i in range(nodes)]
    heapq.heapify(heap)
    new = count
    while len(heap):
        key = heapq.heappop(heap)
        pivot = key % nodes
        if stage[pivot] >= 0 or degree[pivot] != key // nodes:
            continue
        stage[pivot] = new - count
        mark = new + 1
        for p in range(heads[pivot], ends[pivot]):
            e = cliques[p]
            if mass[e]:
                mass[e] = 0
                for q in range(bounds[e], bounds[e + 1]):
                    i = pool[q]
                    if stage[i] < 0 and joined[i] != mark:
                        joined[i] = mark
                        pool.append(i)
        bounds[new + 1] = len(pool)
        for q in range(bounds[new], bounds[new + 1]):
            i = pool[q]
            for p in range(heads[i], ends[i]):
                e = cliques[p]
                if visited[e] != mark:
                    visited[e], outside[e] = mark, mass[e]
                outside[e] -= weights[i]
        for q in range(bounds[new], bounds[new + 1]):
            i = pool[q]
            kept, degree[i] = heads[i], 0
            for p in range(heads[i], ends[i]):
                e = cliques[p]
                if outside[e] > 0:
                    cliques[kept] = e
                    kept += 1
                    degree[i] += outside[e]
                else:
                    mass[e] = 0
            cliques[kept], ends[i] = new, kept + 1
            if degree[i]:
                mass[new] += weights[i]
            else:
                stage[i] = stage[pivot]
        for q in range(bounds[new], bounds[new + 1]):
            i = pool[q]
            if stage[i] < 0:
                degree[i] += mass[new] - weights[i]
                heapq.heappush(heap, degree[i] * nodes + i)
        new += 1
