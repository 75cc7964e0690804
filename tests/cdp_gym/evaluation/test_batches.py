"""An agent in a vector environment gets the score that it would get in a single one."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import vector

from cdp_baselines import VectorShaping, benchmark, measure_gap
from cdp_gym import (
    Agent,
    MaskObservation,
    PolicyError,
    builtin_graph,
    estimate_cost,
    expected_cost,
    load_suite,
    make_policy,
)
from scenarios import MIXED_WORLDS, link_beside_lattice

FIXED, RANDOM = "STConnectivity-v0", "STConnectivityRandom-v0"
TASK, MODES = "STConnectivityRandom100-v0", ["NextStep", "SameStep", "Disabled"]
GRAPH, LARGE = builtin_graph(), load_suite("edges100")[2].graph


def first(observation, info):
    return info["action_mask"].argmax(axis=-1)


def cheapest(seen, info):
    return np.where(seen["action_mask"], seen["cost"], np.inf).argmin(axis=-1)


def pair(act, task, copies=7, mode="NextStep", **options):
    single, many = (
        gym.make(task, **options),
        gym.make_vec(task, copies, autoreset_mode=mode, **options),
    )
    return Agent(act, MaskObservation(single)), Agent(act, MaskObservation(many))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("max_tests", [None, 3])
def test_the_exact_cost(mode, max_tests):
    exact = expected_cost(GRAPH, make_policy("greedy", GRAPH), max_tests=max_tests)
    agent = pair(cheapest, RANDOM, 16, mode, mask="relevant")[1]
    assert expected_cost(GRAPH, agent, max_tests=max_tests) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("copies", [1, 7, 64])
def test_each_world_costs_the_same(mode, copies):
    agents = pair(cheapest, TASK, copies, mode, mask="relevant")
    single, batched = (estimate_cost(LARGE, each, 30, seed=3) for each in agents)
    assert single == batched
    assert (single.costs == batched.costs).all()


def test_rare_worlds_are_found_alike():
    graph = link_beside_lattice()
    single, batched = (estimate_cost(graph, a, 20) for a in pair(first, FIXED, graph=graph))
    assert single.corrected is not None
    assert single == batched


def test_it_is_asked_a_batch_at_a_time():
    sizes = []

    def act(seen, info):
        sizes.append(len(seen["cost"]))
        return cheapest(seen, info)

    found = estimate_cost(LARGE, pair(act, TASK, 64, mask="relevant")[1], 256)
    assert set(sizes) == {64}
    assert len(sizes) < found.costs.sum() / LARGE.cost.mean() / 10


@pytest.mark.parametrize("mode", MODES)
def test_stalls_and_time_limits_show_in_the_rows(mode):
    stalling = pair(lambda seen, info: 0 * first(seen, info), FIXED, mode=mode)
    cut_short = pair(first, FIXED, mode=mode, max_episode_steps=3)
    rows = benchmark(GRAPH, [*stalling, *cut_short])
    found = [(row["expected_cost"], row["stall_share"], row["gap"]) for row in rows]
    assert found[0] == pytest.approx(found[1])
    assert found[2] == pytest.approx(found[3])
    assert (found[1][1], found[3][2]) == (1, None)


def test_a_memory_is_cleared_before_every_copy_starts():
    def counting(env):
        steps = []

        def act(seen, info):
            steps.append(1)
            return np.full(info["action_mask"].shape[:-1], -len(steps) % 12)

        return Agent(act, env, reset=steps.clear)

    single, batched = (counting(env) for env in (gym.make(FIXED), gym.make_vec(FIXED, 5)))
    assert expected_cost(GRAPH, batched) == pytest.approx(expected_cost(GRAPH, single))


def test_wrappers_change_no_cost_and_are_left_as_they_were():
    def make():
        envs = vector.NormalizeReward(VectorShaping(gym.make_vec(FIXED, 4), 2))
        envs = vector.NormalizeObservation(vector.FlattenObservation(envs))
        envs = vector.TransformAction(vector.RecordEpisodeStatistics(envs), lambda a: 11 - a)
        envs.reset(seed=0)
        envs.step(np.arange(4))
        return envs

    used, untouched = make(), make()
    agent = Agent(lambda seen, info: 11 - first(seen, info), used)
    assert expected_cost(GRAPH, agent) == pytest.approx(expected_cost(GRAPH, pair(first, FIXED)[0]))
    for edge in range(12):
        ours, theirs = (envs.step(np.full(4, edge))[:4] for envs in (used, untouched))
        assert data_equivalence(ours, theirs, exact=True)


def test_its_own_graphs_and_worlds_are_the_single_environments():
    for agents in (pair(first, FIXED, worlds=MIXED_WORLDS), pair(first, RANDOM)):
        single, batched = (measure_gap(each, episodes=20, max_nodes=0) for each in agents)
        assert single == batched


def test_it_cannot_test_or_look_for_nothing():
    envs = gym.make_vec(FIXED, 1)

    def by_the_back_door(seen, info):
        (only,) = envs.envs
        if not any(only.step(first(seen, info)[0])[2:4]):
            return envs.action_masks().argmax(axis=1)
        return first(seen, info)

    honest = estimate_cost(GRAPH, pair(first, FIXED)[0], 20)
    assert estimate_cost(GRAPH, Agent(by_the_back_door, envs), 20).mean == pytest.approx(
        honest.mean
    )
    with pytest.raises(PolicyError, match="fork"):
        estimate_cost(GRAPH, Agent(lambda *_: copy.deepcopy(envs), envs), 2)
