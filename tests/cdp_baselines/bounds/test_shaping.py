import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from cdp_baselines import BoundShaping, sampled_bound
from cdp_gym import Agent, builtin_graph, expected_cost, make_policy
from reference import worlds_with_chances

GRAPH = builtin_graph("figure2")


def episode(env, **reset):
    """The rewards and the true costs of always testing the first allowed edge."""
    (_, info), steps, ended = env.reset(**reset), [], False
    while not ended:
        _, reward, ended, _, info = env.step(info["action_mask"].argmax())
        steps.append((reward, info["cost"]))
    return np.array(steps).T


def test_a_return_is_the_starts_bound_less_the_cost():
    env = BoundShaping(gym.make("STConnectivity-v0"), worlds=4000)
    offsets = [episode(env, seed=seed).sum() for seed in range(5)]
    assert offsets == pytest.approx([offsets[0]] * 5)
    bound = sampled_bound(builtin_graph(), samples=50_000, lookahead=False)
    assert offsets[0] == pytest.approx(bound.mean, rel=0.02)


@pytest.mark.parametrize("max_tests", [None, 1, 2])
def test_expected_rewards_keep_the_expected_return(max_tests):
    returns = []
    for expected in (False, True):
        env = gym.make("STConnectivity-v0", graph=GRAPH, max_tests=max_tests)
        env = BoundShaping(env, expected=expected)
        returns.append(
            sum(
                chance * episode(env, options={"world": world})[0].sum()
                for world, chance in worlds_with_chances(GRAPH)
            )
        )
    assert returns[0] == pytest.approx(returns[1])


def test_an_expected_reward_does_not_depend_on_the_answer():
    env = BoundShaping(gym.make("STConnectivity-v0"), expected=True)
    first = [episode(env, options={"world": np.full(12, up)})[0, 0] for up in (False, True)]
    assert first[0] == pytest.approx(first[1])


def test_it_follows_new_graphs_under_other_wrappers_and_charges_a_repeat_in_full():
    env = BoundShaping(gym.wrappers.FlattenObservation(gym.make("STConnectivityRandom-v0")))
    assert episode(env, seed=0).sum() != pytest.approx(episode(env, seed=1).sum())
    env.reset(seed=0)
    env.step(0)
    assert env.step(0)[1] == -env.unwrapped.graph.cost[0]


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_passes_gymnasiums_checks_and_leaves_an_agents_score_true():
    env = BoundShaping(gym.make("STConnectivity-v0", graph=GRAPH), worlds=8, expected=True)
    check_env(env, skip_render_check=True)
    policy = make_policy("greedy", GRAPH)
    agent = Agent(lambda state, info: policy(state), env)
    assert expected_cost(GRAPH, agent) == pytest.approx(expected_cost(GRAPH, policy))
    with pytest.raises(ValueError, match="BoundShaping wraps"):
        BoundShaping(gym.make("CartPole-v1"))
