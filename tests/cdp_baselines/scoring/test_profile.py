import math

import numpy as np
import pytest

from cdp_baselines import solve
from cdp_baselines.scoring.score import score
from cdp_gym import UncertainGraph, builtin_graph, decision_tree, make_policy
from cdp_gym.evaluation.profile import Endings
from plain_networks import random_network


def leaves(graph, policy, max_tests):
    """The cost, the tests, the verdict and the chance of each way through that can happen."""
    nodes, found = decision_tree(graph, policy, max_tests)["nodes"], []
    stack = [(nodes[0], 0.0, 0)]
    while stack:
        node, cost, tests = stack.pop()
        if "edge" in node:
            cost += graph.cost[node["edge"]]
            stack += [(nodes[node[way]], cost, tests + 1) for way in ("present", "absent")]
        elif node["chance"]:
            found.append((cost, tests, node["connected"] is not None, node["chance"]))
    return np.array(found).T


@pytest.mark.parametrize("max_tests", [None, 2])
def test_an_exact_profile_is_that_of_the_tree(max_tests):
    for seed in range(12):
        solution = solve(graph := random_network(seed).graph(), max_tests=max_tests, profile=True)
        found = solution.profile
        costs, tests, decided, chances = leaves(graph, solution.policy, max_tests)
        for share, (value, low, high) in ((0.5, found.median), (0.9, found.percentile_90)):
            assert (
                chances[costs < value - 1e-9].sum() < share <= chances[costs < value + 1e-9].sum()
            )
            assert low == value == high
        assert (found.is_worst_case, found.episodes) == (True, 0)
        assert [found.dearest, found.tests.mean, found.decides.mean] == pytest.approx(
            [costs.max(), tests @ chances, decided @ chances]
        )


@pytest.mark.parametrize("name", ["weighted", "greedy-static"])
def test_a_sampled_profile_covers_the_exact_one_and_claims_no_worst_case(name):
    policy = make_policy(name, graph := builtin_graph())
    exact, sampled = (
        score(graph, policy, max_tests=7, max_nodes=nodes, least_episodes=2).profile
        for nodes in (1000, 0)
    )
    assert (exact.is_worst_case, sampled.is_worst_case, sampled.episodes) == (True, False, 1000)
    assert sampled.dearest <= exact.dearest
    for key in ("median", "percentile_90"):
        assert getattr(sampled, key).low <= getattr(exact, key).value <= getattr(sampled, key).high
    for key in ("tests", "decides"):
        estimate = getattr(sampled, key)
        assert estimate.mean == pytest.approx(getattr(exact, key).mean, abs=1.5 * estimate.margin)


@pytest.mark.parametrize(
    ("count", "median", "high"), [(100, (40, 61), (84, 96)), (10, (2, 9), (7, math.inf))]
)
def test_a_quantiles_interval_has_the_textbooks_ranks(count, median, high):
    endings = Endings(UncertainGraph.from_edges([(0, 1, 0.5, 1)] * count, 0, 1), count)
    endings.add(np.where(np.tri(count), 0, 2).astype(np.int8))
    found = endings.profile(is_exact=False)
    assert (found.median[1:], found.percentile_90[1:]) == (median, high)


def test_a_walk_that_ends_where_chances_underflow_claims_no_worst_case():
    graph = UncertainGraph.from_edges([(n, n + 1, 1e-100, 1) for n in range(6)], 0, 6)
    found = solve(graph, profile=True).profile
    assert (found.dearest < 6, found.is_worst_case) == (True, False)
