import json
from dataclasses import replace

import numpy as np
import pytest
import torch

from cdp_agents import PpoSettings, SlackPpoSettings, load_model, train_ppo, train_slack_ppo
from cdp_agents.gnn.checkpoint import SHIPPED_V1
from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.model import SlackScorer
from cdp_agents.slack.imitation import DemonstrationJob, fit, gather
from cdp_agents.slack.learner import SlackLearner
from cdp_agents.slack.rollouts import RolloutJob, play
from cdp_agents.slack.train import ppo_config
from cdp_agents.training.ppo_loop import make_optimiser, update
from cdp_gym.generators import large_graph
from cdp_gym.support.workers import Workers

BRIEF = SlackPpoSettings(
    imitation_steps=60, steps=900, rollout_steps=60, batch_size=64, worlds=16, width=8, depth=1,
    min_edges=30, max_edges=36, evaluations=2, validation_graphs=1, validation_edges=40,
    validation_episodes=2,
)  # fmt: skip


class Killed(BaseException):
    pass


def kill_in_the_middle(done, total, gap):
    if gap is not None and done > 0:
        raise Killed


@pytest.mark.slow
def test_a_resumed_run_is_the_same_run_and_leaves_the_first_model_alone(tmp_path):
    whole = train_slack_ppo(tmp_path / "whole", BRIEF)
    with pytest.raises(Killed):
        train_slack_ppo(tmp_path / "broken", BRIEF, progress=kill_in_the_middle)
    halfway = load_model(tmp_path / "broken" / "agent.safetensors").state_dict()
    resumed = train_slack_ppo(tmp_path / "broken", BRIEF, resume=True)
    one, other = (load_model(r.folder / "agent.safetensors").state_dict() for r in (whole, resumed))
    assert all(torch.equal(one[name], other[name]) for name in one)
    assert not all(torch.equal(one[name], halfway[name]) for name in one)
    assert all(torch.equal(one[k], v) for k, v in load_model(SHIPPED_V1).state_dict().items())
    assert (whole.record["basis"], whole.gap) == ("sampled bound", whole.record["curve"][-1]["gap"])
    assert len(whole.record["curve"]) == 3


@pytest.mark.slow
def test_imitation_learns_the_teachers_chances():
    teacher, settings = load_model(SHIPPED_V1), replace(BRIEF, max_edges=60)
    seen, unseen = (
        gather(DemonstrationJob(teacher, settings, steps, (steps,))) for steps in (1500, 300)
    )
    torch.manual_seed(0)
    model = SlackScorer(16, 1)

    def divergence():
        rows = logits_of(model, [example.view for example in unseen])
        total = 0.0
        for row, (_, taught) in zip(rows, unseen, strict=True):
            own, taught = (x - np.logaddexp.reduce(x) for x in (row[: len(taught)], taught))
            total += np.exp(taught) @ (taught - own)
        return total

    before = divergence()
    fit(model, seen, np.random.default_rng(0))
    assert divergence() < 0.7 * before


@pytest.mark.slow
def test_ppo_lowers_the_slack_of_a_model_that_chooses_at_random(monkeypatch):
    monkeypatch.setattr("cdp_agents.gnn.model.PROMISE_WEIGHT", 0.0)
    torch.manual_seed(0)
    learner, slacks = SlackLearner(SlackScorer(8, 1), BRIEF, Workers()), []
    config, optimiser = (
        ppo_config(replace(BRIEF, learning_rate=0.02, anchor=0.0)),
        make_optimiser(learner),
    )
    for number in range(8):
        episodes = play(RolloutJob(learner.model, BRIEF, 400, (number,)))
        bounds = [each[0].hints.bound * each[0].unit for each in episodes]
        slacks.append(
            np.median(np.divide([sum(s.cost for s in each) for each in episodes], bounds))
        )
        update(learner, config, optimiser, episodes, 0.2, np.random.default_rng(number))
    assert slacks[-1] < slacks[0] / 2


@pytest.mark.slow
def test_a_run_that_began_with_gaps_to_the_proved_bound_keeps_to_them(tmp_path):
    graph = large_graph("lattice", 40, seed=0)
    settings = PpoSettings(steps=128, envs=2, evaluations=2, width=8)
    with pytest.raises(Killed):
        train_ppo(graph, tmp_path, settings, progress=kill_in_the_middle)
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["basis"] == "sampled bound"
    (tmp_path / "run.json").write_text(json.dumps(record | {"basis": "lower bound"}))
    first, second = train_ppo(graph, tmp_path, settings, resume=True).record["curve"]
    assert 1 + second["gap"] > 1.5 * (1 + first["gap"])
