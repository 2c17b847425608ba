"""Chordal extensions of graphs, and their cliques."""

import heapq
from collections.abc import Mapping
from typing import TypeAlias

Graph: TypeAlias = Mapping[int, set[int]]


def chordal_cliques(graph: Graph) -> list[tuple[int, ...]]:
    """The maximal cliques of a chordal extension, which adds nothing to a chordal graph.

    Their order has the running intersection property: what a clique shares with those
    before it lies within one of them.
    """
    if all(len(neighbours) == len(graph) - 1 for neighbours in graph.values()):
        return [tuple(sorted(graph))] if graph else []
    return _cliques_if_chordal(graph) or _cliques_if_chordal(_minimum_degree_fill(graph))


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


def _minimum_degree_fill(graph: Graph) -> Graph:
    filled = {vertex: set(neighbours) for vertex, neighbours in graph.items()}
    remaining = {vertex: set(neighbours) for vertex, neighbours in graph.items()}
    queue = sorted((len(neighbours), vertex) for vertex, neighbours in graph.items())
    while queue:
        degree, vertex = heapq.heappop(queue)
        if vertex not in remaining or degree != len(remaining[vertex]):
            continue
        neighbours = remaining.pop(vertex)
        for neighbour in neighbours:
            others = neighbours - {neighbour}
            filled[neighbour] |= others
            remaining[neighbour] |= others
            remaining[neighbour].discard(vertex)
            heapq.heappush(queue, (len(remaining[neighbour]), neighbour))
    return filled
