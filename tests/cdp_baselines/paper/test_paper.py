"""The paper's examples and claims."""

import math

import numpy as np
import pytest

from cdp_baselines import PAPER_HEURISTICS, Algorithm1, Coverage, solve
from cdp_gym import UNTESTED, UncertainGraph, builtin_graph, expected_cost, load_suite, make_policy
from reference import joins, messy_graph, plain_verdict, random_states, worlds_with_chances

OTHERS = (
    "greedy-static",
    "opsort-static",
    "pesort-static",
    "random",
    "weighted",
    "rollout",
    "auto",
)


def cost_of(name, graph):
    return expected_cost(graph, make_policy(name, graph))


def test_figure_2():
    graph = builtin_graph("figure2")
    printed = {(2, 2, 2): 0, (0, 2, 2): 1, (0, 1, 2): 2}
    assert expected_cost(graph, lambda state: printed[tuple(state)]) == pytest.approx(7.8)
    assert solve(graph).cost == 7.0
    reference = Algorithm1(graph)
    assert (reference.cost, len(reference.utility)) == (pytest.approx(7), 27)
    assert [reference.action(state) for state in ([2, 2, 2], [0, 2, 2], [1, 2, 2])] == [0, 2, None]


@pytest.mark.slow
def test_every_reference_figure_of_edges12():
    for instance in load_suite("edges12"):
        coverage = Coverage.of(instance.graph)
        assert (coverage.num_paths, coverage.num_cuts) == (instance.paths, instance.cuts)
        for name, cost in instance.expected_cost.items():
            assert cost_of(name, instance.graph) == pytest.approx(cost, rel=1e-6), name


@pytest.mark.parametrize("seed", range(12))
def test_no_policy_beats_algorithm_1_and_greedy_keeps_theorem_4(seed):
    graph = messy_graph(seed, edges=7, extreme=seed >= 8)
    reference = Algorithm1(graph)
    assert expected_cost(graph, reference) == pytest.approx(reference.cost)
    costs = {name: cost_of(name, graph) for name in (*PAPER_HEURISTICS, *OTHERS)}
    assert min(costs.values()) >= reference.cost * (1 - 1e-9)
    assert max(costs["greedy"], costs["greedy-static"]) <= graph.num_edges * reference.cost


@pytest.mark.parametrize("seed", range(5))
def test_opsort_is_optimal_in_parallel_and_pesort_in_series(seed):
    numbers = np.random.default_rng(seed).uniform([0, 1], [1, 10], (6, 2))
    parallel = UncertainGraph.from_edges([(0, 6, p, c) for p, c in numbers], 0, 6)
    series = UncertainGraph.from_edges([(i, i + 1, p, c) for i, (p, c) in enumerate(numbers)], 0, 6)
    assert cost_of("opsort", parallel) == pytest.approx(Algorithm1(parallel).cost)
    assert cost_of("pesort", series) == pytest.approx(Algorithm1(series).cost)


@pytest.mark.parametrize("seed", range(8))
def test_g_is_monotone_and_submodular_and_reaches_q_when_decided(seed):
    graph, rng = messy_graph(seed), np.random.default_rng(seed)
    coverage = Coverage.of(graph)
    g = coverage.utility
    assert g([UNTESTED] * 8) == 0
    for later in random_states(graph, 40, seed):
        earlier = np.where(rng.random(8) < 0.5, UNTESTED, later)
        assert (g(later) == coverage.goal) == (plain_verdict(graph, later) is not None)
        for edge in np.flatnonzero(later == UNTESTED):
            for answer in (0, 1):
                gains = [
                    g(np.where(np.arange(8) == edge, answer, s)) - g(s) for s in (earlier, later)
                ]
                assert gains[0] >= gains[1] >= 0


@pytest.mark.parametrize(("seed", "n"), [(0, 1), (1, 4), (2, 5), (3, 6), (4, 6)])
def test_theorem_1_recovers_reliability(seed, n):
    graph = messy_graph(seed, nodes=4, edges=n).replace(p=[0.5] * n, cost=[1] * n)
    dear = n * 2 ** (n + 1)
    built = UncertainGraph.from_edges([*graph.edges, (0, 1, 0.5, dear)], 0, 1, graph.directed)
    connected = sum(joins(graph, world) for world, _ in worlds_with_chances(graph))
    assert math.ceil(2**n * (dear - Algorithm1(built).cost) / dear) == connected
