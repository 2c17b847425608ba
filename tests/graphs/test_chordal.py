from itertools import combinations

import numpy as np
import pytest

from gramian.graphs.chordal import chordal_cliques, components


def graph_of(size, edges):
    graph = {vertex: set() for vertex in range(size)}
    for u, v in edges:
        graph[u].add(v)
        graph[v].add(u)
    return graph


@pytest.mark.parametrize("seed", range(30))
def test_cliques_cover_the_graph_are_maximal_and_have_running_intersection(seed):
    generator = np.random.default_rng(seed)
    edges = [edge for edge in combinations(range(14), 2) if generator.random() < 0.22]
    stages = generator.integers(2, size=14).tolist() if seed % 2 else None
    cliques = list(map(set, chordal_cliques(graph_of(14, edges), stages)))
    assert set().union(*cliques) == set(range(14))
    assert all(any(set(edge) <= clique for clique in cliques) for edge in edges)
    assert not any(a <= b or b <= a for a, b in combinations(cliques, 2))
    for k in range(1, len(cliques)):
        shared = cliques[k] & set().union(*cliques[:k])
        assert any(shared <= earlier for earlier in cliques[:k])


def test_a_chordal_graph_gets_no_fill_even_where_minimum_degree_would_add_some():
    edges = [*combinations(range(4), 2), *combinations(range(5, 9), 2), (3, 4), (4, 5)]
    assert sorted(chordal_cliques(graph_of(9, edges))) == [
        (0, 1, 2, 3),
        (3, 4),
        (4, 5),
        (5, 6, 7, 8),
    ]


def test_components():
    assert components(graph_of(5, [(0, 3), (3, 4)])) == [(0, 3, 4), (1,), (2,)]
