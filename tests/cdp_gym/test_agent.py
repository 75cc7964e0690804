import copy
import pickle
import zlib

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.wrappers.utils import RunningMeanStd

from cdp_baselines import benchmark
from cdp_gym import (
    Agent,
    GraphObservation,
    MaskObservation,
    PolicyError,
    TreeTooLargeError,
    UniformInfo,
    builtin_graph,
    estimate_cost,
    expected_cost,
    make_policy,
    sample_world,
)
from cdp_gym.generators import erdos_renyi
from plain_play import FIXED, SMALL, episode, fixed_env, plain_play, random_env


def scramble(observation):
    """Any change at all to the observation changes this number."""
    if isinstance(observation, dict | tuple):
        parts = observation.values() if isinstance(observation, dict) else observation
        observation = [scramble(part) for part in parts]
    return zlib.crc32(np.asarray(observation).tobytes())


def masked(observation, info):
    allowed = np.flatnonzero(info["action_mask"])
    return allowed[scramble(observation) % len(allowed)]


def unmasked(observation, info):
    return scramble(observation) % min(8, len(info["action_mask"]))


def stacked(env):
    return wrappers.FrameStackObservation(wrappers.FlattenObservation(env), 3)


class DropsOptions(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        assert options is None
        return self.env.reset(seed=seed)


class Backwards(gym.ActionWrapper):
    def action(self, action):
        return self.action_space.n - 1 - action


ENVS = {
    "fixed": fixed_env,
    "relevant": lambda: fixed_env(mask="relevant"),
    "random": random_env,
    "stacked": lambda: stacked(fixed_env()),
    "stacked and random": lambda: stacked(random_env(mask="relevant")),
    "timed": lambda: wrappers.TimeAwareObservation(stacked(fixed_env(max_episode_steps=50))),
    "delayed": lambda: wrappers.DelayObservation(fixed_env(), 1),
    "as a graph": lambda: GraphObservation(random_env()),
    "ecosystem": lambda: MaskObservation(UniformInfo(fixed_env())),
    "backwards": lambda: Backwards(fixed_env()),
}


@pytest.mark.slow
@pytest.mark.parametrize("promise", [None, True])
@pytest.mark.parametrize("act", [masked, unmasked])
@pytest.mark.parametrize("kind", ENVS)
def test_an_agent_costs_exactly_what_plain_play_is_charged(kind, act, promise):
    cost, stalls = plain_play(act, ENVS[kind]())
    (row,) = benchmark(SMALL, Agent(act, ENVS[kind](), deterministic=promise))
    assert (row["exact"], row["policy"], row["stall_margin"]) == (True, act.__name__, 0)
    assert (row["expected_cost"], row["stall_share"]) == pytest.approx((cost, stalls))


def test_a_stall_is_charged_in_full_and_counted_however_it_ends():
    for options in ({}, {"terminate_on_stall": True}):
        (row,) = benchmark(SMALL, Agent(lambda *_: 0, fixed_env(**options)))
        assert (row["expected_cost"], row["stall_share"]) == pytest.approx((7 * 1 + 21, 1))


def test_edges_that_are_sure_make_no_branches():
    graph = SMALL.replace(p=[0, 1, 0.4, 1, 0, 0.2])
    cost = plain_play(masked, random_env(), graph)[0]
    assert expected_cost(graph, Agent(masked, random_env()), max_nodes=20) == pytest.approx(cost)


def test_wrappers_neither_see_the_world_nor_change_the_charges():
    env = wrappers.NormalizeReward(wrappers.ClipReward(DropsOptions(random_env()), -1, 0))
    cost = plain_play(masked, random_env())[0]
    assert expected_cost(SMALL, Agent(masked, wrappers.Autoreset(env))) == pytest.approx(cost)


def test_act_may_read_its_own_environment():
    env = random_env(mask="relevant")

    def act(observation, info):
        return np.flatnonzero(env.unwrapped.action_masks())[-1]

    assert expected_cost(SMALL, Agent(act, env)) == pytest.approx(plain_play(act, env)[0])


class Remembers:
    def forget(self):
        self.seen = []

    def __call__(self, observation, info):
        self.seen.append(observation.tolist())
        return masked(self.seen, info)


@pytest.mark.parametrize("promise", [None, True])
def test_a_memory_is_reset_before_each_episode(promise):
    act = Remembers()
    cost = plain_play(act, fixed_env(), reset=act.forget)[0]
    agent = Agent(act, fixed_env(), reset=act.forget, deterministic=promise)
    assert expected_cost(SMALL, agent) == pytest.approx(cost)
    with pytest.raises(PolicyError, match="reset="):
        expected_cost(SMALL, Agent(act, fixed_env()))


class OwnNormaliser(gym.ObservationWrapper):
    """It has no switch."""

    def __init__(self, env):
        super().__init__(env)
        self.statistics = RunningMeanStd(shape=env.observation_space.shape)

    def observation(self, observation):
        self.statistics.update(observation[None])
        return observation - self.statistics.mean


@pytest.mark.parametrize("normaliser", [wrappers.NormalizeObservation, OwnNormaliser])
def test_running_statistics_stand_still_and_then_run_on(normaliser):
    env = normaliser(wrappers.FlattenObservation(fixed_env()))
    plain_play(masked, env)
    frozen = copy.deepcopy(env)
    name = "statistics" if normaliser is OwnNormaliser else "obs_rms"
    getattr(frozen, name).update = lambda _: None
    statistics = getattr(env, name)
    count = statistics.count
    assert expected_cost(SMALL, Agent(masked, env)) == pytest.approx(plain_play(masked, frozen)[0])
    assert statistics.count == count
    env.reset()
    assert statistics.count == count + 1


def test_what_a_wrapper_learns_in_one_episode_is_gone_in_the_next():
    def make():
        seen = {"sum": np.zeros(6)}

        def add_up(state):
            seen["sum"] += state
            return seen["sum"].copy()

        return wrappers.TransformObservation(fixed_env(), add_up, None), seen["sum"]

    env, total = make()
    cost = plain_play(masked, env, reset=lambda: total.fill(0))[0]
    assert expected_cost(SMALL, Agent(masked, make()[0])) == pytest.approx(cost)


def test_an_agent_that_holds_a_part_of_its_wrapper_sees_the_scored_episode_there():
    env = wrappers.FrameStackObservation(fixed_env(), 2)
    frames = env.obs_queue
    found = expected_cost(SMALL, Agent(lambda *_: int(np.argmax(frames[-1] == 2)), env))
    assert found == pytest.approx(expected_cost(SMALL, lambda state: int(np.argmax(state == 2))))


@pytest.mark.parametrize("make", [fixed_env, random_env])
def test_scoring_leaves_a_running_episode_and_the_generators_as_they_were(make):
    env, twin = (wrappers.RecordEpisodeStatistics(stacked(make())) for _ in range(2))
    for each in (env, twin):
        each.reset(seed=1), each.action_space.seed(1), each.step(0)
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    estimate_cost(SMALL, Agent(lambda *_: env.action_space.sample(), env), 20)
    with pytest.raises(ZeroDivisionError):
        expected_cost(SMALL, Agent(lambda *_: 1 / 0, env))
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002
    for _ in range(60):
        ours, theirs = (each.step(each.action_space.sample())[:4] for each in (env, twin))
        np.testing.assert_equal(ours, theirs)
        if any(ours[2:]):
            np.testing.assert_equal(env.reset(), twin.reset())
    assert list(env.return_queue) == list(twin.return_queue) != []


def test_a_large_graph_is_sampled_on_the_worlds_that_policies_get():
    graph = erdos_renyi(20, 60, seed=0)
    env, policy = gym.make(FIXED, graph=graph), make_policy("intsort", graph)
    agent = Agent(lambda state, _: policy(state), env)
    first, second = benchmark(graph, ["intsort", agent], episodes=20, seed=3)
    assert (second["exact"], second["episodes"]) == (False, 20)
    assert second["expected_cost"] == pytest.approx(first["expected_cost"])
    played = [episode(unmasked, env, graph, sample_world(graph, 3, n))[0] for n in range(10)]
    assert estimate_cost(graph, Agent(unmasked, env), 10, 3).costs == pytest.approx(played)


def sometimes_random(observation, info):
    allowed = np.flatnonzero(info["action_mask"])
    return np.random.choice(allowed) if np.random.random() < 0.02 else allowed[0]  # noqa: NPY002


@pytest.mark.parametrize(
    "agent",
    [
        Agent(sometimes_random, fixed_env()),
        Agent(masked, fixed_env(), deterministic=False),
        Agent(masked, wrappers.StickyAction(fixed_env(), 0.3), deterministic=True),
    ],
)
def test_chance_is_sampled_and_repeatable(agent):
    (one,), (other,) = (benchmark(SMALL, agent, episodes=50) for _ in range(2))
    assert (one["exact"], one["episodes"]) == (False, 50)
    assert one["expected_cost"] == other["expected_cost"]


@pytest.mark.parametrize("limit", [1, 2, 4])
def test_a_limit_on_tests_does_not_count_repeats(limit):
    cost, stalls = plain_play(unmasked, stacked(fixed_env(max_tests=limit)))
    for options in ({}, {"max_tests": limit}):
        (row,) = benchmark(SMALL, Agent(unmasked, stacked(fixed_env(**options))), max_tests=limit)
        assert (row["expected_cost"], row["stall_share"]) == pytest.approx((cost, stalls))
        assert row["gap"] >= 0


@pytest.mark.parametrize("options", [{"max_tests": 2}, {"max_episode_steps": 2}])
def test_episodes_that_are_cut_short_have_a_cost_but_no_gap(options, tmp_path):
    agent = Agent(masked, fixed_env(**options))
    (row,) = benchmark(SMALL, agent, out=tmp_path)
    assert row["expected_cost"] == pytest.approx(plain_play(masked, agent.env)[0])
    assert (row["gap"], row["stall_share"]) == (None, 0)
    assert "ends some episodes undecided" in row["note"]
    assert "FAILED on" not in (tmp_path / "report.html").read_text()


def test_one_agent_plays_a_suite_as_its_policy_does():
    def first(observation, info):
        return info["action_mask"].argmax()

    graphs = [builtin_graph(f"{family}-wide-12-0") for family in ("dag", "mesh", "grid")]
    rows = benchmark(graphs, [Agent(first, random_env()), "sample_policies:first"])
    assert all(row["exact"] for row in rows)
    assert [row["difference"] for row in rows] == pytest.approx([0] * 6, abs=1e-9)


def test_what_cannot_be_scored_says_why():
    agent = Agent(masked, fixed_env())
    with pytest.raises(ValueError, match=r"plays only .*'small'"):
        expected_cost(SMALL.replace(p=SMALL.p[::-1]), agent)
    with pytest.raises(ValueError, match="whole episodes"):
        estimate_cost(SMALL, agent, start=[2] * 6)
    with pytest.raises(TreeTooLargeError):
        expected_cost(SMALL, agent, max_nodes=5)
    with pytest.raises(ValueError, match="an action is an edge index"):
        expected_cost(SMALL, Agent(lambda *_: (0, None), fixed_env()))
    for env in (gym.make("CartPole-v1"), None):
        with pytest.raises(ValueError, match="single environment"):
            Agent(masked, env)
    with pytest.raises(ValueError, match="native vector environments"):
        Agent(masked, gym.make_vec("CartPole-v1", 2))
