import networkx as nx
import numpy as np
import pytest

from cdp_baselines.common.kernels.detours import walk_lengths
from cdp_baselines.common.region import CorridorFinder
from cdp_gym import ABSENT, UNTESTED, certificate, initial_state, relevant_edges
from cdp_gym.generators import lattice, strip
from cdp_gym.graph import flat
from cdp_gym.kernels.paths import FAR_AWAY
from reference import messy_graph, open_states


@pytest.mark.parametrize("seed", range(12))
def test_the_walks_are_as_long_as_networkx_finds_them(seed):
    graph = messy_graph(seed, 9, 20)
    length = np.random.default_rng(seed).integers(1, 50, graph.num_edges)
    for state in open_states(graph, 8, seed):
        arcs = nx.MultiDiGraph()
        arcs.add_nodes_from(graph.nodes)
        for edge, (tail, head, *_) in enumerate(graph.edges):
            ways = [(tail, head), (head, tail)][: (2 - graph.directed) * (state[edge] != ABSENT)]
            arcs.add_edges_from(ways, edge=edge, weight=length[edge] * (state[edge] == UNTESTED))
        before = nx.single_source_dijkstra_path_length(arcs, graph.source)
        after = nx.single_source_dijkstra_path_length(arcs.reverse(), graph.target)
        expected = [FAR_AWAY] * graph.num_edges
        for tail, head, arc in arcs.edges(data=True):
            walk = before.get(tail, FAR_AWAY) + int(arc["weight"]) + after.get(head, FAR_AWAY)
            expected[arc["edge"]] = min(expected[arc["edge"]], walk)
        assert walk_lengths(flat(graph).adjacency, length, state).tolist() == expected


@pytest.mark.parametrize("graph", [*(messy_graph(s, 12, 40) for s in range(6)), strip(30, seed=0)])
def test_a_corridor_fits_and_always_holds_an_edge_that_can_matter(graph):
    finder = CorridorFinder(flat(graph), 8)
    for state in open_states(graph, 15):
        _, edges, untested = finder.region(state)
        assert len(edges) <= 8
        assert untested.any()
        assert relevant_edges(graph, state)[edges[untested]].all()


def test_a_corridor_fills_its_room_with_the_likeliest_paths():
    graph = lattice(20, seed=0)
    likely = np.isin(
        np.arange(graph.num_edges), certificate(graph, np.ones(graph.num_edges, np.int8))
    )
    graph = graph.replace(p=np.where(likely, 0.99, graph.p / 2))
    edges = CorridorFinder(flat(graph), 250).region(initial_state(graph)).edges
    assert 200 < len(edges) <= 250
    assert np.isin(np.flatnonzero(likely), edges).all()
