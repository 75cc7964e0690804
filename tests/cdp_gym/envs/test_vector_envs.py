import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from cdp_gym import builtin_graph
from cdp_gym.generators import FamilyGenerator, series_parallel

CASES = [
    ("STConnectivity-v0", {}),
    ("STConnectivity-v0", {"graph": "figure2", "max_tests": 2, "mask": "relevant"}),
    (
        "STConnectivityRandom-v0",
        {"generator": FamilyGenerator(num_edges=[6, 9]), "mask": "relevant"},
    ),
    ("STConnectivityRandom-v0", {"generator": lambda rng: series_parallel(7, seed=rng)}),
]


@pytest.mark.parametrize(("env_id", "options"), CASES)
@pytest.mark.parametrize("mode", AutoresetMode)
def test_native_equals_single_environments_step_for_step(env_id, options, mode):
    native = gym.make_vec(env_id, 6, autoreset_mode=mode, **options)
    plain = gym.make_vec(env_id, 6, "sync", {"autoreset_mode": mode}, **options)
    assert not isinstance(native, gym.vector.SyncVectorEnv)
    assert native.observation_space == plain.observation_space
    assert data_equivalence(native.reset(seed=5), plain.reset(seed=5), exact=True)
    plain.action_space.seed(0)
    stalled = 0
    for _ in range(150):
        actions = plain.action_space.sample()
        actions[0] = 1  # this copy stalls
        ours, theirs = native.step(actions), plain.step(actions)
        assert data_equivalence(ours, theirs, exact=True)
        stalled += ours[3].sum()
        if mode is AutoresetMode.DISABLED and (ended := ours[2] | ours[3]).any():
            resets = [each.reset(options={"reset_mask": ended})[0] for each in (native, plain)]
            assert data_equivalence(*resets, exact=True)
    assert stalled


def test_given_worlds_are_played():
    env, worlds = gym.make_vec("STConnectivity-v0", 2, graph="figure2"), np.eye(2, 3, dtype=bool)
    env.reset(options={"world": worlds})
    states, _, terminated, _, info = env.step(np.array([0, 0]))
    assert (states[:, 0].tolist(), terminated.tolist()) == ([1, 0], [True, False])
    assert info["_connected"].tolist() == [True, False]


@pytest.mark.parametrize("env_id", ["STConnectivity-v0", "STConnectivityRandom-v0"])
def test_async_and_statistics_and_pickles_work(env_id):
    remote = gym.make_vec(env_id, 2, "async")
    native = gym.make_vec(env_id, 2)
    assert data_equivalence(remote.reset(seed=[3, 9]), native.reset(seed=[3, 9]))
    native, returns = pickle.loads(pickle.dumps(native)), []
    for edge in range(12):
        assert data_equivalence(remote.step(np.full(2, edge)), native.step(np.full(2, edge)))
    remote.close()
    counted = gym.wrappers.vector.RecordEpisodeStatistics(native)
    counted.reset(seed=0)
    for edge in range(40):
        info = counted.step(np.full(2, edge % native.single_action_space.n))[4]
        returns += info["episode"]["r"][info["_episode"]].tolist() if "episode" in info else []
    assert returns
    assert max(returns) < 0


@pytest.mark.parametrize("actions", [[0, -1], [0, 12], [0], [0.0, 1.0]])
def test_bad_actions_never_reach_the_kernel(actions):
    env = gym.make_vec("STConnectivity-v0", 2, graph=builtin_graph())
    env.reset(seed=0)
    with pytest.raises(ValueError, match="action"):
        env.step(actions)


def test_without_autoreset_an_ended_copy_must_be_reset():
    env = gym.make_vec("STConnectivity-v0", 2, max_tests=1, autoreset_mode="Disabled")
    env.reset(seed=0)
    env.step([0, 0])
    with pytest.raises(ValueError, match="reset_mask"):
        env.step([1, 1])
