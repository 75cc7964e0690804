import gymnasium as gym
import numpy as np
import pytest

from cdp_baselines import BoundShaping, VectorShaping
from cdp_baselines.bounds.survey import PivotEstimator, draw_keys, own_rng
from cdp_gym import builtin_graph, initial_state, verdict

FIXED, TASK = "STConnectivity-v0", "STConnectivityRandom100-v0"


def plain_bound(graph, state, worlds, seed):
    if verdict(graph, state) is not None:
        return 0.0
    return PivotEstimator.of(graph, state).values(draw_keys(own_rng(seed), worlds)).mean()


@pytest.mark.parametrize("expected", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_rewards_follow_from_bounds_that_are_priced_anew(expected, seed):
    env, rng = BoundShaping(gym.make(TASK), 6, expected, seed), np.random.default_rng(seed)
    info, over = env.reset(seed=seed)[1], False
    state = initial_state(graph := env.unwrapped.graph)
    while not over:
        edge, before = (
            rng.choice(np.flatnonzero(info["action_mask"])),
            plain_bound(graph, state, 6, seed),
        )
        seen, reward, over, _, info = env.step(edge)
        after = []
        for state[edge] in (0, 1):
            after.append(plain_bound(graph, state, 6, seed))
        state[edge] = seen["state"][edge]
        chance = graph.p[edge] if expected else state[edge]
        wanted = before - graph.cost[edge] - np.dot([1 - chance, chance], after)
        assert reward == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("expected", [False, True])
@pytest.mark.parametrize(
    ("task", "options"),
    [
        (TASK, {}),
        (TASK, {"max_episode_steps": 5}),
        (FIXED, {"max_tests": 3}),
        (FIXED, {"graph": "figure2", "terminate_on_stall": True}),
        (FIXED, {"graph": "figure2"}),
    ],
)
def test_it_gives_the_rewards_of_single_environments(mode, expected, task, options):
    native = VectorShaping(gym.make_vec(task, 3, autoreset_mode=mode, **options), 4, expected, 2)
    singles = [lambda: BoundShaping(gym.make(task, **options), 4, expected, 2)] * 3
    sync = gym.vector.SyncVectorEnv(singles, autoreset_mode=mode)
    plain = gym.make_vec(task, 3, autoreset_mode=mode, **options)
    for envs in (native, sync, plain):
        envs.reset(seed=0)
    native.action_space.seed(0)
    for _ in range(100):
        actions = native.action_space.sample()
        _, rewards, terminated, truncated, info = native.step(actions)
        assert rewards == pytest.approx(sync.step(actions)[1], abs=1e-6)
        assert (info["cost"] == -plain.step(actions)[1]).all()
        if mode == "Disabled" and (ended := terminated | truncated).any():
            for envs in (native, sync, plain):
                envs.reset(options={"reset_mask": ended.copy()})


def test_it_keeps_up_with_a_copy_that_moves_by_itself():
    graph, envs = builtin_graph(), VectorShaping(gym.make_vec(FIXED, 2), worlds=8)
    envs.reset(seed=0)
    envs.step(np.array([0, 0]))
    before = envs.unwrapped.envs[1].step(1)[0]
    after, rewards, *_ = envs.step(np.array([2, 2]))
    taken = plain_bound(graph, before, 8, 0) - plain_bound(graph, after[1], 8, 0)
    assert rewards[1] == pytest.approx(taken - graph.cost[2])


def test_a_reset_by_an_inner_wrapper_is_paid_nothing():
    env, over = BoundShaping(gym.wrappers.Autoreset(gym.make(TASK)), 2), False
    info, resets = env.reset(seed=0)[1], 0
    while resets < 3:
        was_over = over
        _, reward, over, _, info = env.step(info["action_mask"].argmax())
        assert reward == 0 or not was_over
        resets += was_over


def test_bad_input():
    with pytest.raises(ValueError, match="native vector environments"):
        VectorShaping(gym.make(FIXED))
    with pytest.raises(ValueError, match="use VectorShaping"):
        BoundShaping(gym.make_vec(FIXED, 2))
    with pytest.raises(ValueError, match="expected=False"):
        VectorShaping(gym.make_vec(FIXED, 2, worlds=np.ones((1, 12), bool)), expected=True)
    with pytest.raises(ValueError, match="worlds"):
        VectorShaping(gym.make_vec(FIXED, 2), worlds=0)
