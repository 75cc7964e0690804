"""A vector environment's masks follow from the last step's, and a single one's are found anew."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from cdp_gym import MaskObservation, VectorMaskObservation, relevant_edges
from cdp_gym.generators import lattice
from reference import messy_graph, open_states

MODES = ["NextStep", "SameStep"]
TASK = "STConnectivityRandom100-v0"


def assert_alike(native, sync, steps):
    """Most actions are relevant ones. The others may be of no use, repeats or padding."""
    rng, ours, theirs = np.random.default_rng(0), native.reset(seed=1), sync.reset(seed=1)
    for _ in range(steps):
        assert data_equivalence(ours, theirs, exact=True)
        mask = ours[-1]["action_mask"]
        actions = (rng.random(mask.shape) + mask * (rng.random((len(mask), 1)) < 0.8)).argmax(
            axis=1
        )
        ours, theirs = comparable(native.step(actions)), comparable(sync.step(actions))


def comparable(outcome):
    *parts, info = outcome
    finals = [each for each in info.get("final_obs", ()) if each is not None]
    masks = info.get("final_info", {}).get("action_mask", np.zeros(0))
    return *parts, tuple(finals), masks, {"action_mask": info["action_mask"]}


def both(task, copies, mode, wrappers=(), **options):
    native = gym.make_vec(task, copies, mask="relevant", autoreset_mode=mode, **options)
    single = {"vector_kwargs": {"autoreset_mode": mode}, "wrappers": list(wrappers)}
    return native, gym.make_vec(task, copies, "sync", mask="relevant", **single, **options)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("nodes", "edges"), [(6, 12), (63, 110), (64, 110), (90, 170)])
def test_on_graphs_with_loops_and_parallel_edges(mode, directed, nodes, edges):
    def generator(rng):
        return messy_graph(int(rng.integers(10**6)), nodes, edges, directed)

    sizes = {"generator": generator, "max_nodes": nodes, "max_edges": edges}
    assert_alike(*both("STConnectivityRandom-v0", 4, mode, **sizes), 120)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("task", "options"),
    [
        (TASK, {}),
        (TASK, {"max_tests": 7}),
        ("STConnectivityRandom400-v0", {}),
        ("STConnectivity-v0", {"graph": lattice(9, seed=0)}),
    ],
)
def test_on_the_tasks(mode, task, options):
    assert_alike(*both(task, 6, mode, **options), 200)


@pytest.mark.parametrize("side", [4, 9])
def test_a_given_state_starts_the_mask_afresh(side):
    graph = lattice(side, seed=0)
    states = open_states(graph, 30)
    envs = gym.make_vec("STConnectivity-v0", len(states), graph=graph, mask="relevant")
    observed, info = envs.reset(seed=0, options={"state": states})
    for _ in range(4):
        assert (info["action_mask"] == [relevant_edges(graph, each) for each in observed]).all()
        observed, *_, info = envs.step(info["action_mask"].argmax(axis=1))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("task", ["STConnectivity-v0", TASK])
def test_the_mask_goes_into_a_batch_of_observations(mode, task):
    native, sync = both(task, 3, mode, [MaskObservation])
    native = MaskObservation(native)
    assert isinstance(native, VectorMaskObservation)
    assert native.observation_space == sync.observation_space
    assert native.single_observation_space == sync.single_observation_space
    assert_alike(native, sync, 80)
    with pytest.raises(ValueError, match="native vector environments"):
        MaskObservation(sync)
