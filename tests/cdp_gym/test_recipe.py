import networkx as nx
import pytest

from cdp_gym import Network, apply_recipe, draw_pairs, generators
from cdp_gym.recipe import jaccard
from reference import messy_graph


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("neighbourhood", ["open", "closed"])
def test_jaccard_agrees_with_sets(seed, neighbourhood):
    graph = messy_graph(seed, nodes=9, edges=25)
    plain = nx.Graph(graph.to_networkx())
    near = {
        v: set(plain[v]) | {v} if neighbourhood == "closed" else set(plain[v]) - {v} for v in plain
    }
    expected = [
        len(near[a] & near[b]) / max(1, len(near[a] | near[b])) for a, b, _, _ in graph.edges
    ]
    assert jaccard(Network.of(graph), neighbourhood) == pytest.approx(expected)


def test_drawn_pairs_have_the_cut_and_the_distance_asked_for():
    graph = generators.erdos_renyi(40, 110, seed=0)
    plain, bare = nx.DiGraph(graph.to_networkx()), Network(graph.nodes, graph.tails, graph.heads)
    for pair in draw_pairs(bare, 8, min_cut=2, min_hops=3):
        assert nx.edge_connectivity(plain, *pair) >= 2
        assert nx.shortest_path_length(plain, *pair) >= 3
    assert apply_recipe(bare).cost.min() > 0
    with pytest.raises(ValueError, match="found only 0 of 1"):
        draw_pairs(bare, 1, min_cut=30)
