import numpy as np
import pytest
import torch

from cdp_agents import GnnPolicy, load_model, save_model
from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.influences import FEATURE_NAMES
from cdp_agents.gnn.model import InfluenceScorer
from cdp_agents.gnn.numpy_model import load_scorer
from cdp_agents.gnn.view import InfluenceViewer, views_for
from cdp_baselines import measure_gap
from cdp_gym import estimate_cost, initial_state, make_policy, reliability
from cdp_gym.generators import SuiteGenerator, family_graph, lattice, strip
from cdp_gym.graph import flat
from reference import messy_graph, open_states


def column(view, name):
    return view.features[:, FEATURE_NAMES.index(name)]


@pytest.mark.parametrize("family", ["mesh", "digraph"])
def test_an_influence_is_what_the_edge_does_to_the_chance_of_a_connection(family):
    graph = family_graph(family, 10, seed=1)
    view = InfluenceViewer(flat(graph))(initial_state(graph))

    def chance(edge, p):
        return reliability(graph.replace(p=np.where(np.arange(10) == edge, p, graph.p))).mean

    exact = np.array([chance(edge, 1) - chance(edge, 0) for edge in view.edges[view.arcs[:, 2]]])
    assert ((column(view, "true_influence") + 1) / 4) ** 2 == pytest.approx(exact, abs=0.05)
    assert (column(view, "chance_connected") + 2) / 4 == pytest.approx(chance(-1, 0), abs=0.03)


def test_tilts_reach_the_chances_that_they_aim_at():
    graph = lattice(7, "wide", seed=0)
    view = InfluenceViewer(flat(graph))(initial_state(graph))
    for tilt, aim in {"even": 0.5, "cheap_paths": 0.2, "cheap_cuts": 0.8}.items():
        log_odds = 2 * column(view, f"{tilt}_verdict_log_odds")[0]
        assert 1 / (1 + np.exp(-log_odds)) == pytest.approx(aim, abs=0.1)


@pytest.mark.parametrize("depth", [1, 2])
def test_numpy_and_torch_agree_on_any_graph_and_unit_of_cost(depth, tmp_path):
    torch.manual_seed(0)
    save_model(model := InfluenceScorer(8, depth), tmp_path / "model")
    views = []
    for seed in range(40):
        graph = messy_graph(seed, nodes=7, edges=14, extreme=seed % 2)
        for state in open_states(graph, 3, seed):
            views.append(view := InfluenceViewer(flat(graph))(state))
            rescaled = InfluenceViewer(flat(graph.replace(cost=graph.cost * 1024)))(state)
            assert np.isfinite(view.features).all()
            assert column(rescaled, "log_cost") == pytest.approx(column(view, "log_cost"), abs=1e-5)
    wanted = logits_of(model, views)
    assert load_scorer(tmp_path / "model").logits(views) == pytest.approx(wanted, abs=1e-4)
    assert (logits_of(load_model(tmp_path / "model"), views) == wanted).all()
    assert logits_of(model, views[5:6])[0] == pytest.approx(
        wanted[5, : len(views[5].edges)], abs=1e-4
    )


def test_training_sees_what_the_policy_sees():
    graph = SuiteGenerator()(0)
    states = np.array(open_states(graph, 5))
    rows = type(flat(graph))(*(np.stack([array] * len(states)) for array in flat(graph)))
    for batched, state in zip(views_for(InfluenceScorer(4, 1), rows, states), states, strict=True):
        assert all(map(np.array_equal, batched, InfluenceViewer(flat(graph))(state)))


@pytest.mark.slow
def test_the_shipped_policy_is_good_on_fresh_graphs():
    graphs = [SuiteGenerator()(seed) for seed in range(4)]
    ours, theirs = (
        np.mean([estimate_cost(g, make_policy(name, g), 40).mean / g.cost.mean() for g in graphs])
        for name in ("gnn-ppo", "intsort")
    )
    assert ours < 0.9 * theirs
    assert (
        measure_gap("gnn-ppo", [family_graph("mesh", 12, seed=seed) for seed in range(4)]).mean
        < 0.04
    )


def test_it_says_when_it_sees_only_a_region_and_gives_its_torch_module():
    assert not make_policy("gnn-ppo", lattice(16, seed=0)).method
    for graph in (lattice(20, seed=0), strip(600, seed=0)):
        policy, state = make_policy("gnn-ppo", graph), initial_state(graph)
        assert policy.method == "sees a region of up to 512 edges"
        assert policy(state) == GnnPolicy(graph, policy.network)(state)
