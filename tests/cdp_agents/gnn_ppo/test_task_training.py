import runpy
from pathlib import Path

import numba
import numpy as np
import pytest
import torch

from cdp_agents import (
    GnnPpoSettings,
    ImitationSettings,
    SlackPpoSettings,
    TaskPpoSettings,
    load_model,
    train_gnn_ppo,
    train_imitation,
)
from cdp_agents.gnn_ppo.train import learn, new_learner
from cdp_agents.training.ppo_loop import Step, excess_costs
from cdp_agents.training.run import read_run, with_validation_size
from cdp_baselines import follow_protocol
from cdp_baselines.benchmarking.protocol import rules

TASK = "STConnectivityRandom100-v0"
ABOUT = {"name": "mine", "track": "rewards-only", "inputs": "raw", "seeds": [0]}
TINY = {"steps": 16, "envs": 4, "width": 4, "depth": 1, "evaluations": 1, "validation_graphs": 1}


@pytest.fixture
def few_graphs(monkeypatch):
    validation, (graph, reference, cheapest) = (
        rules.validation_suite(TASK),
        rules.final_graphs(TASK)[12],
    )
    final = rules.Bounded(
        graph, type(reference)(**vars(reference) | {"controls": None}), cheapest[:20]
    )
    monkeypatch.setitem(rules.WORLDS, "edges100", 20)
    monkeypatch.setattr(rules, "final_graphs", lambda _: [final])
    monkeypatch.setattr(rules, "validation_suite", lambda _: validation[:1])


@pytest.mark.slow
@pytest.mark.usefixtures("few_graphs")
def test_it_learns_on_a_task_and_resumes_there(cli, tmp_path):
    brief = "envs=32", "rollout_steps=16", "batch_size=32", "evaluations=1", "learning_rate=0.01"
    options = [word for each in brief for word in ("--set", each)]
    result = cli("train", "--task", TASK, "--steps", 6000, *options, "--json").json()
    before, after = read_run("runs/gnn-ppo")["curve"]
    assert (after["step"], result["gap"], result["gap_to"]) == (5984, after["gap"], "sampled bound")
    assert after["gap"] < min(before["gap"] / 2, 0.6)
    assert cli("train", "--method", "gnn-ppo", "--resume", "--json").json() == result
    assert "the task must be" in cli("train", "--task", "nothing", "--out", "other").err


@pytest.mark.slow
@pytest.mark.usefixtures("few_graphs")
def test_both_learners_of_the_leaderboard_keep_to_a_budget(tmp_path):
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "raw_gnn.py"))
    settings = example["Settings"](envs=8, rollout_steps=8, validations=2, rounds=2)
    learners = {"raw": lambda trial: example["learn"](trial, settings), "made": learn}
    threads = torch.get_num_threads()
    for name, learner in learners.items():
        (run,) = follow_protocol(learner, tmp_path / name, budget=300, **ABOUT).runs
        assert (run.steps, run.declared_steps, run.curve[-1][0]) == (256, 0, 256)
    torch.set_num_threads(threads)


def test_threads_change_no_episode(monkeypatch):
    played = []
    for threads in (1, 2):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        learner = new_learner(TaskPpoSettings(envs=40, rollout_steps=3))
        episodes = learner.play(0, np.random.default_rng(0))
        played.append([(s.action, s.cost, s.log_chance) for each in episodes for s in each])
    assert played[0] == played[1]
    assert len(played[0]) == 120


def test_the_critic_tells_the_rest_of_an_unfinished_episode():
    episode = [Step(None, 0, 0, 2.0, None), Step(None, 0, 0, 99.0, None, goes_on=True)]
    assert excess_costs([episode], np.array([6.0, 5.0]), np.zeros(2), 1.0).tolist() == [1, 0]


@pytest.mark.parametrize(("given", "size"), [({}, 9), ({"validation_edges": 16}, 16)])
def test_validation_is_at_the_size_that_is_trained_unless_it_is_given(given, size, tmp_path):
    run = train_gnn_ppo(tmp_path, GnnPpoSettings(max_edges=9, **TINY, **given))
    assert run.record["settings"]["validation_edges"] == size
    assert not hasattr(load_model(tmp_path / "agent.safetensors"), "sees_influences")


@pytest.mark.parametrize(
    ("settings", "size"),
    [
        (ImitationSettings(), 16),
        (ImitationSettings(min_edges=24, max_edges=48), 24),
        (SlackPpoSettings(max_edges=60), 60),
    ],
)
def test_the_other_trainers_keep_it_within_their_sizes(settings, size, tmp_path):
    assert with_validation_size(settings, tmp_path).validation_edges == size


def test_bad_settings(tmp_path):
    with pytest.raises(ValueError, match="a named task"):
        train_gnn_ppo(tmp_path, GnnPpoSettings(max_edges=100))
    with pytest.raises(ValueError, match="refund must be below 1"):
        TaskPpoSettings(refund=1)
    with pytest.raises(ValueError, match="is an influence model"):
        train_imitation(tmp_path, ImitationSettings(init="gnn-ppo"))
    assert not list(tmp_path.iterdir())
