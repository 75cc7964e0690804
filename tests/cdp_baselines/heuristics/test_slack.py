import subprocess
import sys

import numpy as np
import pytest

from cdp_baselines import Search
from cdp_baselines.bounds import budget
from cdp_baselines.common.region import SURVEY_EDGES
from cdp_gym import (
    UNTESTED,
    estimate_cost,
    expected_cost,
    initial_state,
    load_suite,
    make_policy,
    relevant_edges,
)
from cdp_gym.generators import erdos_renyi, large_graph
from reference import messy_graph, open_states


def mean_gap(name, instances):
    costs = (expected_cost(each.graph, make_policy(name, each.graph)) for each in instances)
    optima = (each.expected_cost["optimal"] for each in instances)
    return np.mean([cost / optimum - 1 for cost, optimum in zip(costs, optima, strict=True)])


@pytest.mark.slow
def test_slack_is_near_the_optimum_and_search_is_nearer():
    assert mean_gap("slack", load_suite("edges16")[::2]) < 0.007
    instances = load_suite("edges12")[::4]
    assert mean_gap("search[samples=20000]", instances) < mean_gap("slack", instances)


def test_slack_beats_weighted_on_a_large_graph():
    graph = large_graph("planar", 90, "wide", seed=0)
    slack, weighted = (
        estimate_cost(graph, make_policy(name, graph), 60).mean for name in ("slack", "weighted")
    )
    assert slack < weighted


@pytest.mark.parametrize(
    "name", ["slack[worlds=1]", "slack", "search[samples=3000]", "search[samples=1]"]
)
@pytest.mark.parametrize("seed", range(8))
def test_on_odd_graphs_they_choose_an_edge_that_can_matter_and_always_the_same(name, seed):
    graph = messy_graph(seed, 6, 12, extreme=True)
    policy = make_policy(name, graph)
    for state in open_states(graph, 15, seed):
        assert relevant_edges(graph, state)[policy(state)]
        assert policy(state) == make_policy(name, graph)(state)


def test_a_huge_graph_is_seen_through_a_region_and_the_method_says_so():
    graph = erdos_renyi(2000, 10_000, seed=0)
    slack, search = make_policy("slack[worlds=16]", graph), Search(graph, samples=50)
    assert 0 < np.isfinite(slack.scores(initial_state(graph))).sum() <= SURVEY_EDGES
    assert initial_state(graph)[search(initial_state(graph))] == UNTESTED
    assert "region" in slack.method
    assert "region" in search.method


@pytest.mark.parametrize("edges", [30, 400])
def test_search_keeps_to_its_time_on_a_clock_that_counts_worlds(edges, monkeypatch):
    graph, budgets, begin = large_graph("lattice", edges, seed=0), [], budget.Budget.__init__
    policy = Search(graph, time_limit=0.5)

    def remember(self, *limits):
        budgets.append(self)
        self.spent = 0
        begin(self, *limits)

    monkeypatch.setattr(budget.Budget, "__init__", remember)
    monkeypatch.setattr(budget.time, "monotonic", lambda: budgets[-1].spent * edges * 2e-7)
    policy(initial_state(graph))
    assert 0.3 < budgets[-1].used() <= 1
    assert not policy.deterministic


@pytest.mark.parametrize(
    ("name", "message"),
    [("slack[worlds=0]", "worlds"), ("search[time_limit=-1]", "time_limit"),
     ("search[time_limit=1,samples=5]", "not both")],
)  # fmt: skip
def test_bad_options_are_refused(name, message):
    with pytest.raises(ValueError, match=message):
        make_policy(name, messy_graph(0))


@pytest.mark.slow
def test_slack_does_not_import_torch():
    code = (
        "import sys, cdp_gym as c; g = c.builtin_graph();"
        "c.make_policy('slack', g)(c.initial_state(g)); assert 'torch' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
