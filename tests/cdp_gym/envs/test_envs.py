import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from cdp_gym import GraphObservation, builtin_graph, certificate, relevant_edges
from cdp_gym.generators import FamilyGenerator
from reference import messy_graph, plain_verdict

IDS = ["STConnectivity-v0", "STConnectivityRandom-v0"]


def figure2(world=(False, True, True), **options):
    env = gym.make(IDS[0], graph="figure2", **options)
    env.reset(options={"world": np.array(world)})
    return env


def finish(env, steps=16):
    trace = []
    for edge in range(steps - 1, -1, -1):
        trace.append(env.step(edge))
        if trace[-1][2]:
            break
    return trace


@pytest.mark.parametrize("env_id", IDS)
def test_gymnasiums_checker_passes(env_id):
    check_env(gym.make(f"cdp_gym:{env_id}").unwrapped, skip_render_check=True)


def test_an_episode_as_the_contract_describes_it():
    env = figure2()
    first, reward, terminated, truncated, info = env.step(0)
    assert (first.tolist(), first.dtype, reward, terminated, truncated) == (
        [0, 2, 2],
        np.int8,
        -3,
        False,
        False,
    )
    assert list(info) == ["action_mask"]
    assert env.action_space.sample(mask=info["action_mask"]) in (1, 2)
    assert env.action_masks().tolist() == [False, True, True]
    env.step(1)
    _, reward, terminated, _, info = env.step(2)
    assert (reward, terminated, info["connected"]) == (-2, True, True)
    assert info["certificate"].tolist() == [False, True, True]
    assert first.tolist() == [0, 2, 2]


def test_the_mth_repeat_truncates_and_charges_what_is_untested():
    env = figure2()
    steps = [env.step(0)[1:4] for _ in range(4)]
    assert steps == [(-3, False, False)] * 3 + [(-3 - 5 - 2, False, True)]


def test_max_tests_ends_without_a_verdict_and_ignores_repeats():
    env = figure2(max_tests=2)
    assert [env.step(0)[2], env.step(0)[2]] == [False, False]
    _, _, terminated, truncated, info = env.step(1)
    assert (terminated, truncated, list(info)) == (True, False, ["action_mask"])
    assert figure2((True, True, True), max_tests=1).step(0)[4]["connected"] is True


@pytest.mark.parametrize("seed", range(20))
def test_episodes_end_exactly_when_networkx_says(seed):
    graph, rng = messy_graph(seed, nodes=7, edges=14), np.random.default_rng(seed)
    env = gym.make(IDS[0], graph=graph, mask="relevant")
    env.reset(seed=seed)
    for _ in range(10):
        env.reset()
        for edge in rng.permutation(14):
            state, _, terminated, _, info = env.step(edge)
            assert info.get("connected") is plain_verdict(graph, state)
            assert (info["action_mask"] == relevant_edges(graph, state)).all()
            if terminated:
                break
        assert (info["certificate"] == certificate(graph, state)).all()


def test_worlds_follow_p_and_not_the_actions():
    graph, seen = builtin_graph(), []
    one, other = gym.make(IDS[0]), gym.make(IDS[0])
    one.reset(seed=4), other.reset(seed=4)
    for _ in range(3000):
        one.reset(), other.reset()
        other.step(0)
        seen.append(one.step(5)[0][5])
        assert other.step(5)[0][5] == seen[-1]
    assert np.mean(seen) == pytest.approx(graph.p[5], abs=0.025)


@pytest.mark.parametrize("env_id", IDS)
def test_seeds_copies_and_pickles_give_one_trajectory(env_id):
    env, twin = (gym.wrappers.RecordEpisodeStatistics(gym.make(env_id)) for _ in range(2))
    for each in (env, twin):
        each.reset(seed=7), each.reset(), each.step(0)
    clones = [twin, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    traces = []
    for each in (env, *clones):
        trace = finish(each, env.action_space.n)
        assert trace[-1][4].pop("episode")["l"] == len(trace) + 1
        traces.append((*trace, each.reset(), each.step(1)))
    assert all(data_equivalence(traces[0], trace, exact=True) for trace in traces[1:])


@pytest.mark.parametrize("action", [-1, 3, 1.0, "1", None, [0, 1]])
def test_a_bad_action_is_refused_and_costs_nothing(action):
    env = figure2()
    with pytest.raises(ValueError, match="edge index from 0 to 2"):
        env.step(action)
    assert env.step(0)[0].tolist() == [0, 2, 2]


def test_steps_outside_an_episode_are_refused():
    with pytest.raises(ValueError, match="reset"):
        gym.make(IDS[0]).step(0)
    env = figure2((True, True, True))
    env.step(0)
    with pytest.raises(ValueError, match="has ended"):
        env.step(1)


@pytest.mark.parametrize(
    "options",
    [{"mask": "all"}, {"max_tests": 0}, {"world": (1, 0)}, {"world": (0, 1, 2)}, {"sorce": 1}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        figure2(**options)


def test_the_padded_observation_describes_the_graph():
    env = gym.make(IDS[1], generator=FamilyGenerator(num_edges=[8, 12]))
    env.reset(seed=0)
    graphs = set()
    for _ in range(20):
        seen, info = env.reset()
        graph, size = env.graph, env.graph.num_edges
        graphs.add(graph)
        assert seen in env.observation_space
        assert (seen["edge_mask"] == info["action_mask"]).all()
        assert (seen["edge_mask"].sum(), seen["node_mask"].sum()) == (size, graph.num_nodes)
        assert (seen["terminals"].tolist(), seen["directed"][0]) == (
            [graph.source, graph.target],
            graph.directed,
        )
        for name in ("tails", "heads", "p", "cost"):
            assert seen[name] == pytest.approx(np.pad(getattr(graph, name), (0, 12 - size)))
        assert size == 12 or env.step(11)[1] == -graph.cost.max()
    assert len(graphs) == 20


def test_a_graph_too_large_for_the_padding_is_refused():
    env = gym.make(IDS[1], generator=lambda rng: builtin_graph(), max_edges=5)
    with pytest.raises(ValueError, match="larger max_nodes= and max_edges="):
        env.reset()


@pytest.mark.parametrize("env_id", IDS)
def test_the_graph_observation(env_id):
    env = GraphObservation(gym.make(env_id))
    env.reset(seed=0)
    seen, graph = env.step(3)[0], env.unwrapped.graph
    assert seen in env.observation_space
    assert seen.edge_links.tolist() == np.column_stack([graph.tails, graph.heads]).tolist()
    assert np.flatnonzero(seen.edges[:, 2] == 0).tolist() == [3]
    assert graph.nodes[seen.nodes[:, 1].argmax()] == graph.target
