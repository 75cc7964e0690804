"""What other libraries expect of an environment."""

import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from cdp_gym import MaskObservation, UncertainGraph, UniformInfo, builtin_graph, save_graph
from plain_play import FIXED, RANDOM, SMALL, fixed_env, random_env


def test_a_given_graph_is_played_for_one_episode():
    env, world = random_env(), [1, 1, 0, 0, 1, 0]
    observation, info = env.reset(seed=0, options={"graph": SMALL, "world": world})
    assert env.unwrapped.graph is SMALL
    assert observation["cost"].tolist() == [*SMALL.cost, *[0] * 12]
    assert info["action_mask"].tolist() == [1] * 6 + [0] * 12
    assert [env.step(edge)[1:3] for edge in (1, 4)] == [(-3, False), (-7, True)]
    assert env.reset()[0]["edge_mask"].sum() == env.unwrapped.graph.num_edges == 16
    assert env.reset(options={"graph": SMALL})[0]["edge_mask"].sum() == 6


def test_a_graph_that_cannot_be_played_is_refused():
    large = builtin_graph("mesh-wide-24-0")
    with pytest.raises(ValueError, match=f"{large.num_nodes} nodes and 24 edges.*max_edges=24"):
        random_env().reset(options={"graph": large})
    with pytest.raises(ValueError, match="plays only"):
        fixed_env().reset(options={"graph": large})


def test_a_stall_can_terminate_at_the_same_charge():
    ends = []
    for env in (fixed_env(), fixed_env(terminate_on_stall=True)):
        env.reset(seed=0)
        ends.append([env.step(0) for _ in range(7)][-1][1:4])
    assert ends == [(-22, False, True), (-22, True, False)]
    with pytest.raises(ValueError, match="True or False"):
        fixed_env(terminate_on_stall="no")


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("make", [fixed_env, random_env])
def test_the_mask_is_in_the_observation_and_info_keeps_its_form(make):
    env, forms, verdicts = MaskObservation(UniformInfo(make(mask="relevant"))), set(), set()
    check_env(env, skip_render_check=True)
    assert ("observation" if make is fixed_env else "state") in env.observation_space.spaces
    env.action_space.seed(0)
    for seed in range(30):
        steps = [env.reset(seed=seed)]
        while not steps[-1][1]["decided"]:
            observation, _, terminated, _, info = env.step(
                env.action_space.sample(steps[-1][0]["action_mask"])
            )
            assert terminated == info["decided"] == info["certificate"].any()
            steps.append((observation, info))
        verdicts.add(bool(info["connected"]))
        for observation, info in steps:
            assert observation in env.observation_space
            assert observation["action_mask"].tolist() == info["action_mask"].tolist()
            forms.add(frozenset((key, part.shape, part.dtype) for key, part in info.items()))
    assert (len(forms), verdicts) == (1, {True, False})


def test_the_masks_keys_can_be_chosen():
    env = MaskObservation(random_env(), observation_key="obs", mask_key="mask")
    assert env.reset(seed=0)[0].keys() == {"obs", "mask"}
    with pytest.raises(ValueError, match="already has the key 'state'"):
        MaskObservation(random_env(), mask_key="state")


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("case", ["fixed", "random", "file"])
def test_an_unknown_keyword_is_both_kinds_of_error(make, case, tmp_path):
    save_graph(SMALL, tmp_path / "graph.json")
    options = {"graph": tmp_path / "graph.json"} if case == "file" else {}
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        make(RANDOM if case == "random" else FIXED, frameskip=1, **options)
    assert isinstance(caught.value, ValueError)


class Alike:
    def __str__(self):
        return "alike"


@pytest.mark.parametrize(
    "labels",
    [
        ("s", "a", "t"),
        ((0, (1, "é")), 1.5, "1.5"),
        (np.int64(1), (np.int64(2), 3), frozenset([1])),
        (Alike(), Alike(), float("inf")),
    ],
    ids=["text", "tuples", "numpy and sets", "objects"],
)
def test_a_spec_is_stored_as_json_with_any_graph(labels):
    numbers = [0.1, 1 / 3, 1], [1e-9, 2, 3]
    graph = UncertainGraph(labels, [1, 0, 0], [2, 1, 2], *numbers, labels[0], labels[2], False)
    env = MaskObservation(UniformInfo(gym.make(FIXED, graph=graph, max_tests=2)), mask_key="m")
    assert env.unwrapped.spec.kwargs["graph"] is graph
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    found = again.unwrapped.graph
    assert found == graph or isinstance(labels[0], Alike)
    for name in ("tails", "heads", "p", "cost", "directed"):
        np.testing.assert_equal(getattr(found, name), getattr(graph, name))
    np.testing.assert_equal(again.reset(seed=1), env.reset(seed=1))
    assert json.loads(again.spec.to_json()) == json.loads(env.spec.to_json())


def test_a_spec_holds_a_file_and_other_terminals_and_suits_vector_environments(tmp_path):
    save_graph(SMALL, tmp_path / "graph.json")
    text = gym.make_vec(FIXED, 3, graph=tmp_path / "graph.json", target="a").spec.to_json()
    (tmp_path / "graph.json").unlink()
    envs = gym.make_vec(EnvSpec.from_json(text))
    assert (envs.num_envs, envs.graph) == (3, SMALL.replace(target="a"))


def test_every_observation_has_its_keys_in_the_order_of_its_space():
    vectors = [gym.make_vec(RANDOM, 2, mode) for mode in (None, "sync")]
    for env in (gym.make(RANDOM), MaskObservation(gym.make(RANDOM)), *vectors, vectors[0].envs[0]):
        keys = list(env.observation_space.spaces)
        assert list(env.reset(seed=0)[0]) == list(env.step(env.action_space.sample())[0]) == keys
