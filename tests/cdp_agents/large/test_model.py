import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import torch

from cdp_agents import GnnPolicy, LargePpoSettings, load_model, train_large_ppo
from cdp_agents.gnn.checkpoint import SHIPPED_V2
from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.model import LargeScorer
from cdp_agents.gnn.numpy_model import CORRECTOR_FEATURES, PROMISE
from cdp_agents.large.features import FEATURE_NAMES
from cdp_agents.large.view import large_view
from cdp_baselines.bounds.survey import PivotEstimator
from cdp_baselines.heuristics.influence import Influences
from cdp_gym import ABSENT, UncertainGraph, initial_state, make_policy, relevant_edges, verdict
from cdp_gym.generators import LARGE_FAMILIES, erdos_renyi, large_graph, strip
from cdp_gym.graph import flat
from reference import messy_graph, open_states

GRAPHS = [large_graph(family, 90, "wide", seed=1) for family in LARGE_FAMILIES]
ODD = [messy_graph(seed, 14, 70, extreme=True) for seed in range(4)]
LARGE = large_graph("layered", 1500, seed=0)
BRIEF = LargePpoSettings(
    steps=600, rollout_steps=60, batch_size=64, width=8, depth=1, min_edges=30, max_edges=36,
    evaluations=2, validation_graphs=1, validation_edges=40, validation_episodes=2,
)  # fmt: skip


def view_of(graph, state):
    return large_view(Influences(flat(graph), PivotEstimator.of(graph, state).region))


def scores(name, graph, state=None):
    return make_policy(name, graph).scores(initial_state(graph) if state is None else state)


def test_the_features_are_those_that_the_weights_expect():
    assert (len(FEATURE_NAMES), FEATURE_NAMES[PROMISE]) == (CORRECTOR_FEATURES["large"], "promise")


@pytest.mark.parametrize("graph", [*GRAPHS, *ODD, ODD[0].replace(cost=ODD[0].cost ** 40)])
def test_an_untrained_model_plays_as_influence_does_and_its_inputs_are_tame(graph):
    model, policy = LargeScorer(8, 1), make_policy("influence", graph)
    for state in open_states(graph, 6):
        view, own = view_of(graph, state), policy.scores(state)
        assert abs(view.features).max() < 13
        assert own[view.edges[logits_of(model, [view]).argmax()]] == pytest.approx(own.max())


def test_a_reversed_view_is_that_of_the_reversed_graph():
    graph = large_graph("layered", 90, seed=1)
    edges = [(head, tail, p, cost) for tail, head, p, cost in graph.edges]
    turned = UncertainGraph.from_edges(edges, graph.target, graph.source)
    one, other = (view_of(each, initial_state(each)) for each in (graph, turned))
    assert one.reversed().features == pytest.approx(other.features, abs=1e-4)


def test_the_large_model_plays_past_1024_edges_and_the_same_in_numpy_and_torch():
    policy, state = make_policy("gnn", LARGE), initial_state(LARGE)
    plain, shown = policy.scores(state), view_of(LARGE, state).edges
    assert np.flatnonzero(np.isfinite(plain)).tolist() == shown.tolist()
    assert GnnPolicy(LARGE, load_model()).scores(state) == pytest.approx(plain, abs=1e-3)
    assert (pickle.loads(pickle.dumps(policy)).scores(state) == plain).all()
    assert (plain != scores("gnn-v2", LARGE)).any()
    assert policy.method == "sees sampled influences"


def test_elsewhere_gnn_is_as_it_was_released():
    late = initial_state(LARGE)
    for edge in np.random.default_rng(0).permutation(LARGE.num_edges):
        late[edge] = ABSENT
        if relevant_edges(LARGE, late).sum() < 300:
            break
    assert verdict(LARGE, late) is None
    assert (scores("gnn", LARGE, late) == scores("gnn-v2", LARGE, late)).all()
    huge = erdos_renyi(3000, 15_000, seed=0)
    dense, all_but_cut = erdos_renyi(100, 2000, seed=0), LARGE.replace(p=LARGE.p / 1000)
    for graph in (ODD[0], large_graph("planar", 900, seed=0)):
        assert (scores("gnn", graph) == scores("gnn-v2", graph)).all()
    for graph in (strip(1500, seed=0), huge, dense, all_but_cut):
        assert (scores("gnn", graph) == scores("gnn-v2", graph)).all()
        assert "region" in make_policy("gnn", graph).method


def test_where_paths_are_long_it_plays_in_the_region_that_influence_sees():
    graph = large_graph("lattice", 10_000, seed=0)
    ours, theirs = scores("gnn", graph), scores("influence", graph)
    assert set(np.flatnonzero(np.isfinite(ours))) == set(np.argsort(-theirs, kind="stable")[:20])
    assert "region" in make_policy("gnn", graph).method


class Killed(BaseException):
    pass


def kill_in_the_middle(done, total, gap):
    if gap is not None and done > 0:
        raise Killed


@pytest.mark.slow
def test_a_resumed_run_is_the_same_run_and_leaves_the_other_models_alone(tmp_path):
    whole = train_large_ppo(tmp_path / "whole", BRIEF)
    with pytest.raises(Killed):
        train_large_ppo(tmp_path / "broken", BRIEF, progress=kill_in_the_middle)
    resumed = train_large_ppo(tmp_path / "broken", BRIEF, resume=True)
    one, other = (load_model(r.folder / "agent.safetensors").state_dict() for r in (whole, resumed))
    assert all(torch.equal(one[name], other[name]) for name in one)
    assert one["large_model.score.2.weight"].any()
    assert all(torch.equal(one[k], v) for k, v in load_model(SHIPPED_V2).state_dict().items())


@pytest.mark.slow
def test_a_run_that_began_before_the_tilt_bound_keeps_to_the_weaker_one(tmp_path):
    settings = replace(BRIEF, validation_edges=400, learning_rate=1e-9)
    with pytest.raises(Killed):
        train_large_ppo(tmp_path, settings, progress=kill_in_the_middle)
    record = json.loads((tmp_path / "run.json").read_text())
    del record["tilt"]
    (tmp_path / "run.json").write_text(json.dumps(record))
    first, *_, last = train_large_ppo(tmp_path, settings, resume=True).record["curve"]
    assert 1 + last["gap"] > 1.15 * (1 + first["gap"])
