import copy

import pytest
import torch
from torch import nn

from cdp_agents import (
    EdgeScorer,
    GnnPolicy,
    GnnPpoSettings,
    ImitationSettings,
    PpoSettings,
    load_model,
    train_gnn_ppo,
    train_imitation,
    train_ppo,
)
from cdp_agents.training.curriculum import validation_graphs
from cdp_agents.training.validation import Validation
from cdp_baselines import measure_gap
from cdp_gym import builtin_graph, make_policy, relevant_edges
from sample_models import ArcScorer

SMALL = {"min_edges": 6, "max_edges": 8, "validation_graphs": 8, "validation_edges": 8}
IMITATION = ImitationSettings(
    steps=90, rounds=2, graphs=30, batch_size=64, learning_rate=0.01, **SMALL
)
PPO = GnnPpoSettings(steps=6144, envs=16, evaluations=2, learning_rate=0.01, batch_size=64, **SMALL)


def gap_of(make):
    return Validation(validation_graphs(8, 8)).gap(make)


def new_model():
    torch.manual_seed(0)
    return ArcScorer()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("train", "settings"), [(train_imitation, IMITATION), (train_gnn_ppo, PPO)]
)
def test_a_model_of_ones_own_learns_and_is_saved(train, settings, tmp_path):
    model = new_model()
    before = gap_of(lambda graph: GnnPolicy(graph, model))
    run = train(tmp_path, settings, model=model)
    assert run.gap < before / 2
    assert gap_of(lambda graph: GnnPolicy(graph, model)) == run.gap
    named = f"{tmp_path}[model=sample_models:ArcScorer]"
    assert gap_of(lambda graph: make_policy(named, graph)) == run.gap
    with pytest.raises(ValueError, match="weights of a ArcScorer, but not its code"):
        make_policy(tmp_path, builtin_graph())
    with pytest.raises(ValueError, match="do not match the given EdgeScorer"):
        load_model(tmp_path / "agent.safetensors", EdgeScorer())
    with pytest.raises(ValueError, match="another model"):
        train(tmp_path, settings, resume=True)


@pytest.mark.slow
def test_a_resumed_run_with_dropout_equals_an_unbroken_one(tmp_path):
    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train_imitation(tmp_path / "a", IMITATION, model=new_model(), progress=stop)
    train_imitation(tmp_path / "a", IMITATION, model=(resumed := ArcScorer()), resume=True)
    train_imitation(tmp_path / "b", IMITATION, model=(whole := new_model()))
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), rtol=0, atol=0)


@pytest.mark.slow
def test_ppo_on_one_graph_trains_the_given_model(tmp_path):
    torch.manual_seed(0)
    graph, model = builtin_graph(), nn.Sequential(nn.Linear(36, 32), nn.Tanh(), nn.Linear(32, 12))
    first = copy.deepcopy(model)

    def gap_of_model(module):
        def choose(state):
            logits = module(nn.functional.one_hot(torch.tensor(state).long(), 3).flatten().float())
            return (
                logits.masked_fill(~torch.tensor(relevant_edges(graph, state)), -1e9)
                .argmax()
                .item()
            )

        return measure_gap(choose, graph).mean

    run = train_ppo(graph, tmp_path, PpoSettings(steps=16_384, envs=32, evaluations=2), model=model)
    assert run.gap == pytest.approx(gap_of_model(model))
    assert run.gap == pytest.approx(measure_gap(tmp_path, graph).mean)
    assert run.gap < gap_of_model(first)


class Flat(ArcScorer):
    def forward(self, batch):
        return batch.features


def test_a_model_that_does_not_fit_is_refused_before_anything_is_written(tmp_path):
    for model, cause in ((Flat(), "a score for each arc"), (ArcScorer, "an instance of")):
        with pytest.raises(ValueError, match=cause):
            train_imitation(tmp_path, IMITATION, model=model)
    for model in (nn.Linear(36, 5), nn.Linear(12, 12)):
        with pytest.raises(ValueError, match=r"\(batch, 36\) into logits of shape \(batch, 12\)"):
            train_ppo(builtin_graph(), tmp_path, model=model)
    assert list(tmp_path.iterdir()) == []
