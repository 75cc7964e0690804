import networkx as nx
import numpy as np
import pytest

from cdp_gym import Network, generators
from reference import simple_paths, subgraph


@pytest.mark.parametrize("family", generators.FAMILIES)
@pytest.mark.parametrize("edges", [6, 12, 17])
def test_families_keep_the_suites_promises(family, edges):
    for seed in range(15):
        graph = generators.family_graph(family, edges, seed=seed)
        whole = subgraph(graph, np.ones(edges))
        assert graph.directed == (family in ("dag", "digraph"))
        assert set().union(*simple_paths(graph)) == set(range(edges))
        assert min(whole.degree(graph.source), whole.degree(graph.target)) >= 2
        assert not whole.has_edge(graph.source, graph.target)
        assert family != "dag" or nx.is_directed_acyclic_graph(whole)


def test_p_and_costs_follow_their_laws():
    def draw(costs):
        graphs = [generators.family_graph("dag", 20, costs, seed) for seed in range(300)]
        return np.concatenate([g.p for g in graphs]), np.concatenate([g.cost for g in graphs])

    (p, paper), (_, wide) = draw("paper"), draw("wide")
    assert np.quantile(p, [0, 0.5, 1]) == pytest.approx([0.05, 0.5, 0.95], abs=0.02)
    assert (paper.mean(), paper.std()) == pytest.approx((50, 10), abs=0.5)
    assert np.quantile(np.log10(wide), [0, 0.5, 1]) == pytest.approx([0, 1, 2], abs=0.05)


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: generators.family_graph("grid", 30, seed=seed),
        lambda seed: generators.erdos_renyi(12, 30, seed=seed),
        lambda seed: generators.preferential(12, 30, seed=seed),
        lambda seed: generators.series_parallel(30, seed=seed),
        lambda seed: generators.geometric(20, 30, seed),
        lambda seed: generators.strip(31, seed=seed),
        lambda seed: generators.connected_subgraph(
            generators.erdos_renyi(40, 200, seed=0), 30, seed
        ),
    ],
)
def test_one_seed_gives_one_graph(make):
    assert make(1) == make(1) != make(2)
    assert make(1).num_edges == 30


@pytest.mark.parametrize(
    ("directed", "nodes", "edges"), [(True, 6, 30), (False, 6, 15), (False, 7, 21)]
)
def test_a_full_erdos_renyi_graph_has_every_pair_once(directed, nodes, edges):
    graph = generators.erdos_renyi(nodes, edges, directed, seed=0)
    pairs = {(a, b) if directed else frozenset((a, b)) for a, b, _, _ in graph.edges if a != b}
    assert len(pairs) == edges


def test_subgraphs_are_connected_parts_of_their_network():
    whole = generators.erdos_renyi(60, 200, seed=0)
    part = generators.connected_subgraph(whole, 20, seed=1)
    assert set(part.edges) <= set(whole.edges)
    assert nx.is_weakly_connected(part.to_networkx())
    ball = generators.snowball(Network.of(whole), 25, seed=1)
    assert ball.num_edges == whole.to_networkx().subgraph(ball.nodes).number_of_edges()
    assert len(ball.nodes) == 25
