import pickle
import subprocess
import sys

import numpy as np
import pytest
import torch

from cdp_agents import Batch, EdgeScorer, GnnPolicy, load_model, save_model
from cdp_agents.gnn.numpy_model import SHIPPED, WEIGHTS_FORMAT
from cdp_agents.training.tensor_files import read_tensors, write_tensors
from cdp_gym import builtin_graph, expected_cost, initial_state, make_policy
from cdp_gym.generators import erdos_renyi, family_graph, large_graph
from reference import messy_graph, open_states

GRAPHS = [
    *(family_graph(family, 20, "wide", 0) for family in ("digraph", "mesh")),
    *(messy_graph(seed, extreme=True) for seed in range(2)),
    *(large_graph(family, 100, seed=0) for family in ("lattice", "sparse")),
    erdos_renyi(1000, 6000, seed=0),
]


def assert_alike(plain, through_torch):
    states = np.array(open_states(plain.graph, 12))
    for state in states:
        assert plain.scores(state) == pytest.approx(through_torch.scores(state), abs=1e-4)
    edges = through_torch.choose_batch(states).tolist()
    assert plain.choose_batch(states).tolist() == [plain(state) for state in states] == edges


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gnn", "gnn-v1"])
@pytest.mark.parametrize("graph", GRAPHS)
def test_the_scores_are_those_of_torch(graph, name):
    model = load_model(SHIPPED.with_stem(name))
    assert_alike(make_policy(name, graph), GnnPolicy(graph, model))


@pytest.mark.parametrize("kind", [torch.float32, torch.float64])
def test_weights_of_another_shape_and_kind(tmp_path, kind):
    torch.manual_seed(0)
    model = EdgeScorer(width=7, depth=2)
    save_model(model.to(kind), tmp_path / "agent.safetensors")
    assert_alike(make_policy(tmp_path, GRAPHS[0]), GnnPolicy(GRAPHS[0], model.float()))


@pytest.mark.parametrize("fault", ["missing", "extra", "shape", "unnamed slack model", "nan"])
def test_weights_that_do_not_fit_are_refused(tmp_path, fault):
    tensors, notes = read_tensors(SHIPPED, WEIGHTS_FORMAT)
    del notes["sha256"]
    if fault == "missing":
        del tensors["slack_model.norm.bias"]
    elif fault == "unnamed slack model":
        del notes["slack_width"]
    else:
        changed = torch.full((63 if fault == "shape" else 64,), np.nan if fault == "nan" else 0.0)
        tensors["other" if fault == "extra" else "norm.bias"] = changed
    write_tensors(tmp_path / "a.safetensors", WEIGHTS_FORMAT, tensors, notes)
    with pytest.raises(ValueError, match="not finite" if fault == "nan" else "do not match"):
        make_policy("gnn", builtin_graph(), weights=tmp_path / "a.safetensors")


def test_a_policy_still_has_its_module_and_follows_changes_to_it():
    graph = builtin_graph()
    policy, start = make_policy("gnn", graph), initial_state(graph)
    before = policy.scores(start)
    assert isinstance(policy, GnnPolicy)
    with torch.no_grad():
        policy.network.score[2].bias += 1
    assert policy.scores(start) == pytest.approx(before + 4, abs=1e-4)
    assert make_policy("gnn", graph).scores(start) == pytest.approx(before)


def test_the_pickles_of_earlier_releases_still_load():
    graph = builtin_graph()
    policy = GnnPolicy(graph, load_model())
    state = {"network" if name == "_model" else name: v for name, v in vars(policy).items()}
    old = GnnPolicy.__new__(GnnPolicy)
    old.__setstate__(state)
    assert expected_cost(graph, old) == expected_cost(graph, pickle.loads(pickle.dumps(policy)))
    assert pickle.loads(b"ccdp_agents.gnn.views\nBatch\n.") is Batch


@pytest.mark.slow
def test_gnn_and_auto_need_no_torch():
    code = f"""
import sys
sys.modules.update(dict.fromkeys(["torch", "stable_baselines3", "sb3_contrib"]))
from cdp_gym import initial_state, make_policy
from cdp_gym.generators import family_graph
graph = family_graph("mesh", 50, seed=0)
auto, start = make_policy("auto", graph), initial_state(graph)
named, stored = (make_policy(name, graph) for name in ("gnn", {str(SHIPPED)!r}))
assert auto(start) == named(start) == stored(start)
assert auto.method == "heuristic (gnn)"
"""
    subprocess.run([sys.executable, "-c", code], check=True)
