"""Chordal extensions of graphs, and their cliques."""

import heapq
from collections.abc import Mapping, Sequence
from typing import TypeAlias

Graph: TypeAlias = Mapping[int, set[int]]


def chordal_cliques(graph: Graph, stages: Sequence[int] | None = None) -> list[tuple[int, ...]]:
    """The maximal cliques of a chordal extension, which adds nothing to a chordal graph.

    Their order has the running intersection property: what a clique shares with those
    before it lies within one of them. Vertices are eliminated by minimum degree. Elimination in
    the order of their ``stages`` is tried too, and is kept if its largest clique is no larger.
    """
    if all(len(neighbours) == len(graph) - 1 for neighbours in graph.values()):
        return [tuple(sorted(graph))] if graph else []
    if cliques := _cliques_if_chordal(graph):
        return cliques
    orders = [dict(enumerate(stages))] if stages and len(set(stages)) > 1 else []
    fills = [_filled(graph, order) for order in (*orders, dict.fromkeys(graph, 0))]
    return _cliques_if_chordal(min(fills, key=lambda fill: fill[1])[0])


def components(graph: Graph) -> list[tuple[int, ...]]:
    """The connected components, which are the cliques of the block closure."""
    seen: set[int] = set()
    found = []
    for start in sorted(graph):
        if start not in seen:
            seen.add(start)
            members = [start]
            for vertex in members:
                members += (new := graph[vertex] - seen)
                seen |= new
            found.append(tuple(sorted(members)))
    return found


def _cliques_if_chordal(graph: Graph) -> list[tuple[int, ...]]:
    """Maximum cardinality search (Tarjan and Yannakakis). Empty if the graph is not chordal."""
    earlier: dict[int, list[int]] = {vertex: [] for vertex in graph}
    queue = [(0, vertex) for vertex in sorted(graph)]
    visited: set[int] = set()
    cliques: list[list[int]] = []
    while queue:
        vertex = heapq.heappop(queue)[1]
        if vertex in visited:
            continue
        visited.add(vertex)
        before = earlier[vertex]
        if before and not graph[before[-1]].issuperset(before[:-1]):
            return []
        if cliques and len(before) == len(cliques[-1]):
            cliques[-1].append(vertex)
        else:
            cliques.append([*before, vertex])
        for neighbour in graph[vertex] - visited:
            earlier[neighbour].append(vertex)
            heapq.heappush(queue, (-len(earlier[neighbour]), neighbour))
    return [tuple(sorted(clique)) for clique in cliques]


def _filled(graph: Graph, stages: Mapping[int, int]) -> tuple[Graph, int]:
    """The graph after elimination by stage and then minimum degree, and the largest degree met."""
    filled = {vertex: set(neighbours) for vertex, neighbours in graph.items()}
    remaining = {vertex: set(neighbours) for vertex, neighbours in graph.items()}
    queue = sorted((stages[vertex], len(graph[vertex]), vertex) for vertex in graph)
    width = 0
    while queue:
        _, degree, vertex = heapq.heappop(queue)
        if vertex not in remaining or degree != len(remaining[vertex]):
            continue
        width = max(width, degree)
        neighbours = remaining.pop(vertex)
        for neighbour in neighbours:
            remaining[neighbour].discard(vertex)
            if added := neighbours - remaining[neighbour] - {neighbour}:
                filled[neighbour] |= added
                remaining[neighbour] |= added
            heapq.heappush(queue, (stages[neighbour], len(remaining[neighbour]), neighbour))
    return filled, width
