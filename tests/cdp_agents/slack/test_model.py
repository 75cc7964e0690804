import numpy as np
import pytest
import torch

from cdp_agents import EdgeScorer, GnnPolicy, load_model, save_model
from cdp_agents.gnn.checkpoint import SHIPPED, SHIPPED_V1, SHIPPED_V2, read_tensors
from cdp_agents.gnn.features import FEATURE_NAMES, MARGIN_NAMES
from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.model import SlackScorer
from cdp_agents.gnn.numpy_model import CORRECTOR_FEATURES, PROMISE
from cdp_agents.gnn.shortlist import SHORTLIST
from cdp_agents.gnn.view import Viewer
from cdp_agents.slack import features
from cdp_agents.slack.view import slack_view
from cdp_baselines.bounds.survey import PivotEstimator
from cdp_baselines.heuristics.slack import promise
from cdp_gym import UNTESTED, builtin_graph, estimate_cost, initial_state, make_policy
from cdp_gym.generators import LARGE_FAMILIES, large_graph
from cdp_gym.graph import flat
from reference import messy_graph, open_states

GRAPHS = [large_graph(family, 90, "wide", seed=1) for family in LARGE_FAMILIES]
ODD = [messy_graph(seed, 14, 70, extreme=True) for seed in range(4)]


def survey_of(graph, state):
    return PivotEstimator.of(graph, state).survey(np.uint64(0), 64)


@pytest.mark.parametrize("graph", GRAPHS + ODD)
def test_a_view_has_the_most_promising_edges_with_the_first_models_margins(graph):
    for state in open_states(graph, 6):
        survey = survey_of(graph, state)
        view, whole = slack_view(survey), Viewer(flat(graph))(state)
        places = np.searchsorted(whole.edges, view.edges)
        assert sorted(promise(survey)[places]) == sorted(promise(survey))[-len(places) :]
        assert len(places) == min(SHORTLIST, whole.untested.sum())
        assert np.isfinite(view.features).all()
        assert abs(view.features).max() < 10
        own = whole.features[np.isin(whole.arcs[:, 2], places)]
        for name in MARGIN_NAMES:
            column = view.features[:, features.FEATURE_NAMES.index(name)]
            assert column == pytest.approx(own[:, FEATURE_NAMES.index(name)])


def test_an_untrained_slack_model_plays_as_slack_does():
    survey = survey_of(GRAPHS[0], initial_state(GRAPHS[0]))
    view = slack_view(survey)
    best = view.edges[logits_of(SlackScorer(8, 1), [view]).argmax()]
    assert best == survey.estimator.region.edges[promise(survey).argmax()]


@pytest.mark.parametrize("graph", GRAPHS + ODD)
def test_choices_ignore_batch_mates_and_the_unit_of_cost(graph):
    policy, states = make_policy("gnn", graph), np.array(open_states(graph, 12))
    twin = make_policy("gnn", graph.replace(cost=1024 * graph.cost))
    edges = policy.choose_batch(states)
    assert edges.tolist() == list(map(policy, states)) == list(map(twin, states))
    assert (states[np.arange(len(states)), edges] == UNTESTED).all()


@pytest.mark.slow
def test_the_new_weights_play_as_the_old_on_small_graphs_and_far_better_on_large():
    small, large = builtin_graph("mesh-wide-20-0"), large_graph("lattice", 400, seed=0)
    new, old = (make_policy(name, small).scores(initial_state(small)) for name in ("gnn", "gnn-v1"))
    assert new == pytest.approx(old, abs=1e-5)
    new, old = (
        estimate_cost(large, make_policy(name, large), 6).mean for name in ("gnn", "gnn-v1")
    )
    assert new < 0.97 * old


def test_a_file_says_which_models_it_has_and_loads_into_any_fitting_model(tmp_path):
    path, graph = tmp_path / "w.safetensors", GRAPHS[0]
    for source, version in ((SHIPPED, "3"), (SHIPPED_V2, "2"), (SHIPPED_V1, "1")):
        for given in (None, EdgeScorer(), load_model()):
            save_model(load_model(source, given), path)
            assert read_tensors(path, "cdp-gym-gnn")[1]["version"] == version
            scores = [
                make_policy(each, graph).scores(initial_state(graph)) for each in (path, source)
            ]
            assert (scores[0] == scores[1]).all()

    class Mine(EdgeScorer):
        pass

    mine = load_model(model=Mine())
    assert torch.equal(mine.norm.weight, load_model().norm.weight)
    assert GnnPolicy(graph, mine).method == ""


def test_weights_copy_between_models_with_and_without_a_slack_model():
    new, shipped = EdgeScorer(), load_model()
    new.load_state_dict(shipped.state_dict())
    assert torch.equal(new.norm.weight, shipped.norm.weight)
    shipped.load_state_dict(EdgeScorer().state_dict())
    assert GnnPolicy(GRAPHS[0], new).method == GnnPolicy(GRAPHS[0], shipped).method == ""


def test_the_features_are_those_that_the_weights_expect():
    assert (len(features.FEATURE_NAMES), features.FEATURE_NAMES[PROMISE]) == (
        CORRECTOR_FEATURES["slack"],
        "promise",
    )
