"""The proof of the reduction: hundreds of networks against a recursion that does not use it."""

import gymnasium as gym
import numpy as np
import pytest

from cdp_baselines import Algorithm1, solve
from cdp_gym import (
    UNTESTED,
    certificate,
    initial_state,
    relevant_edges,
    reliability,
    sample_world,
    verdict,
)
from cdp_gym.graph import problem_size, special_features
from plain_networks import PlainNetwork, lattice_network, random_network, untested

SEEDS = range(400)


def test_the_random_networks_mix_all_four_features():
    features = [len(special_features(random_network(seed).graph())) for seed in SEEDS]
    assert features.count(4) > 200
    assert min(features) == 1


@pytest.mark.parametrize("first", SEEDS[::100])
def test_optimum_chance_masks_and_certificates_are_those_of_a_plain_recursion(first):
    for seed in range(first, first + 100):
        plain = random_network(seed)
        graph, states = plain.graph(), plain.states(8, np.random.default_rng(seed))
        solution, chance = solve(graph), reliability(graph)
        assert tuple(initial_state(graph)) == plain.start
        assert solution.optimal
        assert solution.cost == pytest.approx(plain.value(plain.start)), seed
        assert plain.cost_of(solution.policy) == pytest.approx(solution.cost), seed
        assert (chance.mean, chance.episodes) == (pytest.approx(plain.chance(plain.start)), 0), seed
        for state in [*states, tuple(sample_world(graph, seed).astype(int))]:
            assert verdict(graph, state) == plain.verdict(state), seed
            assert solution.value(state) == pytest.approx(plain.value(state)), seed
            offered = set(np.flatnonzero(relevant_edges(graph, state)))
            assert plain.matters(state) <= offered <= set(untested(state)), seed
            if not (graph.directed or graph.sites or graph.one_way):
                assert offered == plain.matters(state), seed
            if plain.verdict(state) is not None:
                assert not offered
                assert plain.is_certificate(state, certificate(graph, state)), seed


def test_q_values_and_limits_on_tests_are_those_of_a_plain_recursion():
    for seed in range(400, 440):
        plain, limit = random_network(seed, in_doubt=6), 1 + seed % 6
        graph, start = plain.graph(), plain.start
        limited = solve(graph, max_tests=limit)
        assert limited.optimal
        assert limited.cost == pytest.approx(plain.value(start, limit)), seed
        q_values = [
            plain.q_value(start, e) if e in untested(start) else np.inf for e in range(len(start))
        ]
        assert solve(graph).q_values(start) == pytest.approx(q_values), seed
        if seed % 10 == 1:
            assert Algorithm1(graph).cost == pytest.approx(plain.value(start))


@pytest.mark.parametrize("mask", ["untested", "relevant"])
def test_episodes_are_those_of_the_network_as_stated(mask):
    for seed in range(60):
        plain = random_network(seed, is_open=True)
        graph, rng = plain.graph(), np.random.default_rng(seed)
        env = gym.make("STConnectivity-v0", graph=graph, mask=mask)
        assert env.action_space.n == len(plain.edges) + len(plain.sites)
        world = sample_world(graph, seed)
        (state, info), ended = env.reset(options={"world": world}), False
        assert tuple(state) == plain.start
        while not ended:
            allowed = relevant_edges(graph, state) if mask == "relevant" else state == UNTESTED
            assert (info["action_mask"] == allowed).all()
            edge = rng.choice(np.flatnonzero(allowed))
            state, reward, ended, _, info = env.step(edge)
            assert (state[edge], reward) == (world[edge], -plain.cost[edge])
            assert info.get("connected") == plain.verdict(tuple(state))
        assert plain.is_certificate(state, info["certificate"]), seed


def test_the_mask_hides_a_dead_end_that_two_way_links_lead_into_and_out_of():
    edges = [("s", "a", 0.5, 1), ("a", "t", 0.5, 1), ("a", "x", 0.5, 1), ("x", "y", 0.5, 1)]
    edges += [("y", "a", 0.5, 1)]
    graph = PlainNetwork(edges, ["s"], ["t"], False, {"a": (0.5, 1), "x": (0.5, 1)}, [0]).graph()
    assert np.flatnonzero(relevant_edges(graph, initial_state(graph))).tolist() == [0, 1, 5]


@pytest.mark.parametrize(
    "options", [{}, {"directed": True, "seed": 1}, {"sites": 2, "one_way": 0.2}], ids=str
)
def test_known_links_do_not_count_toward_the_solvers_reach(options):
    plain = lattice_network(33, 8, **options)
    graph = plain.graph()
    assert graph.num_links > 2000
    assert problem_size(graph) < 60
    solution = solve(graph)
    assert solution.optimal
    # The recursion searches 2,000 links in each state, so it checks the plan and not every rival.
    assert plain.cost_of(solution.policy) == pytest.approx(solution.cost)
    assert reliability(graph).mean == pytest.approx(plain.chance(plain.start))
    assert solve(lattice_network(33, 20, **options).graph()).optimal
