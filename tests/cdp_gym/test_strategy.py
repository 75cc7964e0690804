import networkx as nx
import numpy as np
import pytest

from cdp_gym import UncertainGraph, initial_state, reliability
from cdp_gym.generators import erdos_renyi, family_graph, large_graph
from cdp_gym.graph import flat
from cdp_gym.kernels.frontier import frontier_chance, order_edges
from cdp_gym.kernels.relevance import residual
from cdp_gym.kernels.reliability import factor
from cdp_gym.kernels.rules import empty_work
from reference import joins, messy_graph, worlds_with_chances


def grid(rows, columns, p, source=(0, 0), target=None):
    edges = [(*ends, p, 1) for ends in nx.grid_2d_graph(rows, columns).edges]
    return UncertainGraph.from_edges(edges, source, target or (rows - 1, columns - 1), False)


@pytest.mark.parametrize("seed", range(6))
def test_reliability_is_the_sum_over_worlds(seed):
    graph = messy_graph(seed, extreme=seed > 3)
    expected = sum(chance for world, chance in worlds_with_chances(graph) if joins(graph, world))
    found = reliability(graph)
    assert (found.mean, found.episodes) == (pytest.approx(expected), 0)


@pytest.mark.parametrize("seed", range(40))
def test_the_frontier_method_agrees_with_factoring_in_every_order(seed):
    graph = messy_graph(seed, 6 + seed % 6, 20, extreme=seed % 3 == 0)
    adjacency, edges = residual(flat(graph).adjacency, initial_state(graph))
    p, work = graph.p[edges], empty_work(graph.num_nodes, len(edges))
    expected, _, steps_left = factor(adjacency, work, p, 10**7, 0.0)
    assert steps_left
    for start in (0, 1):
        for choices in (1, 5, -5):
            order, widths = order_edges(adjacency, start, choices)
            assert sorted(order) == list(range(len(p)))
            found = frontier_chance(adjacency, p, order, widths, 10**9)
            assert found == pytest.approx(expected, rel=1e-12)


def test_grids_have_their_published_reliabilities():
    small, middling = reliability(grid(5, 4, 0.5)), reliability(grid(6, 6, 0.9))
    assert (small.mean, small.episodes) == (358911148 / 2**31, 0)
    assert (middling.mean, middling.episodes) == (pytest.approx(0.975644995, abs=1e-9), 0)


def test_a_lattice_that_is_its_own_dual_is_connected_half_of_the_time():
    found = reliability(large_graph("lattice", 180).replace(p=np.full(181, 0.5)))
    assert (found.mean, found.episodes) == (pytest.approx(0.5, abs=1e-12), 0)


@pytest.mark.parametrize(
    "graph",
    [grid(10, 10, 0.6), grid(4, 900, 0.8, (1, 440), (2, 450)), family_graph("mesh", 80, seed=0),
     large_graph("layered", 150, seed=0)],
    ids=["10 x 10", "terminals midway", "mesh", "directed"],
)  # fmt: skip
def test_narrow_graphs_are_exact_and_agree_with_a_sample(graph, monkeypatch):
    found = reliability(graph)
    monkeypatch.setattr("cdp_gym.strategy._by_frontier", lambda *_: np.nan)
    monkeypatch.setattr("cdp_gym.strategy._MOST_EDGES_TO_FACTOR", 0)
    sampled = reliability(graph, 4000)
    assert (found.episodes, found.margin, sampled.episodes) == (0, 0, 4000)
    assert found.mean == pytest.approx(sampled.mean, abs=2 * sampled.margin)


def test_reliability_of_a_wide_graph_is_sampled():
    graph = erdos_renyi(60, 300, False, seed=0).replace(p=np.full(300, 0.15))
    found, rng = reliability(graph), np.random.default_rng(0)
    assert found.episodes > 0
    plain = np.mean([joins(graph, rng.random(300) < graph.p) for _ in range(1000)])
    assert found.mean == pytest.approx(plain, abs=0.06)
