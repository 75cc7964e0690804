"""Forks, and episodes that start from a state."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from cdp_gym import UNTESTED, UncertainGraph, builtin_graph, relevant_edges
from plain_play import FIXED, RANDOM, SMALL, fixed_env, random_env

# The last edge is a bridge, so all the others can be tested before anything is decided.
WIDE = UncertainGraph.from_edges([("s", "a", 0.3, 1)] * 40 + [("a", "t", 0.5, 1)], "s", "t")
START = np.array([1, UNTESTED, 0, UNTESTED, UNTESTED, UNTESTED])
WORLDS = np.array([[1, 1, 0, 0, 1, 0], [1, 0, 0, 1, 1, 1], [0, 1, 1, 1, 1, 1], [1, 1, 1, 0, 0, 0]])


def revealed(env, edges=range(40)):
    """The answers to some tests, up to the end of the episode."""
    for edge in edges:
        state, _, terminated, _, _ = env.step(edge)
        if terminated:
            break
    return state["state"] if isinstance(state, dict) else state


def test_a_fork_keeps_the_answers_and_draws_the_rest_from_p():
    env = gym.make(FIXED, graph=WIDE)
    env.reset(seed=3, options={"world": np.ones(41, bool)})
    env.step(0)
    worlds = np.array([revealed(env.unwrapped.fork(), range(1, 40)) for _ in range(200)])
    assert (worlds[:, 0] == 1).all()
    assert worlds[:, 1:40].mean() == pytest.approx(0.3, abs=0.02)
    assert len(np.unique(worlds, axis=0)) == 200


def test_no_seed_makes_a_fork_of_the_hidden_world():
    env = gym.make(FIXED, graph=WIDE)
    env.reset(seed=3)
    fork, again = env.unwrapped.fork(seed=3), env.unwrapped.fork(seed=3)
    worlds = [revealed(each).tolist() for each in (fork.fork(seed=3), fork, again, env)]
    assert worlds[0] != worlds[1] == worlds[2] != worlds[3] != worlds[0]


@pytest.mark.parametrize("env_id", [FIXED, RANDOM])
def test_forks_follow_from_the_seed_and_leave_the_episodes_alone(env_id):
    envs, imagined = [gym.make(env_id, mask="relevant") for _ in range(3)], [[], []]
    for episode in range(5):
        starts = [env.reset(seed=None if episode else 1) for env in envs]
        for env, own in zip(envs, imagined, strict=False):
            fork = env.unwrapped.fork()
            assert fork.graph == env.unwrapped.graph
            own.append(revealed(fork, range(12)).tolist())
            fork.reset()
        assert data_equivalence(starts[0], starts[2])
        assert len({revealed(env, range(12)).tobytes() for env in envs}) == 1
    assert imagined[0] == imagined[1]


@pytest.mark.parametrize("is_copy", [False, True])
def test_a_fork_has_the_tests_and_the_repeats_so_far(is_copy):
    env = gym.make_vec(FIXED, 2, graph=SMALL, max_tests=2).envs[1] if is_copy else None
    env = env or fixed_env(max_tests=2).unwrapped
    env.reset(seed=0)
    for _ in range(6):
        env.step(0)
    assert env.fork().step(0)[1:4] == (-22, False, True)
    assert env.fork(seed=1).step(3)[2]
    env.step(3)
    with pytest.raises(ValueError, match="has ended"):
        env.fork()


@pytest.mark.parametrize("make", [fixed_env, random_env])
@pytest.mark.parametrize("mask", ["untested", "relevant"])
def test_starting_from_a_state_is_the_same_as_having_played_to_it(make, mask):
    played, started = make(mask=mask), make(mask=mask)
    options = {"graph": SMALL, "world": WORLDS[0]}
    played.reset(options=options), played.step(0)
    observation, _, _, _, info = played.step(2)
    state = observation["state"] if isinstance(observation, dict) else observation
    assert data_equivalence(started.reset(options=options | {"state": state}), (observation, info))
    allowed = relevant_edges(SMALL, START) if mask == "relevant" else START == UNTESTED
    assert info["action_mask"][:6].tolist() == allowed.tolist()
    for edge in (1, 4):
        assert data_equivalence(started.step(edge), played.step(edge))


@pytest.mark.parametrize("copies", [3, 64])  # the larger has screens
@pytest.mark.parametrize("worlds", [None, WORLDS])
def test_a_vector_environment_starts_from_a_state_as_single_ones_do(copies, worlds):
    options = {"graph": SMALL, "worlds": worlds, "max_tests": 5}
    pair = [gym.make_vec(FIXED, copies, mode, **options) for mode in (None, "sync")]
    assert data_equivalence(*(envs.reset(seed=2, options={"state": START}) for envs in pair))
    for edge in (1, 4, 3, 5, 1):
        ours, theirs = (envs.step(np.full(copies, edge)) for envs in pair)
        assert data_equivalence(ours[:4], theirs[:4])
    states = pair[0].reset(options={"state": [START] + [None] * (copies - 1)})[0]
    assert states[:2].tolist() == [START.tolist(), [UNTESTED] * 6]


@pytest.mark.parametrize("worlds", [WORLDS, lambda rng: WORLDS[rng.integers(4)]])
def test_other_worlds_must_agree_with_the_answers(worlds):
    env = fixed_env(worlds=worlds).unwrapped
    seen = set()
    for seed in range(30):
        env.reset(seed=seed, options={"state": START})
        seen |= {tuple(revealed(each, [3, 1])[[1, 3]]) for each in (env.fork(), env)}
    assert seen == {(1, 0), (0, 1)}
    with pytest.raises(ValueError, match="agrees with the answers"):
        env.reset(options={"state": [0, 2, 0, 2, 2, 2]})
    env.reset(options={"world": [0, 1, 0, 1, 1, 1]}), env.step(0), env.step(2)
    with pytest.raises(ValueError, match="agrees with the answers"):
        env.fork()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"state": [2] * 5}, "shape"),
        ({"state": [3] * 6}, "holds only"),
        ({"state": [2, 1, 2, 2, 1, 2]}, "already decided"),
        ({"state": [1, 2, 1, 1, 2, 2]}, "uses up max_tests=3"),
        ({"state": START, "world": [1] * 6}, "contradicts the state on edge 2"),
    ],
)
def test_a_bad_state_is_refused_and_the_episode_goes_on(options, cause):
    env = fixed_env(max_tests=3)
    env.reset(seed=0)
    for each in (env, gym.make_vec(FIXED, 2, graph=SMALL, max_tests=3)):
        with pytest.raises(ValueError, match=cause):
            each.reset(options=options)
    assert env.step(0)[1] == -1


def test_a_state_of_the_random_environment_needs_its_graph():
    with pytest.raises(ValueError, match="option 'graph' too"):
        random_env().reset(options={"state": START})


def test_an_unknown_option_is_named():
    envs = gym.make_vec(FIXED, 2, graph=builtin_graph())
    for env in (fixed_env(), random_env(), envs, envs.envs[0]):
        with pytest.warns(UserWarning, match="unknown option 'sate'"):
            env.reset(options={"sate": START})
