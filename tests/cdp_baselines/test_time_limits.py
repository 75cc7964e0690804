"""Time limits hold. The clock here counts the kernels' work, so that no test depends on speed."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

from cdp_baselines import sampled_bound, solve
from cdp_baselines.bounds.lower import has_likely_cut, lower_bound
from cdp_baselines.bounds.sampled import load_kernels
from cdp_baselines.bounds.survey import PivotEstimator
from cdp_baselines.common.kernels import kept_flow
from cdp_baselines.heuristics.influence import Influences
from cdp_gym import (
    UncertainGraph,
    builtin_graph,
    estimate_cost,
    initial_state,
    make_policy,
    sample_world,
    verdict,
)
from cdp_gym.generators import lattice
from cdp_gym.kernels import clock, flow
from reference import messy_graph, open_states

HUGE = lattice(142, seed=0)


@pytest.fixture
def seconds(monkeypatch):
    """Each call of a kernel that can run long takes about what it takes on a real machine."""
    load_kernels()
    passed = SimpleNamespace(total=0.0)

    def charge(owner, name, price):
        function = getattr(owner, name)

        def charged(*arguments):
            result = function(*arguments)
            passed.total += price(arguments, result)
            return result

        monkeypatch.setattr(owner, name, charged)

    charge(flow, "push_within", lambda _, result: 3e-8 * result[1])
    charge(
        PivotEstimator, "values", lambda given, _: 3e-8 * given[0].space.most_visits * len(given[1])
    )
    charge(PivotEstimator, "survey", lambda *_: 0.4)
    charge(Influences, "__init__", lambda *_: 0.07)
    charge(kept_flow, "check_deadline", lambda *_: 0.05)
    monkeypatch.setattr(time, "monotonic", lambda: passed.total)
    return passed


@pytest.mark.slow
@pytest.mark.parametrize("max_tests", [None, 100])
def test_solve_keeps_to_its_time_on_a_huge_lattice(seconds, max_tests):
    solution = solve(HUGE, 1, max_tests=max_tests)
    assert 0.25 < seconds.total < 2
    assert 0 < solution.lower_bound < solution.cost


def test_the_sampled_bound_does_too(seconds):
    bound = sampled_bound(HUGE, 0.5)
    assert 0.5 <= seconds.total < 0.7
    assert 0 < bound.proved <= bound.value


def test_auto_gives_up_a_heuristic_that_overruns(seconds):
    policy = make_policy("auto", HUGE, time_limit=0.01)
    policy(initial_state(HUGE))
    assert seconds.total < 1
    assert policy.method == "heuristic (intsort)"


def test_a_flow_that_is_stopped_still_gives_a_bound_and_bursts_change_nothing(monkeypatch):
    graph = lattice(20, seed=0).replace(p=np.full(761, 0.01))
    whole, choice = lower_bound(graph, 761), make_policy("weighted", graph)(initial_state(graph))
    monkeypatch.setattr(flow, "_BURST_VISITS", 100)
    monkeypatch.setattr(kept_flow, "_BURST_WORK", 1)
    assert 0 < lower_bound(graph, 761, deadline=0) < lower_bound(graph, 761) == whole
    policy = make_policy("weighted", graph)
    with pytest.raises(clock.DeadlineError), clock.stop_at(0):
        policy(initial_state(graph))
    assert policy(initial_state(graph)) == choice


def test_a_likely_cut_is_told_from_an_unlikely_one():
    graph = UncertainGraph.from_edges([("s", "t", 0.1, 1)] * 2, "s", "t")
    assert (has_likely_cut(graph, 0.80), has_likely_cut(graph, 0.82)) == (True, False)
    assert has_likely_cut(graph.replace(p=[0, 0]), 0.999)


def test_compiling_does_not_count(monkeypatch):
    """Every look at the clock finds that a minute has gone into it."""
    passed = SimpleNamespace(total=0.0)

    def monotonic():
        passed.total += 60
        return passed.total

    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=monotonic))
    monkeypatch.setattr(clock, "seconds_compiling", lambda: passed.total)
    assert solve(builtin_graph("mesh-paper-20-1"), 2).optimal


@pytest.mark.parametrize("seed", range(12))
def test_a_static_order_from_any_start_costs_what_plain_play_does(seed):
    graph = messy_graph(seed, nodes=10, edges=22)
    policy = make_policy("greedy-static", graph)
    for start in open_states(graph, 3, seed):
        costs = []
        for episode in range(8):
            state, world = start.copy(), sample_world(graph, 0, episode)
            while verdict(graph, state) is None:
                edge = policy(state)
                state[edge] = world[edge]
            costs.append(graph.cost[state != start].sum())
        assert estimate_cost(graph, policy, 8, start=start).costs == pytest.approx(costs)
