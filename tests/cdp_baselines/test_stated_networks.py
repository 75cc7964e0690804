"""Policies, bounds and benchmarks on graphs with sites, several terminals and known links."""

import numpy as np
import pytest

from cdp_baselines import benchmark, sampled_bound, solve
from cdp_baselines.bounds.hindsight import hindsight_costs
from cdp_baselines.common.certificates import list_certificates
from cdp_baselines.history.forecast import Past
from cdp_baselines.history.marginals import Marginals
from cdp_gym import (
    UNTESTED,
    UncertainGraph,
    builtin_graph,
    estimate_cost,
    expected_cost,
    generators,
    initial_state,
    make_policy,
    policy_names,
    sample_world,
    verdict,
)
from cdp_gym.graph import flat
from plain_networks import feeder, lattice_network, random_network
from reference import play

NAMES = [name.replace("search", "search[samples=200]") for name in policy_names()]
SMALL = [random_network(seed, is_open=True) for seed in range(1, 8)]
DECIDED = UncertainGraph.from_edges([(0, 1, 1, 0), (0, 1, 0.5, 1)], 0, 1)


def owned(graph, seed=0):
    """A plain graph, with all four features added."""
    rng = np.random.default_rng(seed)
    known, one_way = rng.random((2, graph.num_edges)) < 0.1
    others = [node for node in graph.nodes if node not in (graph.source, graph.target)]
    return graph.replace(
        p=np.where(known, 1, graph.p), cost=graph.cost * ~known, one_way=one_way,
        source=[graph.source, others[0]], sites=dict.fromkeys(others[::3], (0.9, 40.0)),
    )  # fmt: skip


@pytest.mark.parametrize("name", [*NAMES, "adasub[mode=sampled]"])
def test_every_policy_costs_what_a_plain_recursion_says(name):
    make_policy(name, DECIDED)
    for plain in SMALL:
        policy, best = make_policy(name, graph := plain.graph()), plain.value(plain.start)
        cost = expected_cost(graph, policy)
        assert cost > best - 1e-9
        if name != "random":
            assert cost == pytest.approx(
                best if name in ("optimal", "auto") else plain.cost_of(policy)
            )
        if hasattr(policy, "scores"):
            assert (
                policy.scores(plain.start)[np.not_equal(plain.start, UNTESTED)] == -np.inf
            ).all()


@pytest.mark.parametrize(
    ("name", "side"),
    [
        *((name, 7) for name in ("auto", "adasub", "gnn-v1", "greedy", "lazysp", "slack")),
        *((name, 16) for name in ("gnn", "gnn-ppo", "intsort", "weighted")),
        *((name, 36) for name in ("influence", "opsort", "pesort-static")),
    ],
)
def test_policies_play_past_the_sizes_at_which_they_change_their_ways(name, side):
    graph, tests = owned(generators.lattice(side, seed=1)), 6
    policy, world = make_policy(name, graph), sample_world(graph)
    state = initial_state(graph)
    for _ in range(tests):
        if verdict(graph, state) is None:
            edge = policy(state)
            assert state[edge] == UNTESTED
            state[edge] = world[edge]
    paid = graph.cost[state != UNTESTED].sum()
    assert estimate_cost(graph, policy, 1, max_tests=tests).mean == pytest.approx(paid)


@pytest.mark.parametrize("name", ["greedy", "opsort-static"])
def test_a_fixed_orders_shortcut_makes_the_tests_that_the_policy_would(name):
    for seed in range(0, 140, 7):  # those are directed
        graph = random_network(seed, is_open=True).graph()
        policy, worlds = make_policy(name, graph), [sample_world(graph, 0, at) for at in range(5)]
        costs = [graph.cost[play(graph, policy, world)].sum() for world in worlds]
        assert estimate_cost(graph, policy, 5).costs == pytest.approx(costs)


def test_the_listed_paths_and_cuts_are_all_the_minimal_ones():
    for plain in (random_network(seed, in_doubt=6, is_open=True) for seed in range(40)):
        start = np.array(plain.start, np.int8)
        lists, doubtful = list_certificates(flat(plain.graph()).adjacency, start, 999), start == 2
        for masks, answer in ((lists.paths, 1), (lists.cuts, 0)):
            proofs = []
            for chosen in np.ndindex(*[2] * 6):
                state = start.copy()
                state[np.flatnonzero(doubtful)[np.flatnonzero(chosen)]] = answer
                if plain.verdict(tuple(state.tolist())) == answer:
                    proofs.append(set(np.flatnonzero(state != start)))
            listed = [
                set(lists.edges[mask >> np.arange(len(lists.edges)) & 1 > 0]) for mask in masks
            ]
            least = [each for each in proofs if not any(other < each for other in proofs)]
            assert sorted(map(sorted, listed)) == sorted(map(sorted, least))


def test_bounds_lie_below_the_optimum_and_near_it():
    for graph in (feeder(), lattice_network(9, 12, sites=2, one_way=0.2).graph()):
        best = solve(graph).cost
        for options in ({}, {"lookahead": False, "tilt": True}):
            bound = sampled_bound(graph, samples=8000, **options)
            assert 0 < bound.proved < bound.value < 1.005 * best
            assert bound.value > 0.8 * best
    assert sampled_bound(DECIDED).value == solve(DECIDED, max_tests=1).cost == 0


def test_hindsight_pays_for_sites_and_not_for_known_links():
    graph = feeder()
    assert hindsight_costs(graph, np.ones((1, 18), np.int8)) == pytest.approx([115])
    assert hindsight_costs(graph, np.array([graph.cost == 0], np.int8)) == pytest.approx([10 + 20])
    assert hindsight_costs(graph, np.ones((1, 18), np.int8), 2) == pytest.approx([10 + 15])


def test_a_benchmark_names_the_terminals_and_refuses_what_is_decided(tmp_path):
    rows = benchmark(feeder(), "optimal,intsort")
    assert (rows[0]["gap"], rows[0]["source"]) == (pytest.approx(0), "Grid or Hydro")
    assert rows[1]["gap"] > 0.1
    with pytest.raises(ValueError, match="a benchmark has nothing to test"):
        benchmark(DECIDED, "greedy")


def test_a_history_learns_that_sites_and_links_fail_together():
    graph = feeder()
    storm = generators.SharedRisks(graph, [["Mill", 2, 4, 7], ["Hydro", 10, 6, 8]], 0.4)
    days = np.array([sample_world(graph, 0, day, worlds=storm) for day in range(150)])
    past = days[:100].copy()
    past[:5, 0] = False  # a link that is known today may have been down before
    rows = benchmark(graph, "history,weighted", history=past, worlds=days[100:])
    assert rows[0]["method"].startswith("likeness to past days")
    assert rows[0]["expected_cost"] < rows[1]["expected_cost"]


@pytest.mark.parametrize("record", [1, UNTESTED])
def test_known_links_do_not_drown_what_a_history_says_of_the_others(record):
    few = builtin_graph()
    storm = generators.SharedRisks(few, [[0, 1, 6], [2, 7, 11]], 0.4, p=0.95)
    days = np.array([sample_world(few, 0, day, worlds=storm) for day in range(60)], np.int8)
    spurs = [("t", spur, 1, 0) for spur in range(3000)]
    many = UncertainGraph.from_edges(few.edges + spurs, "s", "t")
    wide, forecasts = np.pad(days, ((0, 0), (0, 3000)), constant_values=record), []
    for graph, past in ((few, days), (many, wide)):
        state = initial_state(graph)
        state[0] = 0
        chances = Marginals(graph.p, past, graph.cost > 0).chances(past)
        forecasts.append(Past(graph, past, chances).forecast(state, 0.3, 0.03, 0.01).chances[:12])
    assert forecasts[1] == pytest.approx(forecasts[0], abs=1e-5)
