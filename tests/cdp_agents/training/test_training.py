from dataclasses import replace

import numpy as np
import pytest
import torch

from cdp_agents import (
    GnnPolicy,
    GnnPpoSettings,
    ImitationSettings,
    PpoSettings,
    load_model,
    train_gnn_ppo,
    train_imitation,
    train_ppo,
)
from cdp_agents.gnn.labels import WORST_REGRET, Job, label
from cdp_agents.gnn.train import starting_model
from cdp_agents.training.curriculum import Curriculum, validation_graphs
from cdp_agents.training.validation import Validation
from cdp_baselines import solve
from cdp_gym import builtin_graph, expected_cost, initial_state, make_policy

SMALL = {
    "width": 16,
    "depth": 1,
    "min_edges": 6,
    "max_edges": 8,
    "validation_graphs": 8,
    "validation_edges": 8,
}
IMITATION = ImitationSettings(
    steps=90, rounds=3, graphs=30, batch_size=64, learning_rate=0.01, **SMALL
)


class Killed(BaseException):
    pass


def kill_after(step):
    def progress(done, total, gap):
        if gap is not None and done >= step:
            raise Killed

    return progress


def untrained_gap(settings):
    model = starting_model(settings)
    return Validation(validation_graphs(8, 8)).gap(lambda graph: GnnPolicy(graph, model))


@pytest.mark.slow
def test_ppo_lowers_the_cost_resumes_and_loads(tmp_path):
    graph, settings = builtin_graph(), PpoSettings(steps=24_576, envs=32, evaluations=24, width=32)
    with pytest.raises(Killed):
        train_ppo(graph, tmp_path, settings, progress=kill_after(3000))
    with pytest.raises(ValueError, match="already holds a run"):
        train_ppo(graph, tmp_path, settings)
    with pytest.raises(ValueError, match="another seed"):
        train_ppo(graph, tmp_path, replace(settings, seed=1), resume=True)
    run = train_ppo(graph, tmp_path, settings, resume=True)
    curve = run.record["curve"]
    assert [point["step"] for point in curve] == list(range(1024, 24_577, 1024))
    assert curve[-1]["gap"] < curve[0]["gap"]
    assert expected_cost(graph, make_policy(tmp_path, graph)) == pytest.approx(
        solve(graph).cost * (1 + run.gap)
    )
    assert (tmp_path / "curve.png").exists()
    assert list((tmp_path / "tensorboard").glob("events.*"))
    with pytest.raises(ValueError, match="another graph"):
        make_policy(tmp_path, graph.replace(p=graph.p[::-1]))


@pytest.mark.slow
def test_imitation_lowers_the_cost_and_a_resumed_run_is_the_same_run(tmp_path):
    whole = train_imitation(tmp_path / "whole", IMITATION)
    assert whole.gap < untrained_gap(IMITATION) / 3
    with pytest.raises(Killed):
        train_imitation(tmp_path / "broken", IMITATION, progress=kill_after(30))
    resumed = train_imitation(tmp_path / "broken", IMITATION, resume=True)
    one, other = (
        load_model(run.folder / "agent.safetensors").state_dict() for run in (whole, resumed)
    )
    assert all(torch.equal(one[name], other[name]) for name in one)


@pytest.mark.slow
def test_gnn_ppo_lowers_the_cost_from_scratch(tmp_path):
    settings = GnnPpoSettings(steps=6144, envs=32, evaluations=2, learning_rate=5e-3, **SMALL)
    with pytest.raises(Killed):
        train_gnn_ppo(tmp_path, settings, progress=kill_after(1))
    assert train_gnn_ppo(tmp_path, settings, resume=True).gap < untrained_gap(settings) * 0.8


def test_gnn_ppo_starts_from_imitation_weights(tmp_path):
    settings = GnnPpoSettings(
        steps=256,
        envs=8,
        evaluations=1,
        learning_rate=1e-6,
        init="gnn",
        baseline="weighted",
        **SMALL,
    )
    assert train_gnn_ppo(tmp_path, settings).gap < 0.01


@pytest.mark.parametrize("teacher", ["optimal", "lookahead", "intsort"])
def test_labels_are_the_teachers(teacher):
    graph = builtin_graph()
    first = label(Job([graph], load_model(), teacher, 1, 12, (0,)))[0]
    q = solve(graph).q_values(initial_state(graph))
    best = (
        make_policy("intsort", graph)(initial_state(graph)) if teacher == "intsort" else q.argmin()
    )
    assert q[first.regret.argmin()] == pytest.approx(q[best], rel=0.01)
    if teacher == "optimal":
        assert first.regret == pytest.approx(np.minimum(q / q.min() - 1, WORST_REGRET), abs=1e-6)


def test_the_curriculum_covers_what_users_bring():
    rng = np.random.default_rng(0)
    graphs = [Curriculum(8, 40)(rng) for _ in range(300)]
    assert {"geometric", "preferential", "strip", "series-parallel"} <= {g.name for g in graphs}
    assert any(g.p.min() > 0.97 for g in graphs)
    assert any(g.p.max() < 0.11 for g in graphs)
    assert any(np.ptp(g.p) == np.ptp(g.cost) == 0 for g in graphs)
    assert max(g.num_edges for g in graphs) <= 40
