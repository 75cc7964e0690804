import gymnasium as gym
import numpy as np
import pytest
from torch_geometric.data import Batch

from cdp_agents import to_pyg
from cdp_gym import GraphObservation, MaskObservation
from plain_play import RANDOM, SMALL, fixed_env, random_env


def after_a_step(env):
    env.reset(options={"graph": SMALL, "world": np.ones(6)})
    return env.step(1)[0]


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("as_graph", [False, True])
@pytest.mark.parametrize("make", [fixed_env, random_env])
def test_edge_i_is_action_i_whatever_the_observation(make, as_graph, masked):
    env = GraphObservation(make(mask="relevant")) if as_graph else make(mask="relevant")
    observation = after_a_step(MaskObservation(env) if masked else env)
    data = to_pyg(observation, SMALL if make is fixed_env and not as_graph else None)
    assert data.validate()
    ends = [tuple(SMALL.nodes[node] for node in pair) for pair in data.edge_index.T]
    assert ends == [edge[:2] for edge in SMALL.edges]
    assert [SMALL.nodes[node] for node in data.x.argmax(dim=0)] == ["s", "t"]
    assert data.edge_attr[1].tolist() == pytest.approx([0, 1, 0, 0.7, 3, 1])
    assert data.action_mask.tolist() == ([0, 0, 1, 0, 1, 1] if masked else [1, 0, 1, 1, 1, 1])


def test_reverses_come_after_the_actions_and_batches_work():
    data = to_pyg(after_a_step(random_env()), both_ways=True)
    assert data.edge_index[:, 6:].tolist() == data.edge_index[[1, 0], :6].tolist()
    assert data.edge_attr[:, -1].tolist() == [0] * 6 + [1] * 6
    assert not data.action_mask[6:].any()
    assert Batch.from_data_list([data, data]).edge_index.max() == 2 * SMALL.num_nodes - 1


def test_what_cannot_be_converted_says_why():
    with pytest.raises(ValueError, match="pass graph="):
        to_pyg(after_a_step(fixed_env()))
    with pytest.raises(ValueError, match="not a batch"):
        to_pyg(gym.make_vec(RANDOM, 2).reset()[0])
