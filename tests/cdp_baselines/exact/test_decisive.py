from functools import cache

import pytest

from cdp_baselines import Decisive, solve
from cdp_baselines.exact import decisive
from cdp_gym import builtin_graph, decision_tree, expected_cost, make_policy
from cdp_gym.generators import family_graph
from plain_networks import PlainNetwork, random_network, untested


def best_chance(plain, tests):
    @cache
    def chance(state, left):
        if plain.verdict(state) is not None or not left:
            return float(plain.verdict(state) is not None)
        return max(
            sum(p * chance(child, left - 1) for p, child in plain.children(state, edge))
            for edge in untested(state)
        )

    return chance(plain.start, tests)


def chance_of(graph, policy, tests):
    nodes = decision_tree(graph, policy, tests)["nodes"]
    return sum(node["chance"] for node in nodes if node.get("connected") is not None)


def as_plain(graph):
    return PlainNetwork(graph.edges, [graph.source], [graph.target], graph.directed, {}, [])


@pytest.mark.parametrize("tests", [1, 2, 3, 4, 5])
def test_it_has_the_greatest_chance_of_a_verdict(tests):
    plains = [random_network(seed, is_open=True) for seed in range(12)]
    plains += [as_plain(family_graph(kind, 8, seed=tests)) for kind in ("mesh", "digraph")]
    for plain in plains:
        policy, best = Decisive(graph := plain.graph(), tests), best_chance(plain, tests)
        assert policy.chance == pytest.approx(best, abs=1e-9)
        assert chance_of(graph, policy, tests) == pytest.approx(best, abs=1e-7)


def test_with_tests_to_spare_it_is_the_cheapest_policy():
    graph = builtin_graph("mesh-paper-12-0")
    assert expected_cost(graph, make_policy("decisive", graph)) == pytest.approx(solve(graph).cost)


def test_where_the_search_fails_it_says_so_and_still_searches_the_last_tests(monkeypatch):
    monkeypatch.setattr(decisive, "MOST_TESTS", 5)
    policy = Decisive(graph := builtin_graph(), 5)
    assert (policy.chance, "heuristic" in policy.method, "heuristic" in policy.note) == (
        None,
        True,
        True,
    )
    assert chance_of(graph, policy, 5) > chance_of(graph, make_policy("auto", graph), 5) + 0.01
