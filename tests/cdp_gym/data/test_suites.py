import json

import networkx as nx
import pytest

from cdp_gym import builtin_graph, expected_cost, load_dataset, load_suite, make_policy
from cdp_gym.data.suites import OPEN_SUITES, SUITES
from reference import subgraph


@pytest.mark.parametrize("suite", SUITES)
def test_each_solved_graph_has_its_optimum_and_the_cost_of_adasub(suite):
    instances = load_suite(suite)
    for each in instances:
        assert each.expected_cost["optimal"] <= each.expected_cost["adasub"]
    first = instances[0]
    cost = expected_cost(first.graph, make_policy("adasub", first.graph))
    assert cost == pytest.approx(first.expected_cost["adasub"], rel=1e-6)


@pytest.mark.parametrize("suite", OPEN_SUITES)
def test_each_open_graph_has_a_name_a_bound_and_a_cost(suite):
    instances = load_suite(suite)
    assert len(instances) == {"backbones": 18, "edges1500": 8}.get(suite, 16)
    for each in instances:
        assert each.best_bound.value < each.best_cost.value + 3 * each.best_cost.stderr
        assert each.best_bound.method.startswith(("sampled pivot bound", "sampled tilt bound"))
        assert "worlds" in each.best_cost.method
    assert builtin_graph(instances[-1].graph.name) == instances[-1].graph


def test_the_backbones_are_sndlibs_networks_with_distant_terminals():
    for each in load_suite("backbones"):
        graph, links = each.graph, subgraph(each.graph, each.graph.cost)
        network = load_dataset(graph.name.replace("backbone-", "topohub/sndlib/"))
        ends = zip(network.tails, network.heads, strict=True)
        assert [e[:2] for e in graph.edges] == [
            (network.nodes[a], network.nodes[b]) for a, b in ends
        ]
        assert nx.shortest_path_length(links, graph.source, graph.target) >= 3
        assert min(links.degree(graph.source), links.degree(graph.target)) >= 2
        assert 0.05 <= graph.p.min() < graph.p.max() <= 0.95


@pytest.mark.parametrize(
    ("bound", "message"),
    [(7, "must be an object"), ({"value": 7, "stderr": 0}, "'method' is missing"),
     ({"value": "7", "stderr": 0, "method": ""}, "value of best_bound"),
     ({"value": 7, "stderr": -1, "method": ""}, "stderr of best_bound")],
)  # fmt: skip
def test_a_bad_bound_is_refused_but_means_nothing_in_version_1(bound, message, tmp_path):
    record = {"source": "s", "target": "t", "edges": [["s", "t", 0.5, 7]], "best_bound": bound}
    path = tmp_path / "mine.jsonl"
    path.write_text(json.dumps(record))
    assert load_suite(path)[0].best_bound is None
    path.write_text(json.dumps(record | {"version": 2}))
    with pytest.raises(ValueError, match=f"line 1: .*{message}"):
        load_suite(path)
