import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import TimeLimit
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from cdp_agents import EdgeScorer, GnnActorCritic, NativeVecEnv
from cdp_gym import builtin_graph, estimate_cost, make_policy
from cdp_gym.generators import family_graph

IDS = ["STConnectivity-v0", "STConnectivityRandom-v0"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("env_id", IDS)
def test_the_checker_passes(env_id):
    check_env(gym.make(env_id))


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", [PPO, DQN, MaskablePPO])
@pytest.mark.parametrize("env_id", IDS)
def test_unmodified_algorithms_learn_and_load(algorithm, env_id, tmp_path):
    graph, fixed = family_graph("mesh", 60, seed=0), env_id == IDS[0]  # 3 * 60 overflows an int8
    env = gym.make(env_id, **({"graph": graph} if fixed else {}))
    options = (
        {"buffer_size": 500, "learning_starts": 20}
        if algorithm is DQN
        else {"n_steps": 64, "n_epochs": 1}
    )
    model = algorithm("MlpPolicy" if fixed else "MultiInputPolicy", env, seed=0, **options)
    before = torch.nn.utils.parameters_to_vector(model.policy.parameters()).clone()
    model.learn(128).save(tmp_path / "model.zip")
    assert not torch.equal(before, torch.nn.utils.parameters_to_vector(model.policy.parameters()))
    fits, refused = (graph, builtin_graph()) if fixed else (builtin_graph(), graph)
    assert estimate_cost(fits, make_policy(tmp_path / "model.zip", fits), 5).mean > 0
    cause = "not trained on a graph of 12 edges" if fixed else "max_edges=60"
    with pytest.raises(ValueError, match=cause):
        make_policy(tmp_path / "model.zip", refused)


def assert_steps_alike(native, plain, steps):
    rng = np.random.default_rng(0)
    for _ in range(steps):
        actions = rng.integers(native.action_space.n, size=native.num_envs)
        actions[0] = 1  # this copy stalls
        ours, theirs = native.step(actions), plain.step(actions)
        np.testing.assert_equal(ours[0], theirs[0])
        assert (ours[1], ours[2].tolist()) == (pytest.approx(theirs[1]), theirs[2].tolist())
        np.testing.assert_equal(ours[3], list(theirs[3]))
        np.testing.assert_equal(native.env_method("action_masks"), plain.env_method("action_masks"))


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("kind", [DummyVecEnv, SubprocVecEnv])
def test_the_native_vec_env_equals_stable_baselines_own(env_id, kind):
    options = {"start_method": "fork"} if kind is SubprocVecEnv else {}
    native, plain = NativeVecEnv(env_id, 2), kind([lambda: gym.make(env_id)] * 2, **options)
    native.seed(3), plain.seed(3)
    np.testing.assert_equal(native.reset(), plain.reset())
    assert_steps_alike(native, plain, 80)
    plain.close()


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(
    "options", [{"mask": "relevant"}, {"max_episode_steps": 5}, {"terminate_on_stall": True}]
)
def test_every_method_equals_that_of_dummy_vec_env(env_id, options):
    native = NativeVecEnv(env_id, 3, **options)
    plain = DummyVecEnv([lambda: gym.make(env_id, **options)] * 3)
    given = {"graph": builtin_graph(), "world": np.arange(12) % 2}
    for action in (
        lambda envs: (envs.num_envs, envs.metadata, envs.render_mode, envs.reset_infos),
        lambda envs: (envs.seed(3), envs.set_options([{}, given, {}]), envs.reset()),
        lambda envs: (envs.reset_infos, envs.unwrapped is envs),
        lambda envs: [envs.get_attr(n, [2, 1]) for n in ("graph", "np_random_seed", "metadata")],
        lambda envs: envs.get_attr("observation_space", 0) == [envs.observation_space],
        lambda envs: envs.get_attr("action_masks")[1](),
        lambda envs: (envs.set_attr("label", "all"), envs.set_attr("label", "one", 1)),
        lambda envs: (envs.get_attr("label"), envs.set_attr("own", 1, [0]), envs.has_attr("own")),
        lambda envs: [envs.has_attr(name) for name in ("label", "action_masks", "missing")],
        lambda envs: envs.env_method("action_masks", indices=2),
        lambda envs: envs.env_method("reset", seed=8, indices=[0, 2]),
        lambda envs: envs.env_method("step", 3, indices=1),
        lambda envs: [envs.env_is_wrapped(kind, [0, 1]) for kind in (TimeLimit, Monitor)],
    ):
        np.testing.assert_equal(action(native), action(plain))
    assert_steps_alike(native, plain, 60)
    np.testing.assert_equal(native.reset_infos, plain.reset_infos)
    for envs in (native, plain):
        envs.set_options(given)
        with pytest.raises(AttributeError):
            envs.env_method("missing")
        with pytest.warns(UserWarning, match="render mode is None"):
            assert envs.get_images() == [None] * 3
    np.testing.assert_equal(native.reset(), plain.reset())
    assert_steps_alike(native, plain, 10)
    assert native.close() is plain.close() is None


def test_the_copies_are_drawn_as_in_dummy_vec_env():
    options = {"graph": "figure2", "render_mode": "rgb_array"}
    pair = (
        NativeVecEnv(IDS[0], 2, **options),
        DummyVecEnv([lambda: gym.make(IDS[0], **options)] * 2),
    )
    for envs in pair:
        envs.seed(0), envs.reset(), envs.step(np.array([1, 2]))
    np.testing.assert_equal(*(envs.render() for envs in pair))


def test_the_actor_ignores_padding():
    graph, chances, weights = family_graph("digraph", 10, seed=0), [], EdgeScorer(8, 1).state_dict()
    for slots in (10, 25):
        env = NativeVecEnv(IDS[1], generator=lambda rng: graph, max_edges=slots)
        actor = GnnActorCritic(
            env.observation_space, env.action_space, lambda _: 0.0, width=8, depth=1
        )
        actor.network.load_state_dict(weights)
        seen = actor.obs_to_tensor(env.reset())[0]
        chances.append(actor.get_distribution(seen).distribution.probs[0].detach().numpy())
    assert chances[1] == pytest.approx(np.pad(chances[0], (0, 15)), abs=1e-6)
