import numpy as np
import pytest

from cdp_gym import (
    OrderedPolicy,
    PolicyError,
    TreeTooLargeError,
    builtin_graph,
    decision_tree,
    estimate_cost,
    expected_cost,
    make_policy,
    sample_world,
)
from cdp_gym.evaluation import ordered
from cdp_gym.generators import family_graph
from reference import messy_graph, play, worlds_with_chances


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("max_tests", [None, 2])
def test_exact_cost_is_the_sum_over_worlds(seed, max_tests):
    graph = messy_graph(seed, edges=7, extreme=seed > 3)
    policy = make_policy("intsort", graph)
    expected = sum(
        chance * graph.cost[play(graph, policy, world)[:max_tests]].sum()
        for world, chance in worlds_with_chances(graph)
    )
    assert expected_cost(graph, policy, max_tests=max_tests) == pytest.approx(expected)
    assert decision_tree(graph, policy, max_tests)["expected_cost"] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["greedy", "opsort", "pesort-static", "intsort"])
@pytest.mark.parametrize("blocks", [True, False])
def test_each_shortcut_of_the_estimate_equals_plain_play(name, blocks, monkeypatch):
    monkeypatch.setattr(ordered, "MOST_EDGES_FOR_BLOCKS", 2000 if blocks else 0)
    for seed in range(24):
        graph = messy_graph(seed, nodes=10, edges=22)
        policy, limit = make_policy(name, graph), [None, None, 4][seed % 3]
        plays = [play(graph, policy, sample_world(graph, seed, episode)) for episode in range(12)]
        costs = [graph.cost[tested[:limit]].sum() for tested in plays]
        assert estimate_cost(graph, policy, 12, seed, max_tests=limit).costs == pytest.approx(costs)


@pytest.mark.parametrize("name", ["greedy", "adasub"])
def test_the_estimate_covers_the_exact_cost(name):
    graph = builtin_graph()
    policy = make_policy(name, graph)
    found = estimate_cost(graph, policy, 4000, seed=3)
    assert found.stderr == pytest.approx(found.costs.std(ddof=1) / 4000**0.5)
    assert found.margin == pytest.approx(1.96 * found.stderr, rel=1e-3)
    assert abs(found.mean - expected_cost(graph, policy)) < 3 * found.stderr


def test_a_random_policy_is_asked_afresh_in_each_world():
    graph = builtin_graph().replace(p=np.ones(12))
    assert np.ptp(estimate_cost(graph, make_policy("random", graph), 20).costs) > 0


@pytest.mark.parametrize("evaluate", [expected_cost, estimate_cost])
@pytest.mark.parametrize(
    ("choice", "fault"),
    [(0, "repeated edge 0"), (-1, "returned -1"), (12, "returned 12"), (None, "not an edge"),
     (1.0, "not an edge"), (True, "not an edge"), (np.array([1, 2]), "not an edge")],
)  # fmt: skip
def test_a_faulty_policy_is_named(evaluate, choice, fault):
    def stubborn(state):
        return choice

    with pytest.raises(PolicyError, match=f"'stubborn'.*{fault}"):
        evaluate(builtin_graph(), stubborn)


def test_a_policy_cannot_spoil_the_evaluators_state():
    graph = builtin_graph()
    honest = make_policy("intsort", graph)

    def vandal(state):
        edge = honest(state)
        state[:] = 1
        return edge

    assert expected_cost(graph, vandal) == pytest.approx(expected_cost(graph, honest))
    assert estimate_cost(graph, vandal, 50) == estimate_cost(graph, honest, 50)


def test_a_large_tree_is_refused_with_advice():
    graph = family_graph("mesh", 90, seed=0)
    with pytest.raises(TreeTooLargeError, match="555,555 nodes; use estimate_cost"):
        expected_cost(graph, OrderedPolicy(graph, graph.cost, skip=False))


def test_a_policy_for_another_graph_is_refused():
    with pytest.raises(ValueError, match="another graph"):
        expected_cost(builtin_graph(), make_policy("greedy", builtin_graph("figure2")))
