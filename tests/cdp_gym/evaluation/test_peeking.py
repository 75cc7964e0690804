"""No planner is scored on a world that it has seen."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

from cdp_baselines import benchmark, measure_gap
from cdp_gym import (
    Agent,
    PolicyError,
    builtin_graph,
    estimate_cost,
    make_policy,
    sample_world,
)
from cdp_gym.generators import family_graph

GRAPH = family_graph("mesh", 40, seed=0)


def planner(env, clone):
    """Tests the first edge of whichever order is cheapest in one copy of the environment."""

    def act(observation, info):
        imagined, costs = clone(env), {}
        for order in np.array([[0, 1, 2], [1, 2, 0], [2, 1, 0], [1, 0, 2], [2, 0, 1]]):
            trial, cost = copy.deepcopy(imagined), 0
            for edge in (order := order[info["action_mask"][order] == 1]):
                _, reward, terminated, _, _ = trial.step(edge)
                cost -= reward
                if terminated:
                    break
            costs[cost] = order[0]
        return costs[min(costs)]

    return act


@pytest.mark.parametrize(
    "clone",
    [
        copy.deepcopy,
        lambda env: copy.copy(env.unwrapped),
        lambda env: pickle.loads(pickle.dumps(env)),
        lambda env: env.unwrapped.fork(seed=0),
    ],
    ids=["deepcopy", "copy", "pickle", "fork"],
)
def test_a_copy_of_a_scored_environment_does_not_know_the_world(clone):
    env = gym.wrappers.TimeLimit(gym.make("STConnectivity-v0", graph="figure2"), 10)
    gap = measure_gap(Agent(planner(env, clone), env, deterministic=False), episodes=60)
    assert gap.mean > -gap.margin > -0.15
    assert not gap.below_bound


def test_outside_of_scoring_a_copy_is_still_a_true_one():
    env = gym.make("STConnectivity-v0", graph="figure2")
    act, cost = planner(env, copy.deepcopy), 0
    estimate_cost(env.unwrapped.graph, Agent(act, env), 2)
    for seed in range(60):
        (observation, info), terminated = env.reset(seed=seed), False
        while not terminated:
            observation, reward, terminated, _, info = env.step(act(observation, info))
            cost -= reward / 60
    assert cost < 0.85 * 7


def test_a_copy_of_its_inside_is_refused_with_a_pointer_to_fork():
    env = gym.make("STConnectivity-v0")
    with pytest.raises(PolicyError, match=r"env\.unwrapped\.fork\(\)"):
        estimate_cost(builtin_graph(), Agent(lambda *_: copy.deepcopy(vars(env.unwrapped)), env))


def scored_worlds(seed):
    return {sample_world(GRAPH, seed, episode).tobytes() for episode in range(8)}


@pytest.mark.parametrize("scorer", [benchmark, measure_gap])
@pytest.mark.parametrize("seed", [0, 3])
def test_no_seed_gives_a_factory_or_its_policy_the_scored_worlds(scorer, seed):
    seen, greedy = set(), make_policy("greedy", GRAPH)

    def factory(graph, seed):
        seen.update(*map(scored_worlds, (seed, 0, 3)))
        with ThreadPoolExecutor(1) as pool:
            seen.update(pool.submit(scored_worlds, seed).result())
        return lambda state: seen.add(sample_world(graph).tobytes()) or greedy(state)

    options = {"episodes": 8, "seed": seed, "max_tests": 11}
    scorer(*((GRAPH, factory) if scorer is benchmark else (factory, GRAPH)), **options)
    assert len(seen) >= 24
    assert not seen & scored_worlds(seed)


def test_a_policy_that_scores_another_does_so_on_other_worlds():
    greedy, inner = make_policy("greedy", GRAPH), []

    def policy(state):
        inner.append(inner[0] if inner else estimate_cost(GRAPH, greedy, 20).costs.tolist())
        return greedy(state)

    outer = estimate_cost(GRAPH, policy, 20).costs.tolist()
    assert estimate_cost(GRAPH, greedy, 20).costs.tolist() == outer != inner[0]


@pytest.mark.parametrize("form", [list, np.array, lambda rows: np.array(rows, np.float32)])
def test_a_policy_that_was_given_the_worlds_beforehand_is_refused(form):
    worlds = form([sample_world(GRAPH, 5, episode) for episode in range(10)])
    greedy = make_policy("greedy", GRAPH)

    def policy(state):
        return greedy(state) if len(worlds) else None

    for scorer in (estimate_cost, benchmark, lambda g, p, **options: measure_gap(p, g, **options)):
        with pytest.raises(PolicyError, match="holds the very worlds that seed 5"):
            scorer(GRAPH, policy, episodes=10, seed=5)
    sample_world(GRAPH, 6)
    assert estimate_cost(GRAPH, policy, 10, 6).episodes == 10
