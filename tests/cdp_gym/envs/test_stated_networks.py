"""The environments on a graph with sites, several sources, and one-way and known links."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence

from cdp_baselines import BoundShaping, VectorShaping
from cdp_gym import (
    Agent,
    GraphObservation,
    UncertainGraph,
    expected_cost,
    initial_state,
    make_policy,
    sample_world,
)
from plain_networks import feeder, random_network

FIXED, GRAPH, KNOWN, SITE = "STConnectivity-v0", feeder(), 0, 14


def test_it_passes_gymnasiums_checks_and_its_spec_is_stored(tmp_path):
    check_env(gym.make(FIXED, graph=GRAPH).unwrapped, skip_render_check=True)
    for options in ({"graph": GRAPH}, {"graph": "figure2", "sites": {"a": (0.5, 1)}}):
        env = gym.make(FIXED, **options)
        assert (
            gym.make(EnvSpec.from_json(env.spec.to_json())).unwrapped.graph == env.unwrapped.graph
        )
        assert env.unwrapped.graph.sites


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (GRAPH, {"mask": "relevant"}),
        (GRAPH, {"max_tests": 4, "worlds": [sample_world(GRAPH, 0, day) for day in range(9)]}),
        (random_network(3, 4, 4, 4, is_open=True).graph(), {}),
    ],
    ids=["masked", "limited", "small"],
)
def test_a_vector_environment_plays_as_single_ones_do(graph, options, mode):
    copies = 64 if graph.num_edges < 10 else 4  # so many would cache a plain graph's certificates
    native = gym.make_vec(FIXED, copies, graph=graph, autoreset_mode=mode, **options)
    modes = {"autoreset_mode": gym.vector.AutoresetMode(mode)}
    plain = gym.make_vec(FIXED, copies, "sync", modes, graph=graph, **options)
    assert data_equivalence(native.reset(seed=1), plain.reset(seed=1))
    rng, ends = np.random.default_rng(0), 0
    for _ in range(60):
        actions = rng.integers(graph.num_edges, size=copies)
        (*ours, info), (*theirs, their_info) = native.step(actions), plain.step(actions)
        assert data_equivalence(ours, theirs)
        assert (info["action_mask"] == their_info["action_mask"]).all()
        finals = (each.get("final_info", each) for each in (info, their_info))
        assert np.array_equal(*(each.get("certificate") for each in finals))
        ends += ours[2].sum()
    assert ends >= 4


def test_known_links_are_no_tests_and_helper_edges_do_not_put_off_a_stall():
    env = gym.make(FIXED, graph=GRAPH, max_tests=2)
    env.reset(seed=0)
    steps = [env.step(KNOWN)[1:4] for _ in range(GRAPH.num_edges)]
    assert steps == [(0, False, False)] * 17 + [(-GRAPH.cost.sum(), False, True)]
    start = initial_state(GRAPH)
    start[3] = 0
    assert env.reset(options={"state": start})[0].tolist() == start.tolist()
    assert env.unwrapped.fork().step(SITE)[1:3] == env.step(SITE)[1:3] == (-20, True)
    copies = gym.make_vec(FIXED, 2, graph=GRAPH, max_tests=2)
    copies.reset(options={"state": start})
    assert copies.envs[0].fork().step(SITE)[2]
    assert copies.step([SITE, KNOWN])[2].tolist() == [True, False]


def test_a_world_must_agree_with_what_is_known():
    down = np.zeros(18, bool)
    for play in (
        lambda: gym.make(FIXED, graph=GRAPH).reset(options={"world": down}),
        lambda: gym.make_vec(FIXED, 2, graph=GRAPH).reset(options={"world": down}),
        lambda: gym.make(FIXED, graph=GRAPH, worlds=[down]),
        lambda: gym.make(FIXED, graph=GRAPH, worlds=lambda rng: down).reset(),
        lambda: sample_world(GRAPH, worlds=lambda rng: down),
    ):
        with pytest.raises(ValueError, match=r"Grid -- Mill \(edge 0\) is known to be up"):
            play()


def test_an_agent_costs_what_its_policy_does():
    policy = make_policy("weighted", GRAPH)
    single = Agent(lambda state, info: policy(state), gym.make(FIXED, graph=GRAPH))

    def act(states, info):
        masks = info["action_mask"]
        return [policy(s) if mask.any() else 0 for s, mask in zip(states, masks, strict=True)]

    batched = Agent(act, gym.make_vec(FIXED, 8, graph=GRAPH, mask="relevant"))
    costs = [expected_cost(GRAPH, each, max_tests=4) for each in (single, batched)]
    assert costs == pytest.approx([expected_cost(GRAPH, policy, max_tests=4)] * 2)


def test_shaping_pays_back_the_same_bound_in_every_episode():
    single = BoundShaping(gym.make(FIXED, graph=GRAPH, max_tests=4), worlds=16)
    copies = VectorShaping(gym.make_vec(FIXED, 1, graph=GRAPH, max_tests=4), worlds=16)
    bounds = []
    for seed in range(3):
        (_, info), _, ended, paid_back = single.reset(seed=seed), copies.reset(seed=seed), False, []
        while not ended:
            edge = info["action_mask"].nonzero()[0][-1]
            _, reward, ended, _, info = single.step(edge)
            assert copies.step([edge])[1] == pytest.approx([reward])
            paid_back.append(reward + info["cost"])
        assert paid_back[-1] > 0  # the bound lasts until the last test that is allowed
        bounds.append(sum(paid_back))
    assert bounds == pytest.approx([bounds[0]] * 3)


def test_a_graph_observation_shows_all_but_sites():
    observed = GraphObservation(gym.make(FIXED, graph=GRAPH.replace(sites=None))).reset()[0]
    assert observed.nodes.sum(axis=0).tolist() == [2, 1]
    assert np.flatnonzero(observed.edges[:, -1]).tolist() == list(GRAPH.one_way)
    with pytest.raises(ValueError, match="has failing sites, which GraphObservation"):
        GraphObservation(gym.make(FIXED, graph=GRAPH))


def test_what_cannot_be_played_is_refused_by_name():
    with pytest.raises(ValueError, match=r"failing sites and several sources .* known links"):
        gym.make("STConnectivityRandom-v0", max_edges=30).reset(options={"graph": GRAPH})
    with pytest.raises(ValueError, match="STConnectivityRandom-v0 cannot describe"):
        gym.make_vec("STConnectivityRandom-v0", 2, generator=lambda rng: GRAPH).reset()
    with pytest.raises(ValueError, match="already hold a path"):
        gym.make(FIXED, graph=UncertainGraph.from_edges([(0, 1, 1, 0), (0, 1, 0.5, 1)], 0, 1))
