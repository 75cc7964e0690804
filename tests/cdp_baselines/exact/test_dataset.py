import json

import gymnasium as gym
import numpy as np
import pytest
from torch.utils.data import DataLoader

from cdp_baselines import Algorithm1, QValueDataset, TooLargeError, q_value_dataset
from cdp_gym import UNTESTED, builtin_graph, verdict
from cdp_gym.generators import erdos_renyi
from cdp_gym.state import with_answer
from plain_play import RANDOM, SMALL

GRAPHS = [SMALL, builtin_graph("figure2")]


def test_q_values_are_those_of_the_papers_algorithm():
    tables = list(map(Algorithm1, GRAPHS))
    for row in q_value_dataset(GRAPHS, episodes=15, explore=0.5):
        graph, table = GRAPHS[row["graph_index"]], tables[row["graph_index"]]
        state, expected = row["state"][: graph.num_edges], np.full(6, np.inf)
        for edge in np.flatnonzero(state == UNTESTED):
            absent, present = (table.value(with_answer(state, edge, answer)) for answer in (0, 1))
            expected[edge] = graph.cost[edge] + absent + graph.p[edge] * (present - absent)
        assert row["q_values"] == pytest.approx(expected)
        assert row["terminated"] == (verdict(graph, row["next_state"][: len(state)]) is not None)


def test_the_rows_are_episodes_of_the_environment():
    data = q_value_dataset(GRAPHS, episodes=5, explore=0.3, seed=1)
    env = gym.make(RANDOM, generator=lambda _: SMALL, max_nodes=5, max_edges=6)
    for episode in range(10):
        rows = [data[row] for row in np.flatnonzero(data.episode == episode)]
        world = rows[-1]["next_state"] == 1
        observation, _ = env.reset(options={"graph": GRAPHS[episode // 5], "world": world})
        for row in rows:
            np.testing.assert_equal(row["observation"], observation)
            observation, reward, terminated, _, _ = env.step(row["action"])
            assert (reward, terminated) == (row["reward"], row["terminated"])
    assert next(iter(DataLoader(data, batch_size=4)))["observation"]["p"].shape == (4, 6)


def test_without_exploration_every_action_is_a_best_one():
    for explore, all_best in ((0, True), (1, False)):
        data = q_value_dataset("default", explore=explore)
        taken = data.q_values[np.arange(len(data)), data.action]
        assert np.allclose(taken, data.q_values.min(axis=1)) == all_best


def test_a_file_reads_back_whole_or_not_at_all(tmp_path):
    data, path = q_value_dataset(GRAPHS), tmp_path / "q.npz"
    data.save(path)
    again, content, arrays = QValueDataset.load(path), path.read_bytes(), dict(np.load(path))
    assert again.graphs == data.graphs
    np.testing.assert_equal(list(again), list(data))
    for damaged in (b"", b"text", content[:-200], content[:300] + b"\0" * 20 + content[320:]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            QValueDataset.load(path)
    later = json.dumps(json.loads(arrays["header"].item()) | {"version": 2})
    for change, cause in (({"header": later}, "newer"), ({"action": [0]}, "differ in length")):
        np.savez(path, **arrays | change)
        with pytest.raises(ValueError, match=cause):
            QValueDataset.load(path)
    np.savez(path, header=arrays["header"])
    with pytest.raises(ValueError, match="a part is missing"):
        QValueDataset.load(path)


def test_no_heuristic_stands_in():
    with pytest.raises(TooLargeError):
        q_value_dataset(erdos_renyi(40, 160, seed=0))
