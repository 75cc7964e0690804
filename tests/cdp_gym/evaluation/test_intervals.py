"""Intervals cover, even where rare worlds carry the mean. benchmarks/coverage.py has more cases."""

import math

import gymnasium as gym
import numpy as np
import pytest

from cdp_gym import (
    ABSENT,
    Agent,
    Estimate,
    OrderedPolicy,
    UncertainGraph,
    builtin_graph,
    estimate_cost,
    expected_cost,
    initial_state,
    make_policy,
    reliability,
    strategy,
)
from cdp_gym.evaluation import rare_worlds
from cdp_gym.evaluation.sampled import as_player
from cdp_gym.evaluation.steering import Branch, Steerer
from cdp_gym.generators import family_graph
from cdp_gym.graph import flat
from cdp_gym.kernels import rules
from cdp_gym.state import verdict, with_answer
from reference import messy_graph, open_states
from scenarios import link_beside_lattice

TRIALS = 40


def assert_covers(estimates, truth, most_margin, truths_margin=0):
    covering = [abs(each.mean - truth) <= each.margin + truths_margin for each in estimates]
    assert np.mean(covering) >= 0.9
    assert np.median([each.margin for each in estimates]) < most_margin * truth
    assert min(each.margin for each in estimates) > 0


def as_agent(policy):
    env = gym.make("STConnectivity-v0", graph=policy.graph)
    return Agent(lambda state, _: policy(state), env)


@pytest.mark.slow
@pytest.mark.parametrize("p", [0.9999, 0.999, 0.99])
def test_a_link_beside_a_lattice(p):
    graph = link_beside_lattice(p)
    policy = make_policy("intsort", graph)
    without = with_answer(initial_state(graph), 0, ABSENT)
    lattice = estimate_cost(graph, policy, 5000, 99, start=without)
    found = [estimate_cost(graph, policy, 300, seed) for seed in range(TRIALS)]
    assert_covers(found, 1 + (1 - p) * lattice.mean, 0.02, (1 - p) * lattice.margin)
    assert np.median(found[0].costs) == 1 < np.median(found[0].samples)


def backed_up(first, dear_p):
    """Cheap edges from s to t, and six dear ones, side by side or else after them."""
    if dear_p > 0.5:
        dear = [("s", f"d{n}", dear_p, 5000) for n in range(3)]
        dear += [(f"d{n}", "t", dear_p, 5000) for n in range(3)]
        return UncertainGraph.from_edges(first + dear, "s", "t")
    return UncertainGraph.from_edges(first + [("t", "u", dear_p, 5000)] * 6, "s", "u")


ORDINARY = [("s", "a", 0.5, 1), ("s", "b", 0.6, 1), ("b", "a", 0.7, 1)] * 2
HARD = {
    "nearly always cut": backed_up([("s", "t", 0.0001, 1)], 0.001),
    "a reliable path": backed_up([(a, b, 0.9999, 1) for a, b in ("sa", "ab", "bc", "ct")], 0.999),
    "ten even chances": backed_up([("s", "t", 0.5, 1)] * 10, 0.999),
    "late in the episode": UncertainGraph.from_edges(
        [*ORDINARY, ("a", "t", 0.9999, 1), ("a", "t", 0.5, 100_000)], "s", "t"
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("deterministic", [True, False])
@pytest.mark.parametrize("name", HARD)
def test_rare_worlds_are_found_wherever_they_lie(name, deterministic):
    graph = HARD[name]
    policy = OrderedPolicy(graph, np.arange(graph.num_edges))
    exact, policy.deterministic = expected_cost(graph, policy), deterministic
    assert_covers([estimate_cost(graph, policy, 100, seed) for seed in range(TRIALS)], exact, 0.4)


@pytest.mark.parametrize("name", HARD)
def test_a_policy_a_function_and_an_agent_that_choose_alike_get_one_estimate(name):
    graph = HARD[name]
    policy = OrderedPolicy(graph, np.arange(graph.num_edges))
    players = policy, lambda state: policy(state), as_agent(policy)
    first, *others = (estimate_cost(graph, player, 10) for player in players)
    assert first.corrected is not None
    for other in others:
        assert (other.mean, other.margin) == pytest.approx((first.mean, first.margin))


@pytest.mark.slow
@pytest.mark.parametrize("is_agent", [False, True])
def test_a_player_that_does_not_admit_its_dice_is_found_out(is_agent):
    """After the link any edge decides, and now and then it picks the one that is cheaper."""
    edges = [("s", "t", 0.9999, 1), ("s", "t", 1, 1e4), *[("s", "t", 1, 1e5)] * 30]
    graph, rng = UncertainGraph.from_edges(edges, "s", "t"), np.random.default_rng(0)

    def policy(state):
        return 0 if state[0] == 2 else int(rng.integers(1, 32))

    policy.graph, truth = graph, 1 + 1e-4 * graph.cost[1:].mean()
    player = as_agent(policy) if is_agent else policy
    found = [estimate_cost(graph, player, 100, seed) for seed in range(TRIALS // 2)]
    assert_covers(found, truth, 0.1)


def test_a_stall_in_a_rare_world_is_charged():
    graph = HARD["a reliable path"]
    agent = Agent(
        lambda state, _: min(3, (state == 2).argmax()), as_agent(make_policy("greedy", graph)).env
    )
    found = estimate_cost(graph, agent, 100)
    assert found.mean == pytest.approx(expected_cost(graph, agent), abs=found.margin)
    assert found.margin < 0.1 * found.mean


@pytest.mark.slow
@pytest.mark.parametrize("p", [0.0001, 0.01, 0.5, 0.99, 0.9999])
def test_any_p_with_wide_costs(p):
    graph = family_graph("mesh", 14, "wide", seed=3).replace(p=np.full(14, p))
    policy = make_policy("weighted", graph)
    found = [estimate_cost(graph, policy, 200, seed) for seed in range(TRIALS)]
    assert_covers(found, expected_cost(graph, policy), 0.15)


@pytest.mark.parametrize("max_tests", [8, 3])
@pytest.mark.parametrize("seed", range(4))
def test_steering_and_walking_give_the_exact_cost(seed, max_tests):
    graph, rng = family_graph("mesh", 8, "wide", seed), np.random.default_rng(seed)
    graph = graph.replace(p=rng.choice([0, 0.001, 0.3, 0.6, 0.999, 1], 8))
    policy, start = make_policy("greedy", graph), initial_state(graph)
    exact = expected_cost(graph, policy, max_tests=max_tests)
    with as_player(graph, policy, max_tests) as player:
        steerer = Steerer(player, max_tests, 0.0, graph.cost.sum(), 1e-9, rng)
        assert steerer.walk(start, 1000)[0] == pytest.approx(exact)
        steered = Estimate.of([steerer.play(Branch(1.0, start)).excess for _ in range(1500)])
    assert steered.mean == pytest.approx(exact, abs=4 * steered.stderr)


@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_says_which_answers_decide(seed):
    graph = messy_graph(seed)
    work = rules.empty_work(graph.num_nodes, 0)
    for state in open_states(graph, 20, seed):
        for edge in np.flatnonzero(state == 2):
            for answer in (0, 1):
                after = with_answer(state, edge, answer)
                decides = rules.decides(flat(graph).adjacency, work, after, answer)
                assert decides == (verdict(graph, after) is not None)


def test_an_ordinary_sample_keeps_its_plain_mean():
    graph = family_graph("mesh", 60, seed=0)
    found = estimate_cost(graph, make_policy("intsort", graph), 50)
    assert (found.corrected, found.mean) == (None, found.costs.mean())


def test_what_cannot_be_steered_gets_a_wide_margin(monkeypatch):
    graph = link_beside_lattice()
    policy, truth = make_policy("intsort", graph), 1.35
    sampled = estimate_cost(graph, policy, 300, worlds=lambda rng: rng.random(86) < graph.p)
    monkeypatch.setattr(rare_worlds, "_STEERING_WORK", 1)
    policy.deterministic = False
    out_of_work = estimate_cost(graph, policy, 300)
    for found in (sampled, out_of_work):
        assert found.margin > max(1, abs(found.mean - truth))


def test_the_search_leaves_off_once_it_has_found_enough():
    graph, asked = link_beside_lattice(), []
    intsort = make_policy("intsort", graph)

    def policy(state):
        asked.append(state[0])
        return intsort(state)

    with as_player(graph, policy, 86) as player:
        steerer = Steerer(player, 86, 2.0, graph.cost.sum(), 1e-4, np.random.default_rng(0))
        plain = Estimate.of([1] * 1000)
        assert rare_worlds._finds_dear_worlds(steerer, 1000, initial_state(graph), plain)
    assert asked.count(2) == 1


def test_no_sampled_figure_has_a_margin_of_0():
    graph = builtin_graph().replace(p=np.ones(12))
    found = estimate_cost(graph, make_policy("greedy", graph), 100)
    assert found.margin == pytest.approx(0.03 * found.mean, rel=0.02)
    assert Estimate.of([0.1] * 100).margin == pytest.approx(0.003, rel=0.02)
    assert Estimate.of([0] * 100).margin == math.inf


def test_a_few_rare_events_get_the_longer_side_of_their_interval():
    assert Estimate.of([1] + [0] * 9999).margin == pytest.approx(4.66e-4, rel=0.01)  # Wilson's


@pytest.mark.parametrize("unit", [2.0**-600, 2.0**600])
def test_a_margin_scales_with_the_samples(unit):
    samples = np.array([1.0, 2, 3, 50])
    assert Estimate.of(unit * samples).margin == pytest.approx(unit * Estimate.of(samples).margin)


@pytest.fixture
def too_wide(monkeypatch):
    return lambda: monkeypatch.setattr(strategy, "_by_frontier", lambda *_: np.nan)


def test_a_nearly_sure_connection_is_not_called_sure(too_wide):
    too_wide()
    found = reliability(link_beside_lattice())
    assert found.episodes > 0
    assert 0 < found.margin < 1e-9
    assert found.mean == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("p", [0.0001, 0.01, 0.5, 0.99, 0.9999])
def test_a_sampled_chance_covers_the_exact_one(p, monkeypatch, too_wide):
    graph = family_graph("mesh", 24, seed=1).replace(p=np.full(24, p))
    truth = reliability(graph).mean
    too_wide()
    monkeypatch.setattr(strategy, "_EFFORT", 500_000)
    found = [reliability(graph, 2000, seed) for seed in range(TRIALS)]
    assert all(each.episodes and each.margin for each in found)
    assert np.mean([abs(each.mean - truth) <= each.margin for each in found]) >= 0.9
