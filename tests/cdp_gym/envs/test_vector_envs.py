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


ENDINGS = [
    ("STConnectivity-v0", {"graph": "figure2", "max_episode_steps": 2}),
    ("STConnectivity-v0", {"max_episode_steps": -1}),
    ("STConnectivityRandom-v0", {"max_episode_steps": 17, "terminate_on_stall": True}),
]


@pytest.mark.parametrize(("env_id", "options"), CASES + ENDINGS)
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


def side_by_side(env_id, **options):
    return gym.make_vec(env_id, 3, **options), gym.make_vec(env_id, 3, "sync", **options)


def assert_alike(pair, action):
    ours, theirs = map(action, pair)
    assert data_equivalence(ours, theirs, exact=True), (ours, theirs)


@pytest.mark.parametrize(("env_id", "options"), CASES)
def test_attributes_and_calls_equal_those_of_sync_vector_env(env_id, options):
    native, plain = pair = side_by_side(env_id, render_mode="ansi", **options)
    assert_alike(pair, lambda envs: envs.reset(seed=[4, 9, 2]))
    public = {name for name in dir(gym.vector.SyncVectorEnv) if not name.startswith("_")}
    assert public <= set(dir(native))
    for name in (
        "num_envs", "metadata", "render_mode", "autoreset_mode", "closed", "np_random_seed",
        "observation_space", "action_space", "single_observation_space", "single_action_space",
    ):  # fmt: skip
        assert getattr(native, name) == getattr(plain, name), name
    for name in ("graph", "render_mode", "metadata", "observation_space", "action_space"):
        assert native.get_attr(name) == plain.get_attr(name), name
    assert [s.kwargs for s in native.get_attr("spec")] == [s.kwargs for s in plain.get_attr("spec")]
    assert (native.unwrapped, native.spec.id) == (native, plain.spec.id)
    assert_alike(pair, lambda envs: [each.random() for each in envs.np_random])
    assert_alike(pair, lambda envs: envs.call("step", 1))
    assert_alike(pair, lambda envs: envs.call("action_masks"))
    assert_alike(pair, lambda envs: envs.render())
    assert_alike(pair, lambda envs: envs.call("reset", seed=7))
    assert_alike(pair, lambda envs: envs.envs[1].reset())
    assert_alike(pair, lambda envs: envs.step(np.array([0, 1, 2])))
    for envs in pair:
        envs.set_attr("label", ["a", "b", "c"]), envs.set_attr("level", 5)
        envs.set_attr("np_random", [np.random.default_rng(seed) for seed in range(3)])
        assert (envs.get_attr("label"), envs.call("level")) == (("a", "b", "c"), (5, 5, 5))
        with pytest.raises(ValueError, match="3"):
            envs.set_attr("label", [1, 2])
        with pytest.raises(AttributeError):
            envs.get_attr("missing")
        # Older releases of Gymnasium refuse this with an assertion.
        with pytest.raises(TypeError if envs is native else (TypeError, AssertionError)):
            envs.reset(options={"reset_mask": np.ones(3, int)})
    assert native.np_random_seed == plain.np_random_seed == (-1, -1, -1)
    assert_alike(pair, lambda envs: envs.reset())
    assert_alike(pair, lambda envs: envs.step(np.array([2, 1, 0])))
    assert_alike(pair, lambda envs: (envs.close(), envs.close(), envs.closed))


def test_without_a_render_mode_or_a_seed_each_copy_still_answers():
    native, plain = side_by_side("STConnectivity-v0")
    assert native.render() == plain.render() == (None,) * 3
    seeds = native.np_random_seed
    native.reset(), plain.reset(seed=list(seeds))
    assert_alike((native, plain), lambda envs: envs.step(np.zeros(3, int)))


def test_the_generator_and_the_seed_also_serve_as_the_single_ones_of_the_first_release():
    envs = gym.make_vec("STConnectivity-v0", 2)
    envs.reset(seed=5)
    assert envs.np_random_seed == int(envs.np_random_seed) == 5
    assert envs.np_random.random() == np.random.default_rng(5).random()


def test_given_graphs_are_played_by_all_copies_or_by_some():
    native, _ = pair = side_by_side("STConnectivityRandom-v0", mask="relevant")
    graph = builtin_graph("figure2")
    options = {"graph": graph, "world": [False, True, True]}
    assert_alike(pair, lambda envs: envs.reset(seed=0, options=options))
    for edge in (0, 1, 2, 0, 1):
        assert_alike(pair, lambda envs, edge=edge: envs.step(np.full(3, edge)))
    observations, _ = native.reset(options={"graph": [None, graph, "default"]})
    assert observations["edge_mask"].sum(axis=1).tolist() == [16, 3, 12]
