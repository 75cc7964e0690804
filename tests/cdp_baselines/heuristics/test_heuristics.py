import numpy as np
import pytest

from cdp_baselines import PAPER_HEURISTICS, AdaSub, Coverage, intersection, solve
from cdp_baselines.heuristics import auto
from cdp_baselines.paper import intsort
from cdp_baselines.region import RegionFinder
from cdp_gym import (
    ABSENT,
    PRESENT,
    UNTESTED,
    builtin_graph,
    estimate_cost,
    expected_cost,
    initial_state,
    load_suite,
    make_policy,
    relevant_edges,
    sample_world,
)
from cdp_gym.generators import erdos_renyi, family_graph, strip
from cdp_gym.graph import flat
from reference import left_over, messy_graph, minimal_cuts, open_states, play, simple_paths


def on_lightest(certificates, weight):
    totals = {each: weight[list(each)].sum() for each in certificates}
    return set().union(
        *(each for each, total in totals.items() if total < min(totals.values()) + 1e-9)
    )


@pytest.mark.parametrize("by", ["edges", "cost"])
@pytest.mark.parametrize("seed", range(24))
def test_intsort_matches_brute_force_in_any_order_of_states(seed, by, monkeypatch):
    monkeypatch.setattr(intersection, "_LONG_PATH", seed // 12 * 1000)  # half take the shortcut
    graph = messy_graph(seed, nodes=7, edges=11)
    paths, cuts, policy = simple_paths(graph), minimal_cuts(graph), intsort.IntSort(graph, by)
    weight = graph.cost if by == "cost" else np.ones(11)

    def checked(state):
        both = on_lightest(left_over(paths, state, ABSENT), weight)
        both &= on_lightest(left_over(cuts, state, PRESENT), weight)
        edge = policy(state)
        assert edge == min(both, key=graph.cost.__getitem__)
        return edge

    for state in open_states(graph, 40):
        checked(state)
    for episode in range(10):
        play(graph, checked, sample_world(graph, seed, episode))


def test_intsort_walks_a_long_chain_by_cost():
    graph = strip(3000, seed=0)
    assert (
        play(graph, make_policy("intsort", graph), np.ones(2999)) == np.argsort(graph.cost).tolist()
    )


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("greedy", lambda g: g.cost),
        ("opsort", lambda g: g.cost / g.p),
        ("pesort", lambda g: g.cost / (1 - g.p)),
    ],
)
def test_the_sorts_take_the_least_key(name, key):
    graph = messy_graph(2, nodes=6, edges=12)
    for state in open_states(graph, 30):
        for suffix, allowed in (("", relevant_edges(graph, state)), ("-static", state == UNTESTED)):
            assert (
                make_policy(name + suffix, graph)(state)
                == np.where(allowed, key(graph), np.inf).argmin()
            )


@pytest.mark.parametrize("seed", range(8))
def test_adasub_scores_are_the_gain_in_g_and_sampling_converges_to_them(seed):
    graph = messy_graph(seed, nodes=6, edges=12)
    coverage, exact, sampled = Coverage.of(graph), AdaSub(graph), AdaSub(graph, "sampled", 20_000)
    assert (exact.method[:5], sampled.method[:7]) == ("exact", "sampled")
    for state in open_states(graph, 8):
        untested, now = np.flatnonzero(state == UNTESTED), coverage.utility(state)
        after = np.array(
            [
                [coverage.utility(np.where(np.arange(12) == e, a, state)) for e in untested]
                for a in (0, 1)
            ]
        )
        p, cost = graph.p[untested], graph.cost[untested]
        gain = (p * after[1] + (1 - p) * after[0] - now) / (coverage.goal - now)
        assert exact.scores(state)[untested] * cost == pytest.approx(gain, abs=1e-12)
        assert sampled.scores(state)[untested] * cost == pytest.approx(gain, abs=0.03)


def test_adasub_counts_exactly_past_64_edges():
    assert AdaSub(strip(200, seed=0)).method == "exact counts: 1 paths, 199 cuts"


@pytest.mark.parametrize("name", [*PAPER_HEURISTICS, "weighted", "random"])
@pytest.mark.parametrize(
    "graph",
    [erdos_renyi(1000, 4000, seed=1), erdos_renyi(900, 2500, False, 1), strip(3000, 2, seed=0)],
)
def test_every_heuristic_finishes_on_large_graphs(name, graph):
    assert 0 < estimate_cost(graph, make_policy(name, graph), 2).mean <= graph.cost.sum()


@pytest.mark.parametrize(
    "graph", [erdos_renyi(100, 2000, seed=0), strip(500, 3, True, 0), strip(500, 3, seed=0)]
)
def test_a_region_is_bounded_open_and_a_function_of_the_state(graph):
    regions, rng = RegionFinder(flat(graph), 40, 25), np.random.default_rng(0)
    for share in (0, 0.01, 0.1):
        state = np.where(rng.random(graph.num_edges) < share, PRESENT, UNTESTED).astype(np.int8)
        state[(graph.tails == graph.source) | (graph.heads == graph.target)] = UNTESTED
        region = regions.region(state)
        assert 0 < region.untested.sum() <= len(region.edges) <= 40
        assert (state[region.edges[region.untested]] == UNTESTED).all()
        assert (RegionFinder(flat(graph), 40, 25).region(state).edges == region.edges).all()


def test_weighted_beats_the_paper_and_rollout_never_loses_to_its_base():
    costs = {name: [] for name in ("intsort", "weighted", "rollout")}
    for graph in (instance.graph for instance in load_suite("edges12")[::8]):
        for name, own in costs.items():
            own.append(expected_cost(graph, make_policy(name, graph)))
    assert sum(costs["rollout"]) < sum(costs["weighted"]) < sum(costs["intsort"])
    assert (np.array(costs["rollout"]) <= np.array(costs["weighted"]) + 1e-9).all()


@pytest.mark.parametrize("base", ["greedy-static", "sample_policies:first"])
def test_rollout_improves_any_base(base):
    large = family_graph("mesh", 30, seed=0)
    ahead = make_policy("rollout", large, base=base, worlds=8)
    assert "sampled" in ahead.method
    assert (
        estimate_cost(large, ahead, 4).mean < estimate_cost(large, make_policy(base, large), 4).mean
    )


def test_auto_is_exact_when_it_can_be_and_says_when_it_is_not(monkeypatch):
    graph = builtin_graph("grid-wide-16-0")
    policy = make_policy("auto", graph)
    assert expected_cost(graph, policy) == pytest.approx(solve(graph).cost)
    assert policy.method == "branch and bound"

    monkeypatch.setattr(auto, "has_extra", lambda extra: False)
    graph = family_graph("mesh", 60, seed=0)
    policy, state = make_policy("auto", graph), initial_state(graph)
    policy(state)
    assert policy.method == "heuristic (weighted)"
    for edge in range(60):  # close edges off until few are left
        state[edge] = ABSENT
        if not relevant_edges(graph, state).any():
            state[edge] = UNTESTED
        if relevant_edges(graph, state).sum() <= 14:
            break
    q = solve(graph, time_limit=0.01).q_values(state)
    assert q[policy(state)] == pytest.approx(q.min())
    assert policy.method == "heuristic (weighted), then exact on few edges"
