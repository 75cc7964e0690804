import numpy as np
import pytest

from cdp_agents import FEATURE_NAMES
from cdp_agents.gnn.view import Viewer
from cdp_gym import UncertainGraph, initial_state
from cdp_gym.graph import flat


def test_each_name_is_that_of_its_column():
    links = [("s", "t", 0.2, 4), ("s", "a", 0.5, 1), ("a", "t", 0.9, 2)]
    graph = UncertainGraph.from_edges(links, "s", "t")
    view = Viewer(flat(graph))(initial_state(graph))
    column = dict(zip(FEATURE_NAMES, view.features.T, strict=True))
    assert len(column) == 47
    expected = {
        "untested": [1, 1, 1],
        "directed": [1, 1, 1],
        "p": 2 * graph.p - 1,
        "variance": 4 * graph.p * (1 - graph.p),
        "log_cost": np.log(graph.cost / 2) / 2,
        "likeliest_path_chance": [0.5 * 0.9] * 3,
        "likeliest_cut_chance": [0.8 * 0.5] * 3,
        "tail_is_terminal": [1, 1, 0],
        "head_is_terminal": [1, 0, 1],
        "tail_few_rivals": [1 / 3, 1 / 3, 1 / 2],
        "head_few_rivals": [1 / 3, 1 / 2, 1 / 3],
        "head_few_continuations": [1, 1 / 2, 1],
    }
    for name, values in expected.items():
        assert column[name] == pytest.approx(values, abs=1e-6), name
    on_the_best = {
        "cheapest_path": [False, True, True],
        "likeliest_path": [False, True, True],
        "cheapest_cut": [True, True, False],
        "likeliest_cut": [True, True, False],
    }
    for best, marks in on_the_best.items():
        assert (column[f"{best}_margin"] > 0).tolist() == marks, best
