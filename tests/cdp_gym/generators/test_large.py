import networkx as nx
import numpy as np
import pytest

from cdp_gym import load_suite, sample_world, verdict
from cdp_gym.generators import LARGE_FAMILIES, large_graph, lattice, layered, planar, sparse

P_RANGES = {
    "lattice": (0.05, 0.95), "layered": (0.1, 0.65), "planar": (0.1, 0.8), "sparse": (0.1, 0.8),
}  # fmt: skip


def plain(graph):
    result = nx.DiGraph() if graph.directed else nx.Graph()
    result.add_edges_from(edge[:2] for edge in graph.edges)
    return result


@pytest.mark.slow
@pytest.mark.parametrize("family", LARGE_FAMILIES)
def test_fresh_graphs_are_like_those_of_the_suites(family):
    shipped = [each.graph for each in load_suite("edges400") if each.family == family]
    fresh = [
        large_graph(family, 400, costs, seed) for seed in range(6) for costs in ("paper", "wide")
    ]
    low, high = P_RANGES[family]
    for graph in shipped + fresh:
        assert graph.directed == (family in ("layered", "sparse"))
        assert low <= graph.p.min() < low + 0.05 < high - 0.05 < graph.p.max() <= high
        assert plain(graph).number_of_edges() == graph.num_edges
    density = [np.mean([g.num_edges / g.num_nodes for g in each]) for each in (shipped, fresh)]
    assert density[0] == pytest.approx(density[1], rel=0.05)
    assert np.mean([graph.num_edges for graph in fresh]) == pytest.approx(400, rel=0.1)
    worlds = ((graph, sample_world(graph, 0, episode)) for graph in fresh for episode in range(500))
    assert 0.15 < np.mean([verdict(graph, world.astype(np.int8)) for graph, world in worlds]) < 0.85
    assert fresh[0].cost.std() < 15 < fresh[1].cost.std()
    assert fresh[0] == large_graph(family, 400, "paper", 0) != fresh[2]


def test_each_family_has_its_shape():
    assert nx.is_isomorphic(plain(lattice(6, seed=0)), plain(load_suite("edges100")[0].graph))
    layers = plain(layered(6, 5, seed=0))
    assert sorted(degree for _, degree in layers.out_degree) == [0] + [1] * 6 + [3] * 24 + [6]
    assert nx.shortest_path_length(layers, 0, 1) == nx.dag_longest_path_length(layers) == 6
    assert nx.is_planar(plain(planar(50, seed=0)))
    for seed in range(20):
        graph = sparse(12 + seed, seed=seed)
        arcs = plain(graph)
        assert graph.num_edges == 3 * (12 + seed)
        assert min(arcs.out_degree(graph.source), arcs.in_degree(graph.target)) >= 4
        assert nx.shortest_path_length(arcs, graph.source, graph.target) >= 3


@pytest.mark.parametrize("family", LARGE_FAMILIES)
def test_the_least_size_always_gives_a_graph(family):
    assert all(large_graph(family, 24, seed=seed).num_edges < 40 for seed in range(50))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("mesh", 100), "family"), (("planar", 100, "dear"), "costs"), (("sparse", 5), "num_edges")],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        large_graph(*arguments)
