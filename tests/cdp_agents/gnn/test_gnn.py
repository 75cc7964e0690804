from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch
from safetensors.torch import save_file

from cdp_agents import EdgeScorer, load_model, load_network, save_model, save_network
from cdp_agents.gnn import checkpoint, features
from cdp_agents.gnn.inference import logits_of
from cdp_agents.gnn.view import Viewer
from cdp_baselines.common.region import MODEL_EDGES
from cdp_gym import (
    UNTESTED,
    Network,
    UncertainGraph,
    apply_recipe,
    draw_pairs,
    estimate_cost,
    expected_cost,
    initial_state,
    load_suite,
    make_policy,
)
from cdp_gym.generators import FAMILIES, erdos_renyi, family_graph, preferential
from cdp_gym.graph import flat
from cdp_gym.kernels.relevance import residual
from reference import messy_graph, open_states, simple_paths

GRAPHS = [family_graph(family, 14, "wide", seed=3) for family in FAMILIES] + [
    messy_graph(seed, 6, 14, extreme=True) for seed in range(4)
]


@pytest.mark.parametrize("graph", GRAPHS)
def test_scores_ignore_edge_order_labels_and_the_unit_of_cost(graph):
    rng = np.random.default_rng(0)
    order, names = rng.permutation(14), {node: f"n{rng.random()}" for node in graph.nodes}
    edges = [(names[a], names[b], p, 1234.5 * c) for a, b, p, c in map(graph.edge, order)]
    if not graph.directed:
        edges[::2] = [(b, a, p, c) for a, b, p, c in edges[::2]]
    other = UncertainGraph.from_edges(
        edges, names[graph.source], names[graph.target], graph.directed
    )
    policy, twin = make_policy("gnn", graph), make_policy("gnn", other)
    for state in open_states(graph, 25):
        scores = policy.scores(state)
        assert twin.scores(state[order]) == pytest.approx(scores[order], abs=2e-3)
        assert np.isfinite(scores[policy(state)])
        assert not np.isnan(scores).any()
        assert (scores[state != UNTESTED] == -np.inf).all()


def test_scores_ignore_batch_mates_and_the_padding_that_they_bring():
    views = [Viewer(flat(g))(initial_state(g)) for g in [*GRAPHS, family_graph("grid", 60, seed=0)]]
    model = load_model()
    together = logits_of(model, views)
    for view, row in zip(views, together, strict=True):
        assert row[: len(view.edges)] == pytest.approx(logits_of(model, [view])[0], abs=1e-3)


def test_a_reversed_view_is_the_view_of_the_reversed_graph():
    graph = GRAPHS[1]
    back = graph.replace(
        tails=graph.heads, heads=graph.tails, source=graph.target, target=graph.source
    )
    one, other = (Viewer(flat(each))(initial_state(each)) for each in (graph, back))
    assert one.reversed().features == pytest.approx(other.features, abs=1e-5)


def test_margins_match_networkx():
    graph = family_graph("dag", 12, seed=0)
    weight = graph.p.copy()
    adjacency, _ = residual(flat(graph).adjacency, initial_state(graph))
    arcs, margins = features.arcs_of(adjacency, np.ones(12, bool)), np.empty((2, 12))
    features.path_margins(arcs, arcs, weight, graph.num_nodes, margins[0])
    features._cut_margins(adjacency, arcs, weight, np.ones(12, bool), margins[1])
    lengths = {path: weight[list(path)].sum() for path in simple_paths(graph)}

    def cut(*unlimited):
        plain = nx.DiGraph()
        plain.add_weighted_edges_from(
            zip(graph.tails, graph.heads, weight, strict=True), "capacity"
        )
        plain.add_edges_from(unlimited, capacity=99)
        return nx.maximum_flow_value(plain, graph.source, graph.target)

    for edge, (tail, head, _, _) in enumerate(graph.edges):
        without, through = (
            min(x for path, x in lengths.items() if (edge in path) == has) for has in (False, True)
        )
        assert margins[0, edge] == pytest.approx(without - through)
        forced = cut((graph.source, tail), (head, graph.target))
        assert margins[1, edge] == pytest.approx(cut((tail, head)) - forced, abs=1e-5)


def test_a_large_graph_is_seen_through_a_bounded_region_in_batches():
    graph = erdos_renyi(4000, 20_000, seed=0)
    policy, sizes = make_policy("gnn", graph), []
    assert 0 < np.isfinite(policy.scores(initial_state(graph))).sum() <= MODEL_EDGES
    hook = policy.network.register_forward_pre_hook(
        lambda _, args: sizes.append(len(args[0].untested))
    )
    estimate_cost(graph, policy, 8, max_tests=4)
    hook.remove()
    assert len(sizes) == 4
    assert max(sizes) > 1


def test_the_shipped_weights_are_small_and_near_the_optimum():
    gaps = [
        expected_cost(each.graph, make_policy("gnn", each.graph)) / each.expected_cost["optimal"]
        - 1
        for each in load_suite("edges16")[::2]
    ]
    assert np.mean(gaps) <= 0.003
    assert max(gaps) <= 0.04
    assert checkpoint.SHIPPED.stat().st_size < 5_000_000


def test_bad_checkpoints_get_clear_errors(tmp_path):
    path, model = tmp_path / "w.safetensors", EdgeScorer(8, 1)
    save_model(model, path)
    assert torch.equal(load_model(path).norm.weight, model.norm.weight)
    whole, tensors = path.read_bytes(), model.state_dict()
    writers = {
        "not a readable": lambda: path.write_bytes(whole[:-10]),
        "corrupt": lambda: path.write_bytes(whole[:-1] + bytes([whole[-1] ^ 1])),
        "not a cdp-gym-gnn": lambda: save_file(tensors, path),
        "newer cdp-gym": lambda: path.write_bytes(
            whole.replace(b'"version":"1"', b'"version":"9"')
        ),
        "do not match": lambda: path.write_bytes(whole.replace(b'"depth":"1"', b'"depth":"2"')),
    }
    for message, write in writers.items():
        write()
        with pytest.raises(ValueError, match=message):
            make_policy(path, GRAPHS[0])


def test_impossible_edges_do_not_hide_the_cut_from_the_model_or_from_auto():
    network = apply_recipe(replace(Network.of(preferential(1500, 6000, seed=1)), p=None))
    graphs = [network.graph(*pair) for pair in draw_pairs(network, 8)]
    intsort, gnn = (
        sum(estimate_cost(graph, make_policy(name, graph), 4).mean for graph in graphs)
        for name in ("intsort", "gnn")
    )
    assert gnn < 1.03 * intsort
    for graph, expected in ((graphs[0], "weighted"), (graphs[0].replace(p=[0.5] * 6000), "gnn")):
        policy = make_policy("auto", graph)
        policy(initial_state(graph))
        assert policy.method == f"heuristic ({expected})"


def test_the_older_names_save_and_load_the_same_files(tmp_path):
    model = EdgeScorer(8, 1)
    save_network(network=model, path=tmp_path / "old")
    save_model(model=model, path=tmp_path / "new")
    for loaded in (load_model(tmp_path / "old"), load_network(tmp_path / "new")):
        assert torch.equal(loaded.score[0].weight, model.score[0].weight)
    assert torch.equal(load_network().norm.weight, load_model().norm.weight)
