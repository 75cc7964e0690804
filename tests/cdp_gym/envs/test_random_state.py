import copy
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest

from plain_play import FIXED, RANDOM


def episodes(env, count=6):
    """What some tests find in each of the next episodes, in a single or a vector environment."""
    found, copies = [], getattr(env, "num_envs", None)
    for _ in range(count):
        env.reset()
        for edge in range(12):
            state, _, terminated, _, _ = env.step(np.full(copies, edge) if copies else edge)
            found.append((state["state"] if isinstance(state, dict) else state).tolist())
            if not copies and terminated:
                break
    return found


@pytest.fixture(params=[(FIXED, 0), (RANDOM, 0), (FIXED, 3), (RANDOM, 3)], ids=str)
def make(request):
    env_id, copies = request.param
    return lambda: gym.make_vec(env_id, copies) if copies else gym.make(env_id)


@pytest.mark.parametrize("seed", [None, 5])
@pytest.mark.parametrize("played", [0, 3])
def test_a_saved_state_replays_the_episodes_here_and_elsewhere(make, seed, played):
    env, other = make(), make()
    if seed:
        env.reset(seed=seed)
    episodes(env, played)
    saved = json.loads(json.dumps(env.np_random.bit_generator.state))
    first = episodes(env)
    assert episodes(env) != first
    for each in (env, other):
        each.np_random.bit_generator.state = saved
        assert episodes(each) == first


def test_an_assigned_generator_seeds_the_episodes(make):
    found = []
    for seed in (7, 7, 8):
        env = make()
        env.np_random = np.random.default_rng(seed)
        found.append(episodes(env))
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_the_generator_or_of_the_environment_goes_on_alike(make, clone):
    env, other = make(), make()
    env.reset(seed=1), episodes(env, 2)
    other.np_random, twin = clone(env.np_random), clone(env)
    saved, first = twin.np_random.bit_generator.state, episodes(env)
    assert episodes(other) == episodes(twin) == first
    twin.np_random.bit_generator.state = saved
    assert episodes(twin) == first


def test_each_copy_has_a_state_of_its_own_and_one_generator_does_not_make_them_alike():
    envs = gym.make_vec(FIXED, 3)
    envs.reset(seed=0)
    saved, first = [each.bit_generator.state for each in envs.np_random], episodes(envs)
    for each, state in zip(envs.np_random, saved, strict=True):
        each.bit_generator.state = state
    assert episodes(envs) == first
    envs.set_attr("np_random", envs.np_random[0])
    assert len(np.unique(episodes(envs), axis=1).swapaxes(0, 1)) == 3
    with pytest.raises(ValueError, match="must be a numpy Generator"):
        envs.np_random = 5


def test_draws_and_episodes_leave_each_other_alone():
    env, twin, plain = gym.make(FIXED), gym.make(FIXED), np.random.default_rng(4)
    env.reset(seed=4), twin.reset(seed=4), plain.integers(2**64, dtype=np.uint64)
    for _ in range(3):
        assert env.np_random.random() == plain.random()
        assert episodes(env, 2) == episodes(twin, 2)
    assert isinstance(env.np_random.bit_generator, np.random.PCG64)
    assert np.random.Generator(env.np_random.bit_generator).random() == plain.random()
    assert env.np_random.spawn(1)[0].random() == plain.spawn(1)[0].random()
