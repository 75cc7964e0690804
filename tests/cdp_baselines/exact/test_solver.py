import numpy as np
import pytest

from cdp_baselines import Algorithm1, TooLargeError, solve
from cdp_baselines.bounds.lower import lower_bound
from cdp_baselines.exact.full import FullEngine
from cdp_gym import (
    UncertainGraph,
    builtin_graph,
    expected_cost,
    initial_state,
    load_suite,
    make_policy,
)
from cdp_gym.generators import erdos_renyi, family_graph
from reference import (
    limited_value,
    messy_graph,
    open_states,
    random_states,
)


@pytest.mark.slow
@pytest.mark.parametrize("extreme", [False, True])
@pytest.mark.parametrize("seed", range(16))
def test_values_q_values_and_bounds_agree_with_algorithm_1(seed, extreme):
    shape = messy_graph(seed, nodes=4, extreme=extreme)
    graph = (
        family_graph("mesh", 8, seed=seed).replace(p=shape.p, cost=shape.cost)
        if seed % 3 == 0
        else shape
    )
    reference, solution = Algorithm1(graph), solve(graph)
    assert solution.optimal
    assert solution.lower_bound == solution.cost == pytest.approx(reference.cost, rel=1e-9)
    assert expected_cost(graph, solution.policy) == pytest.approx(reference.cost, rel=1e-9)
    assert lower_bound(graph, 8) <= reference.cost * (1 + 1e-9)
    for state in random_states(graph, 25, seed):
        assert solution.value(state) == pytest.approx(reference.value(state), rel=1e-9)
        assert solution.q_values(state) == pytest.approx(reference.q_values(state), rel=1e-9)
    engine = FullEngine.of(graph, initial_state(graph))
    for share in (0.3, 0.6, 0.9, 0.999):
        bound, _ = engine.bound(initial_state(graph), share * reference.cost)
        assert share * reference.cost <= bound <= reference.cost * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_ties_go_to_the_lowest_edge(seed):
    graph = family_graph("mesh", 8, seed=seed).replace(p=[0.5] * 8, cost=[1] * 8)
    reference, policy = Algorithm1(graph), make_policy("optimal", graph)
    assert all(policy(state) == reference.action(state) for state in open_states(graph, 40))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("max_tests", [1, 3, 4, 6])
def test_the_query_limited_problem_matches_brute_force(seed, max_tests):
    graph = messy_graph(seed, extreme=seed >= 8)
    value, solution = limited_value(graph, max_tests), solve(graph, max_tests=max_tests)
    best = value(tuple(initial_state(graph)))
    assert (solution.optimal, solution.cost) == (True, pytest.approx(best, rel=1e-9))
    assert expected_cost(graph, solution.policy, max_tests=max_tests) == pytest.approx(
        best, rel=1e-9
    )
    assert lower_bound(graph, max_tests) <= best * (1 + 1e-9)
    for state in random_states(graph, 20, seed):
        assert solution.value(state) == pytest.approx(value(tuple(state)), rel=1e-9)


def test_the_reference_optima_of_edges16_and_edges20():
    for instance in load_suite("edges16") + load_suite("edges20")[::4]:
        assert solve(instance.graph).cost == pytest.approx(
            instance.expected_cost["optimal"], rel=1e-6
        )


@pytest.mark.parametrize("family", ["digraph", "mesh"])
def test_only_relevant_edges_count(family):
    core = family_graph(family, 15, seed=1)
    blob = [(f"x{a}", f"x{b}", p, c) for a, b, p, c in erdos_renyi(2000, 9983, seed=0).edges]
    hinge = [(2, "x0", 0.5, 1), ("x1", 2, 0.5, 1)]
    graph = UncertainGraph.from_edges(
        blob + hinge + core.edges, core.source, core.target, core.directed
    )
    solution = solve(graph)
    assert (graph.num_edges, solution.optimal) == (10_000, True)
    assert solution.cost == pytest.approx(solve(core).cost)
    assert solution.q_values(initial_state(graph))[-15:] == pytest.approx(
        solve(core).q_values(initial_state(core))
    )


def interrupt_once():
    calls = iter([False, True])

    def on_bounds(lower, upper):
        if next(calls, False):
            raise KeyboardInterrupt

    return on_bounds


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "stopped"),
    [({"time_limit": 1e-4}, "time limit"), ({"memory_limit": 1e5}, "memory limit"),
     ({"on_bounds": interrupt_once()}, "interrupted")],
)  # fmt: skip
def test_a_stopped_search_gives_a_true_bound_and_a_usable_policy(options, stopped):
    instance = next(each for each in load_suite("edges20") if each.graph.name == "mesh-wide-20-0")
    solution = solve(instance.graph, **options)
    cost = expected_cost(instance.graph, solution.policy)
    assert (solution.optimal, solution.stopped) == (False, stopped)
    assert 0 < solution.lower_bound <= instance.expected_cost["optimal"] <= cost
    assert solution.lower_bound <= solution.sampled_bound.value < cost
    assert solution.cost == pytest.approx(
        cost, abs=5 * solution.estimate.stderr if solution.estimate else 1e-9
    )


def test_beyond_the_search_there_is_a_bound_and_an_estimate():
    graph = erdos_renyi(200, 1500, seed=0)
    solution = solve(graph, time_limit=1)
    assert (solution.optimal, solution.stopped) == (False, "too large")
    assert 0 < solution.lower_bound < solution.cost == solution.estimate.mean
    for exact in (Algorithm1, lambda graph: make_policy("optimal", graph)):
        with pytest.raises(TooLargeError if exact is not Algorithm1 else ValueError, match="; use"):
            exact(graph)


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"time_limit": np.nan}, {"max_tests": 1.5}])
def test_bad_limits_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        solve(builtin_graph(), **options)
